"""Keeps compiled kernels on disk, for as long as all that they were made from stays the same."""

import contextlib
import functools
import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from importlib.metadata import version
from pathlib import Path
from typing import Any

from numba.core import caching
from numba.core.registry import cpu_target

_PACKAGE = Path(__file__).resolve().parents[1]
_SOURCES = ("limits.py", "compiled/*.py", "filters/*.py", "stages/**/*.py", "live/rings.py")
# Kernels call into these. numba itself adds Python's version and the CPU.
_LIBRARIES = ("llvmlite", "numba", "numpy", "rocket-fft")


@functools.cache
def stamp() -> str:
    """numba's own watches one file, and misses a change to a kernel or library called from it."""
    digest = hashlib.sha256(" ".join(map(version, _LIBRARIES)).encode())
    for pattern in _SOURCES:
        for file in sorted(_PACKAGE.glob(pattern)):
            digest.update(file.read_bytes())
    return digest.hexdigest()


class _TemporaryLocator(caching.UserWideCacheLocator):
    """The last resort, for a read-only install with no writable home."""

    def get_cache_path(self) -> str:
        user = os.getuid() if hasattr(os, "getuid") else None
        folder = Path(tempfile.gettempdir(), f"echocancel-cache-{user}")
        folder.mkdir(mode=0o700, exist_ok=True)
        # The cache is code that we will run, so nobody else may have written it.
        status = folder.lstat()
        if user is not None and (status.st_uid != user or status.st_mode & 0o077):
            raise PermissionError(folder)
        return str(folder / self.get_suitable_cache_subpath(self._py_file))


class _Places(caching.CompileResultCacheImpl):
    # Never inside the package: pip would leave the files behind on uninstalling, and their folder
    # would then hide an editable install.
    _locator_classes = (
        caching.UserProvidedCacheLocator,
        caching.UserWideCacheLocator,
        _TemporaryLocator,
    )


class _Files(caching.IndexDataCacheFile):
    def _load_index(self) -> dict[Any, str]:
        """A damaged index counts as empty, so that the next save replaces it."""
        try:
            return super()._load_index()
        except Exception:
            return {}

    def _save_data(self, name: str, data: Any) -> None:
        super()._save_data(name, (self._source_stamp, data))

    def _load_data(self, name: str) -> Any:
        """numba saves the index first, which for a moment names the code of an older stamp."""
        made_from, data = super()._load_data(name)
        return data if made_from == self._source_stamp else None


class Cache(caching.FunctionCache):
    _impl_class = _Places

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = _Files(self._cache_path, self._impl.filename_base, stamp())

    def has_code(self) -> bool:
        """For this CPU."""
        cpu = cpu_target.target_context.codegen().magic_tuple()
        index = self._cache_file._load_index()
        return any(cpu in key and Path(self.cache_path, index[key]).exists() for key in index)

    @contextlib.contextmanager
    def _guard_against_spurious_io_errors(self) -> Iterator[None]:
        # A full disk or a damaged cache file costs a compilation, not the user's run.
        with contextlib.suppress(Exception):
            yield

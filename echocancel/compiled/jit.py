"""The decorators that compile a function, and the cache that keeps the result."""

import contextlib
import functools
import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching
from numba.core.ccallback import CFunc

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, so that they vectorise. NaN and infinity keep their meaning.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract", "nsz", "arcp"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}
# Without reference counts, handing a kernel its arrays costs nothing.
_KERNEL_OPTIONS = {**_OPTIONS, "_nrt": False, "no_cpython_wrapper": True}
_PACKAGE = Path(__file__).resolve().parents[1]


def kernel(function: Function) -> Function:
    """Compile a function that only compiled code calls. It must allocate nothing."""
    return cast(Function, numba.njit(function, **_KERNEL_OPTIONS))


def inline(function: Function) -> Function:
    """Compile a kernel into the body of each caller."""
    return cast(Function, numba.njit(function, forceinline=True, **_KERNEL_OPTIONS))


def entry(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    dispatcher = numba.njit(function, nogil=True, **_OPTIONS)
    # With no writable folder, or no source file, each run compiles anew.
    with contextlib.suppress(RuntimeError, OSError):
        dispatcher._cache = _Cache(function)
    return cast(Function, dispatcher)


def bound(function: Function, *examples: Any) -> Function:
    """An `entry` for exactly these argument types, without numba's microseconds of dispatch."""
    return cast(Function, cast(Any, function).compile(tuple(map(numba.typeof, examples))))


def c_function(function: Callable[..., Any], signature: Any) -> Any:
    """Compile a function that C code calls, at the result's `address`. It is cached on disk."""
    compiled = CFunc(function, (signature.args, signature.return_type), {}, {})
    with contextlib.suppress(RuntimeError, OSError):
        compiled._cache = _Cache(function)
    compiled.compile()
    return compiled


@functools.cache
def _source_digest() -> str:
    digest = hashlib.sha256()
    for pattern in ("limits.py", "compiled/*.py", "filters/*.py", "stages/*.py", "live/rings.py"):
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


class _CacheImpl(caching.CompileResultCacheImpl):
    # Never inside the package: pip would leave the files behind on uninstalling, and their folder
    # would then hide an editable install.
    _locator_classes = (
        caching.UserProvidedCacheLocator,
        caching.UserWideCacheLocator,
        _TemporaryLocator,
    )


class _Cache(caching.FunctionCache):
    """numba's own cache watches one file, and misses a change to a kernel called from it."""

    _impl_class = _CacheImpl

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file._source_stamp = _source_digest()

    @contextlib.contextmanager
    def _guard_against_spurious_io_errors(self) -> Iterator[None]:
        # A full disk or a damaged cache file costs a compilation, not the user's run.
        with contextlib.suppress(Exception):
            yield

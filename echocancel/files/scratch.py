"""Folders for the files of one run. What a killed run has left is cleared by the next."""

import secrets
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock

from ..errors import EchoCancelError

PREFIX = ".echocancel-scratch-"
DIGITS = 12
# Another run holds the lock, the folder is another user's, or the file system has no locks.
_NO_LOCK = OSError, NotImplementedError


@contextmanager
def folder(parent: Path | None = None, needed_bytes: int = 0) -> Iterator[Path]:
    """A new one in `parent`, or else among the system's temporary files."""
    place = parent or Path(tempfile.gettempdir())
    for abandoned in place.glob(PREFIX + "[0-9a-f]" * DIGITS):
        with suppress(*_NO_LOCK), _locked(abandoned):
            shutil.rmtree(abandoned)
    if needed_bytes > (free := shutil.disk_usage(place).free):
        raise EchoCancelError(
            f"This needs about {needed_bytes / 1e6:,.0f} MB in {place}, for the results and the "
            f"files in between, but only {free / 1e6:,.0f} MB are free. Free some, or "
            + ("choose another folder." if parent else "set TMPDIR to another disk.")
        )
    path = place / (PREFIX + secrets.token_hex(DIGITS // 2))
    with ExitStack() as stack:
        with suppress(
            *_NO_LOCK
        ):  # The lock comes first, so that no other run can clear the folder.
            stack.enter_context(_locked(path))
        path.mkdir(0o700)
        stack.callback(shutil.rmtree, path, ignore_errors=True)
        yield path


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    """The system releases the lock however its process ends."""
    name = path.with_name(path.name + ".lock")
    lock = FileLock(name, timeout=0, thread_local=False)
    lock.acquire()
    try:
        yield
    finally:
        lock.release()
        with suppress(OSError):
            name.unlink()

"""Checks where results will go, and puts each in place only when it is whole."""

import csv
import itertools
import os
import secrets
import shutil
import sys
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from ...errors import EchoCancelError, InputError
from .. import PIPE

PLOT_TYPES = (".png", ".svg", ".pdf")


def check_outputs(
    outputs: Iterable[tuple[Path | None, Collection[str] | None]], inputs: Iterable[Path | None]
) -> None:
    """Refuse, before any work, what could not be written. Each output comes with its types."""
    sources = {_identity(path): path for path in inputs if path and path != PIPE}
    taken = set()
    for path, types in outputs:
        if path is None:
            continue
        identity, real = _identity(path), Path(os.path.realpath(path))
        if identity in sources:
            raise InputError(
                f"{path} would overwrite the input {sources[identity]}. Choose another name."
            )
        if identity in taken:
            raise InputError(f"{path} is named for two outputs. Give each its own name.")
        taken.add(identity)
        if real.exists() and not real.is_file():
            kind = "a folder" if real.is_dir() else "not an ordinary file"
            raise InputError(f"{path} is {kind}. Name a file to write.")
        if types and path.suffix.lower() not in types:
            raise InputError(
                f"Cannot write {path}: unknown type. End the name in one of {', '.join(types)}."
            )
        if not real.parent.is_dir():
            raise InputError(f"The folder {path.parent} does not exist. Create it first.")
        if not os.access(real.parent, os.W_OK) or (real.exists() and not os.access(real, os.W_OK)):
            raise InputError(f"No permission to write {path}. Choose another place.")
        if real.exists():
            _check_not_in_use(path, real)


def check_pipe() -> None:
    if sys.stdout.isatty():
        raise InputError("Standard output is a terminal. Pipe it into a program, or name a file.")


def _check_not_in_use(path: Path, real: Path) -> None:
    """Windows will not replace a file that is open, nor rename it, even to its own name."""
    try:
        real.open("r+b").close()
        real.replace(real)
    except PermissionError:
        raise InputError(
            f"{path} is open in another program. Close it there, or choose another name."
        ) from None


def free_name(path: Path) -> Path:
    numbered = (path.with_stem(f"{path.stem} ({n})") for n in itertools.count(2))
    return next(name for name in itertools.chain([path], numbered) if not os.path.lexists(name))


def _identity(path: Path) -> object:
    """Equal for all names of one file, hard and symbolic links included."""
    try:
        status = path.stat()
    except OSError:
        return os.path.normcase(os.path.realpath(path))
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.realpath(path)


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot make the folder {path}: {error.strerror}. Choose another name."
        ) from None


def write_failure(path: Path, error: OSError) -> EchoCancelError:
    remedy = (
        "Check its permissions" if isinstance(error, PermissionError) else "Free some disk space"
    )
    return EchoCancelError(
        f"Cannot write {path}: {error.strerror or error}. {remedy}, or choose another place."
    )


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Gives a temporary name beside `path`. If anything goes wrong, `path` stays as it was."""
    target = Path(os.path.realpath(path))
    partial = target.with_name(f".echocancel-{secrets.token_hex(6)}.part")
    try:
        partial.touch(exist_ok=False)
        yield partial
        with partial.open("r+b") as file:
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, partial)
    except BaseException as error:
        partial.unlink(missing_ok=True)
        if isinstance(error, OSError):
            raise write_failure(path, error) from None
        raise
    try:
        partial.replace(target)
    except OSError as error:
        with suppress(OSError):
            partial = partial.rename(free_name(target))
        raise EchoCancelError(
            f"Cannot replace {path}: {error.strerror}. Close any program that has it open. The "
            f"result was kept as {partial}."
        ) from None


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    def text_stays_text(value: object) -> object:
        is_formula = isinstance(value, str) and value.startswith(tuple("=+-@\t\r"))
        return f"'{value}" if is_formula else value

    with (
        replacing(path) as partial,
        partial.open("w", newline="", encoding="utf-8", errors="backslashreplace") as file,
    ):
        writer = csv.writer(file)
        writer.writerows(map(text_stays_text, row) for row in [header])
        writer.writerows(map(text_stays_text, row) for row in rows)

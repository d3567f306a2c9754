"""Compiles a kernel that is no part of the library, for a test or a benchmark."""

import ctypes
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from echocancel.compiled import library
from echocancel.compiled.handle import describe

from . import linking, lowering, targets
from .platforms import PLATFORMS


def compiled(
    function: Callable[..., Any], examples: Sequence[Any], variant: str | None = None
) -> Callable[..., int]:
    """By default as the library that this CPU loads. Pass states as `Handle`s."""
    platform, (name, code) = PLATFORMS[library.platform()], lowering.lower(function, examples)
    variant = variant or library.path().stem.removeprefix("kernels-")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        kernel, exports = Path(folder, "kernel.o"), Path(folder, "exports.o")
        kernel.write_bytes(targets.machine_code({name: code}, platform, variant))
        exports.write_bytes(targets.exports({name: code}, platform, variant))
        made = kernel.with_suffix(platform.suffix)
        linking.link([kernel, exports], made, platform, native=True)
        run = ctypes.CDLL(str(made))[name]
    return lambda *arguments: run(*(ctypes.c_int64(w) for a in arguments for w in describe(a)[1]))

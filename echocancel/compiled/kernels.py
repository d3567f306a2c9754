"""The decorators that mark a function for the compiler. It stays a plain Python function."""

import ctypes
import functools
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from . import library
from .handle import Handle, describe, symbol

Function = TypeVar("Function", bound=Callable[..., Any])

INLINED: set[Callable[..., Any]] = set()
KERNELS: set[Callable[..., Any]] = set()


def kernel(function: Function) -> Function:
    """Mark a function that only kernels call. It must allocate nothing."""
    KERNELS.add(function)
    return function


def inline(function: Function) -> Function:
    """Mark a kernel that is compiled into the body of each caller."""
    INLINED.add(function)
    return kernel(function)


class Entry:
    """A kernel that Python calls, and that returns an integer or nothing.

    It runs without the GIL. The library holds it for the arguments in `tools/compiler/entries.py`.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function

    def __call__(self, *arguments: Any) -> int:
        if library.UNCOMPILED:
            return self.function(*arguments)
        held = [Handle(a) if isinstance(a, tuple) else a for a in arguments]
        words = [word for argument in held for word in describe(argument)[1]]
        return library.function(symbol(self.function, held), ["int64_t"] * len(words))(*words)

    def address(self, *examples: Any) -> int:
        """For C code to call."""
        return library.address(symbol(self.function, examples))

    def bound(self, handle: Handle, array: Any) -> Callable[[], object]:
        """For a short kernel that always gets the same arguments. It keeps the GIL."""
        if library.UNCOMPILED:
            return functools.partial(self.function, handle.state, array)
        words = [handle.address, *describe(array)[1]]
        kind = ctypes.PYFUNCTYPE(None, *[ctypes.c_int64] * len(words))
        run = kind(self.address(handle, array))
        call = functools.partial(run, *words)
        vars(call)["held"] = handle, array  # Their memory must last as long as their addresses.
        return call

    def on_blocks(self, handle: Handle) -> Callable[..., int]:
        """For a state and two or three flat float32 arrays, taken in a microsecond, unchecked."""
        if library.UNCOMPILED:
            return functools.partial(self.function, handle.state)
        count = self.function.__code__.co_argcount - 1
        start = library.FFI.from_buffer
        name = symbol(self.function, [handle, *np.zeros((count, 1), np.float32)])
        run = library.function(name, ["int64_t", *["void*", "int64_t"] * count])
        if count == 2:
            return lambda a, b: run(handle.address, start(a), len(a), start(b), len(b))
        return lambda a, b, c: run(
            handle.address, start(a), len(a), start(b), len(b), start(c), len(c)
        )


entry = Entry

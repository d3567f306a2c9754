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

    def on(self, *handles: Handle) -> Callable[..., int]:
        """Bound to these states, for calls that take a microsecond and are not checked.

        The other arguments are two or three flat float32 arrays, or one at most and then integers.
        """
        if library.UNCOMPILED:
            return functools.partial(self.function, *(handle.state for handle in handles))
        examples = self.examples()[len(handles) :]
        kinds = ["int64_t"] * len(handles)
        for example in examples:
            kinds += ["int64_t"] if isinstance(example, int) else ["void*", "int64_t"]
        function = library.function(symbol(self.function, [*handles, *examples]), kinds)
        run = functools.partial(function, *(handle.address for handle in handles))
        vars(run)["held"] = handles  # Their memory must last as long as their addresses.
        start = library.FFI.from_buffer
        match examples:
            case [np.ndarray(), np.ndarray(), np.ndarray()]:
                return lambda a, b, c: run(start(a), len(a), start(b), len(b), start(c), len(c))
            case [np.ndarray(), np.ndarray()]:
                return lambda a, b: run(start(a), len(a), start(b), len(b))
            case [np.ndarray(), *_]:
                return lambda a, *numbers: run(start(a), len(a), *numbers)
        return run

    def examples(self) -> list[Any]:
        """For `on`: 0 for each parameter that is annotated as a number, and else an array."""
        kinds = [kind for name, kind in self.function.__annotations__.items() if name != "return"]
        return [0 if kind in (int, bool) else np.zeros(1, np.float32) for kind in kinds]


entry = Entry

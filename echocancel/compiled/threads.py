"""What a kernel needs to work with another thread."""

import ctypes
import threading

import numpy as np
from numpy.typing import NDArray

_FENCE = threading.RLock()  # Python has no fence, but taking a lock acts as one.


def fence() -> None:
    """All that was written before this reaches memory before anything after it."""
    with _FENCE:
        pass


def publish(words: NDArray[np.int64], index: int, value: int) -> None:
    """Store a number for another thread. One that `acquire`s it also sees all earlier writes."""
    fence()
    words[index] = value


def acquire(words: NDArray[np.int64], index: int) -> int:
    """Load a number that another thread may `publish`."""
    value = int(words[index])
    fence()
    return value


def call(address: int, a: int, b: int, c: int, d: int) -> None:
    """A C function of four integers or pointers."""
    ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * 4)(address)(a, b, c, d)


def float_at(address: int, index: int) -> float:
    """Of an array of float32 that C code has handed over."""
    return ctypes.c_float.from_address(address + 4 * index).value

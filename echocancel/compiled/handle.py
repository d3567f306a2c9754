"""Describes values to the library: what kind each is, and the 64-bit words that stand for it.

A state is a tree of NamedTuples that hold arrays, tiles and numbers. Each NamedTuple becomes a
table of words, so that a kernel gets a hundred arrays as one address.
"""

import struct
import zlib
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .library import address_of
from .tiles import Tiles

WORDS_PER_FIELD = 3


class Pointer(NamedTuple):
    """Among an entry's examples: an array that C code passes without its length."""

    dtype: type


class Handle:
    """Stands for `state` in a call of a kernel. What its arrays hold may change; nothing else."""

    def __init__(self, state: Any) -> None:
        self.state = state
        self.name = type(state).__name__
        values = [Handle(value) if isinstance(value, tuple) else value for value in state]
        self.fields = dict(zip(state._fields, values, strict=True))  # This also keeps them alive.
        kinds, rows = zip(*map(describe, values), strict=True)
        self.table = np.array([(*row, 0, 0, 0)[:WORDS_PER_FIELD] for row in rows], np.int64)
        self.address, self.kind = address_of(self.table), f"{self.name}({','.join(kinds)})"


def describe(value: Any) -> tuple[str, tuple[int, ...]]:
    match value:
        case np.ndarray() if value.flags.c_contiguous and value.ndim in (1, 2):
            kind = f"{value.dtype.kind}{value.itemsize}[{value.ndim}]"
            return kind, (address_of(value), *value.shape)
        case Handle():
            return value.kind, (value.address,)
        case Tiles():
            count, rows, parts, _ = value.data.shape
            return f"tiles{parts}", (address_of(value.data), count, rows)
        case int():
            return "int", (value,)
        case float():
            return "float", struct.unpack("q", struct.pack("d", value))
        case np.unsignedinteger():
            return "uint32", (int(value),)
        case Pointer():
            return f"{np.dtype(value.dtype).name}*", (0,)
        case _ if callable(value):
            return value.__qualname__, ()
    raise TypeError(f"Kernels take numbers, tiles, contiguous arrays and states, not {value!r}.")


def symbol(function: Callable[..., Any], arguments: Sequence[Any]) -> str:
    """The library's name for an entry. It sums up the kinds, so that no others can reach it."""
    kinds = ",".join(describe(argument)[0] for argument in arguments)
    module = function.__module__.rpartition(".")[2]
    return f"{module}_{function.__name__}_{zlib.crc32(kinds.encode()):08x}"

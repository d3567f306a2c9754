"""Arrays of lanes. A tile is eight neighbouring bands; kernels index `[tile]` or `[tile, row]`."""

import contextlib
import math
import mmap
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .lanes import LANES, Lanes, complex_lanes, lanes

_CACHE_LINE = 64
_LARGE = 32_768  # In bytes.


def aligned_zeros(size: int, dtype: type = np.float32) -> NDArray[Any]:
    """They start on a cache line, so that no tile lies across two."""
    if (length := size * np.dtype(dtype).itemsize) >= _LARGE:
        # Fresh pages take no memory until they are used, and those for stereo seldom are.
        pages = mmap.mmap(-1, length, access=mmap.ACCESS_COPY)
        if hasattr(mmap, "MADV_NOHUGEPAGE"):  # Linux might give 2 MB for the first byte.
            with contextlib.suppress(OSError):
                pages.madvise(mmap.MADV_NOHUGEPAGE)
        return np.frombuffer(pages, dtype)
    memory: NDArray[Any] = np.zeros(size + _CACHE_LINE, dtype)
    start = -memory.ctypes.data % _CACHE_LINE // memory.itemsize
    return memory[start : start + size]


class Tiles:
    """Zeros for `count` tiles. A tile's rows (its taps, say) lie together in memory."""

    def __init__(self, count: int, rows: int = 1, kind: type = float) -> None:
        shape = (count, rows, 2 if kind is complex else 1, LANES)
        self.data: NDArray[np.float32] = aligned_zeros(math.prod(shape)).reshape(shape)

    @classmethod
    def of(cls, values: ArrayLike) -> "Tiles":
        """From an array of shape (bands,) or (bands, rows), with a whole number of tiles."""
        array = np.asarray(values)
        by_tile = array.reshape(len(array) // LANES, LANES, -1).transpose(0, 2, 1)
        tiles = cls(*by_tile.shape[:2], complex if np.iscomplexobj(array) else float)
        for index, part in enumerate((by_tile.real, by_tile.imag)[: tiles.data.shape[2]]):
            tiles.data[:, :, index] = part
        return tiles

    def to_array(self) -> NDArray[Any]:
        """A copy of shape (bands, rows)."""
        values = self.data[:, :, 0]
        if self.data.shape[2] == 2:
            values = values + 1j * self.data[:, :, 1]
        return np.array(values.transpose(0, 2, 1).reshape(-1, self.data.shape[1]))

    def map_now(self, count: int) -> None:
        """Have the system give memory to the first `count` tiles, which must still be zeros."""
        self.data[:count] = 0

    @property
    def flat(self) -> NDArray[np.float32]:
        """The same memory as plain numbers."""
        return self.data.reshape(-1)

    def __len__(self) -> int:
        return len(self.data)

    def __getitem__(self, index: int | tuple[int, int]) -> Lanes:
        parts = self._parts(index)
        return complex_lanes(*parts) if len(parts) == 2 else lanes(parts[0])

    def __setitem__(self, index: int | tuple[int, int], value: Lanes) -> None:
        for part, values in zip(self._parts(index), (value.real, value.imag), strict=False):
            part[:] = values

    def _parts(self, index: int | tuple[int, int]) -> NDArray[np.float32]:
        tile, row = index if isinstance(index, tuple) else (index, 0)
        if tile < 0 or row < 0:
            raise IndexError(f"In a compiled kernel, {index} would lie outside the tiles.")
        return self.data[tile, row]

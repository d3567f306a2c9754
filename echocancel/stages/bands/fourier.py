"""The FFT of a real frame, in tiles.

The library vectorises its complex transform but not its real one. So the samples are read in
pairs, as M complex numbers with the transform Z. Then X[k] = a[k] Z[k] + b[k] conj(Z[M - k]).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from rocket_fft import c2c

from ...compiled.jit import inline
from ...compiled.lanes import LANES, Lanes, conj, flipped
from ...compiled.tiles import Tiles, read_lanes, write_lanes
from ..units import Samples


class Fourier(NamedTuple):
    frame: Samples
    pairs: NDArray[np.complex64]  # the same memory
    bins: NDArray[np.complex64]  # 0 to M, with a spare tile on each side
    packed: NDArray[np.complex64]  # Z, on its way back
    a: Tiles
    b: Tiles
    axes: NDArray[np.uint64]


def create(size: int) -> Fourier:
    half = size // 2
    k = np.arange((half // LANES + 1) * LANES)
    turn, exists = 1j * np.exp(-2j * np.pi * k / size), k <= half
    frame = np.zeros(size, np.float32)
    return Fourier(
        frame=frame,
        pairs=frame.view(np.complex64),
        bins=np.zeros(LANES + half + LANES, np.complex64),
        packed=np.zeros(len(k), np.complex64),
        a=Tiles.of(exists * (1 - turn) / 2),
        b=Tiles.of(exists * (1 + turn) / 2),
        axes=np.zeros(1, np.uint64),
    )


@inline
def forward(f: Fourier, bands: Tiles) -> None:
    """The lowest `len(bands)` tiles of the spectrum of `f.frame`."""
    end = LANES + len(f.pairs)
    c2c(f.pairs, f.bins[LANES:end], f.axes, True, 1.0, 1)
    f.bins[end] = f.bins[LANES]
    for tile in range(len(bands)):
        bands[tile] = _unfold(f, tile, f.a[tile], f.b[tile])


@inline
def inverse(f: Fourier, bands: Tiles) -> None:
    """Fill `f.frame` with the samples that have this spectrum, times M."""
    half = len(f.pairs)
    for tile in range(len(bands)):
        write_lanes(f.bins, LANES + LANES * tile, bands[tile])
    for edge in (LANES, LANES + half):  # a real signal has no phase there
        f.bins[edge] = f.bins[edge].real
    for tile in range(len(bands)):
        write_lanes(f.packed, LANES * tile, _unfold(f, tile, conj(f.a[tile]), conj(f.b[tile])))
    c2c(f.packed[:half], f.pairs, f.axes, False, 1.0, 1)


@inline
def _unfold(f: Fourier, tile: int, a: Lanes, b: Lanes) -> Lanes:
    mirror = flipped(read_lanes(f.bins, len(f.pairs) + 1 - LANES * tile))
    return a * read_lanes(f.bins, LANES + LANES * tile) + b * conj(mirror)

"""Splits audio into bands 50 Hz apart and joins them again, by weighted overlap-add."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from rocket_fft import c2r, r2c

from ..compiled.jit import kernel
from ..compiled.lanes import LANES
from ..compiled.tiles import Tiles, read_tile, write_tile
from .units import HOP_SECONDS, HOPS_PER_WINDOW, Samples

# This Kaiser window keeps a band within the frame rate, so that little of the echo aliases.
KAISER_BETA = 5.8


class FilterBank(NamedTuple):
    hop: int
    analysis: Samples
    synthesis: Samples
    frame: Samples
    spectrum: NDArray[np.complex64]  # padded to whole tiles
    overlap: Samples  # its first hop is finished output
    axes: NDArray[np.uint64]


def hop_for(samplerate: int) -> int:
    """The longest hop within 5 ms whose FFT is fast."""
    hop = int(samplerate * HOP_SECONDS)
    while 30**10 % hop:  # has a prime factor above 5
        hop -= 1
    return hop


def create(samplerate: int) -> FilterBank:
    hop = hop_for(samplerate)
    size = hop * HOPS_PER_WINDOW
    analysis = np.kaiser(size, KAISER_BETA)
    analysis /= analysis.sum()
    # The least-squares inverse: analysis and synthesis together change nothing.
    synthesis = analysis / np.tile((analysis**2).reshape(-1, hop).sum(axis=0), HOPS_PER_WINDOW)
    return FilterBank(
        hop=hop,
        analysis=analysis.astype(np.float32),
        synthesis=(synthesis / size).astype(np.float32),
        frame=np.zeros(size, np.float32),
        spectrum=np.zeros((size // 2 // LANES + 1) * LANES, np.complex64),
        overlap=np.zeros(size, np.float32),
        axes=np.zeros(1, np.uint64),
    )


@kernel
def analyse(bank: FilterBank, samples: Samples, end: int, bands: Tiles) -> None:
    """The lowest `len(bands)` tiles of the window that stops before `samples[end]`."""
    size = len(bank.frame)
    recent = samples[end - size : end]
    for n in range(size):
        bank.frame[n] = recent[n] * bank.analysis[n]
    for band in range(size // 2 + 1, len(bank.spectrum)):
        bank.spectrum[band] = 0
    r2c(bank.frame, bank.spectrum[: size // 2 + 1], bank.axes, True, 1.0, 1)
    for tile in range(len(bands)):
        bands[tile] = read_tile(bank.spectrum, tile)


@kernel
def synthesise(bank: FilterBank, bands: Tiles) -> None:
    """Add a frame to the output. The first hop of `bank.overlap` is then complete."""
    size, hop = len(bank.frame), bank.hop
    for tile in range(len(bands)):
        write_tile(bank.spectrum, tile, bands[tile])
    c2r(bank.spectrum[: size // 2 + 1], bank.frame, bank.axes, False, 1.0, 1)
    for n in range(size):
        bank.frame[n] *= bank.synthesis[n]
    earlier = bank.overlap[hop:]
    for n in range(size - hop):
        bank.frame[n] += earlier[n]
    for n in range(size):
        bank.overlap[n] = bank.frame[n]

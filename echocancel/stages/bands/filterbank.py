"""Splits audio into bands 50 Hz apart and joins them again, by weighted overlap-add."""

from typing import NamedTuple

import numpy as np

from ...compiled.kernels import kernel
from ...compiled.tiles import Tiles
from ..units import HOP_SECONDS, HOPS_PER_WINDOW, Samples
from . import fourier
from .fourier import Fourier

# This Kaiser window keeps a band within the frame rate, so that little of the echo aliases.
KAISER_BETA = 5.8


class FilterBank(NamedTuple):
    hop: int
    tiles: int
    analysis: Samples
    synthesis: Samples
    fft: Fourier
    overlap: Samples  # its first hop is finished output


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
    fft = fourier.create(size)
    return FilterBank(
        hop=hop,
        tiles=len(fft.a),
        analysis=analysis.astype(np.float32),
        synthesis=(synthesis / fft.half).astype(np.float32),
        fft=fft,
        overlap=np.zeros(size, np.float32),
    )


def clear(bank: FilterBank) -> None:
    bank.overlap.fill(0)


@kernel
def analyse(bank: FilterBank, samples: Samples, end: int, bands: Tiles) -> None:
    """The lowest `len(bands)` tiles of the window that stops before `samples[end]`."""
    frame, recent = bank.fft.frame, samples[end - len(bank.analysis) : end]
    for n in range(len(bank.analysis)):
        frame[n] = recent[n] * bank.analysis[n]
    fourier.forward(bank.fft, bands)


@kernel
def synthesise(bank: FilterBank, bands: Tiles) -> None:
    """Add a frame to the output. The first hop of `bank.overlap` is then complete."""
    frame, earlier = bank.fft.frame[: len(bank.overlap)], bank.overlap[bank.hop :]
    fourier.inverse(bank.fft, bands)
    for n in range(len(frame)):
        frame[n] *= bank.synthesis[n]
    for n in range(len(earlier)):
        frame[n] += earlier[n]
    for n in range(len(frame)):
        bank.overlap[n] = frame[n]

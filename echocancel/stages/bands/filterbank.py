"""Splits audio into bands 50 Hz apart and joins them again, by weighted overlap-add."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...compiled.kernels import kernel
from ...compiled.tiles import Tiles
from ..units import HOP_SECONDS, HOPS_PER_WINDOW, Samples
from . import fourier
from .fourier import Fourier

# This Kaiser window keeps a band within the frame rate, so that little of the echo aliases.
KAISER_BETA = 5.8
# For low latency, only the newest hops of a frame are put out. The window leans towards them, as
# far as it can before aliasing costs the filter several dB.
LOW_LATENCY_HOPS = 2
LOW_LATENCY_PEAK = 0.56  # Where that window peaks, as a share of its length.
LOW_LATENCY_BETA = 5.0  # The shape of its fall.


class FilterBank(NamedTuple):
    """The windows, the FFT, and the output that is being added up."""

    hop: int
    tiles: int
    analysis: Samples
    synthesis: Samples  # It covers the newest samples of a frame.
    fft: Fourier
    overlap: Samples  # Its first hop is finished output.


def hop_for(samplerate: int) -> int:
    """The longest hop within 5 ms whose FFT is fast."""
    hop = int(samplerate * HOP_SECONDS)
    while 30**10 % hop:  # The hop has a prime factor above 5.
        hop -= 1
    return hop


def create(samplerate: int, low_latency: bool = False) -> FilterBank:
    hop = hop_for(samplerate)
    size = hop * HOPS_PER_WINDOW
    analysis = _leaning(size) if low_latency else np.kaiser(size, KAISER_BETA)
    analysis /= analysis.sum()
    shape = analysis
    if low_latency:
        newest = LOW_LATENCY_HOPS * hop
        shape = np.sin(np.pi * np.arange(0.5, newest) / newest)
    # The synthesis window is scaled so that analysis and synthesis together change nothing.
    overlapped = (shape * analysis[-len(shape) :]).reshape(-1, hop).sum(axis=0)
    synthesis = shape / np.resize(overlapped, len(shape))
    fft = fourier.create(size)
    return FilterBank(
        hop=hop,
        tiles=len(fft.a),
        analysis=analysis.astype(np.float32),
        synthesis=(synthesis / fft.half).astype(np.float32),
        fft=fft,
        overlap=np.zeros(len(synthesis), np.float32),
    )


def _leaning(size: int) -> NDArray[np.float64]:
    peak = round(LOW_LATENCY_PEAK * size)
    rise, fall = np.kaiser(2 * peak, KAISER_BETA), np.kaiser(2 * (size - peak), LOW_LATENCY_BETA)
    return np.concatenate([rise[:peak], fall[size - peak :]])


def incoherence(bank: FilterBank) -> float:
    """The power that unrelated frames lose on their way out, as those of a real signal do not."""
    synthesis = bank.synthesis * bank.fft.half
    return float(len(bank.analysis) * bank.hop / np.sum(bank.analysis**2) / np.sum(synthesis**2))


def clear(bank: FilterBank) -> None:
    bank.overlap.fill(0)


@kernel
def analyse(bank: FilterBank, samples: Samples, end: int, bands: Tiles) -> None:
    """The lowest `len(bands)` tiles of the window that stops before `samples[end]`."""
    frame = bank.fft.frame
    recent = samples[end - len(bank.analysis) : end]
    for n in range(len(bank.analysis)):
        frame[n] = recent[n] * bank.analysis[n]
    fourier.forward(bank.fft, bands)


@kernel
def synthesise(bank: FilterBank, bands: Tiles) -> None:
    """Add a frame to the output. The first hop of `bank.overlap` is then complete."""
    frame = bank.fft.frame[len(bank.analysis) - len(bank.overlap) : len(bank.analysis)]
    earlier = bank.overlap[bank.hop :]
    fourier.inverse(bank.fft, bands)
    for n in range(len(frame)):
        frame[n] *= bank.synthesis[n]
    for n in range(len(earlier)):
        frame[n] += earlier[n]
    for n in range(len(frame)):
        bank.overlap[n] = frame[n]

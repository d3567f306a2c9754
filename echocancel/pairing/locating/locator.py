"""Holds a stretch of the mic, starts scans for it, and checks how well it fits at one place."""

import math
from typing import NamedTuple

from ... import resampler
from ...compiled.kernels import inline, kernel
from ...compiled.lanes import power, sqrt
from ...compiled.tiles import aligned_zeros
from ...resampler import CUTOFF, Filter
from ...stages.units import TINY, Cell, Samples, cell
from ..tape import clear, copy
from ..timeline import Timeline
from . import correlator, scan, whitening
from .correlator import BLOCK, Correlator
from .scan import Scan, dot, energy
from .whitening import LONGEST, PER_HOP, RATE, STEP, Whitener

LONGEST_CHECKED = RATE  # `check` and a scan with a path take no longer stretch than this.
FRACTIONS = 32  # `check` finds the place to within this part of a sample.
NEIGHBOURS = resampler.REACH - 1  # It interpolates between this many lags on each side.


class Locator(NamedTuple):
    """The stretch that is sought, the tools for that, and the result of the last `check`."""

    whitener: Whitener
    correlator: Correlator
    scan: Scan
    interpolator: Filter
    heard: Samples  # The stretch, whitened.
    length: Cell
    signal: Samples  # Workspace.
    response: Samples  # Workspace.
    exact_position: Cell
    likeness: Cell  # The correlation there, up to 1.


def create(samplerate: int) -> Locator:
    return Locator(
        whitener=whitening.create(samplerate),
        correlator=correlator.create(),
        scan=scan.create(),
        interpolator=resampler.create(most_taps=0),
        heard=aligned_zeros(LONGEST),
        length=cell(0),
        signal=aligned_zeros(LONGEST_CHECKED + 2 * STEP + BLOCK),
        response=aligned_zeros(BLOCK),
        exact_position=cell(0.0),
        likeness=cell(0.0),
    )


@kernel
def listen(lo: Locator, mic: Timeline, end: int, frames: int) -> None:
    """Take about this many `frames` of the mic, up to position `end`."""
    steps = min(frames // (2 * lo.whitener.hop), LONGEST // STEP)
    lo.length[0] = steps * STEP
    heard = lo.heard[: lo.length[0]]
    whitening.read_reduced(lo.whitener, mic, end - steps * 2 * lo.whitener.hop, heard)
    whitening.whiten(lo.whitener, heard)


@inline
def start_blind_scan(lo: Locator) -> None:
    scan.start(lo.scan, lo.correlator, lo.heard[: lo.length[0]], True)


@kernel
def start_scan(lo: Locator, path: Samples) -> None:
    """The echo path's phase is undone first, so that its reflections add up in one peak."""
    c = lo.correlator
    clear(c.fft.frame)
    copy(path, c.fft.frame)
    correlator.forward(c.fft, c.spectrum)
    for tile in range(len(c.spectrum)):
        c.spectrum[tile] = c.spectrum[tile] / (BLOCK * sqrt(power(c.spectrum[tile]) + TINY))
    correlator.inverse(c.fft, c.spectrum)
    copy(c.fft.frame[:BLOCK], lo.response)
    correlator.set_template(c, lo.response)
    template = lo.signal[: BLOCK + lo.length[0]]
    clear(template[:BLOCK])
    copy(lo.heard[: lo.length[0]], template[BLOCK:])
    correlator.correlate(c, template, template)
    scan.start(lo.scan, c, template, False)


@inline
def add_span(lo: Locator, reference: Timeline, first: int, last: int) -> None:
    scan.add_span(lo.scan, lo.whitener, reference, first, last)


@inline
def scan_on(lo: Locator, reference: Timeline) -> bool:
    return scan.work(lo.scan, lo.correlator, lo.whitener, reference)


@kernel
def check(lo: Locator, reference: Timeline, position: float, path: Samples) -> None:
    """Compare the stretch with the echo that would end at this position, or within a sample of it.

    No scan may be under way.
    """
    length, frames = lo.length[0], lo.whitener.hop / PER_HOP
    before = STEP + BLOCK - 1  # A margin, and the sound that still rings.
    start = math.floor(position - (length + before) * frames + 0.5)
    played = lo.signal[: length + 2 * STEP + BLOCK]
    whitening.read_reduced(lo.whitener, reference, start, played)
    clear(lo.response)
    for n in range(len(path)):
        lo.response[BLOCK - 1 - n] = path[n]
    correlator.set_template(lo.correlator, lo.response)
    echo = played[: length + 2 * STEP]
    correlator.correlate(lo.correlator, played, echo)
    # Whitening spoils the edges, so a copy is only like the stretch if both are cut alike.
    clear(echo[:STEP])
    clear(echo[STEP + length :])
    whitening.whiten(lo.whitener, echo[STEP : STEP + length])
    lag, height = _best_lag(lo, echo)
    lo.exact_position[0] = start + (length + before + lag) * frames
    energies = energy(echo[STEP : STEP + length]) * energy(lo.heard[:length])
    lo.likeness[0] = height / math.sqrt(energies + 1e-9)


@inline
def _best_lag(lo: Locator, echo: Samples) -> tuple[float, float]:
    """From -1 to 1, and the correlation there. `echo` has a margin of STEP on each side."""
    products = lo.response[: 2 * NEIGHBOURS + 1]
    for n in range(len(products)):
        products[n] = dot(lo.heard[: lo.length[0]], echo[STEP - NEIGHBOURS + n :])
    best, height = 0.0, 0.0
    for fraction in range(-FRACTIONS, FRACTIONS + 1):
        lag = fraction / FRACTIONS
        value = 0.0
        for n in range(len(products)):
            # The filter is squeezed until it passes all bands, since whitening has raised the top.
            distance = (n - NEIGHBOURS - lag) / CUTOFF
            value += products[n] * resampler.response(lo.interpolator, distance) / CUTOFF
        if value > height:
            best, height = lag, value
    return best, height

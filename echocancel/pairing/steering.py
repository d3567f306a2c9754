"""The canceller's end of the `link`: it reports how the path fits, and obeys the orders."""

import functools
from typing import NamedTuple

import numpy as np

from ..compiled.kernels import inline, kernel
from ..compiled.lanes import LANES, complex_lanes
from ..compiled.tiles import Tiles
from ..stages.bands import fourier, intake
from ..stages.bands.fourier import Fourier
from ..stages.linear import memory, model
from ..stages.pipeline import Pipeline
from ..stages.suppression import background, voice
from ..stages.timing import delay, playback
from ..stages.units import HOPS_PER_WINDOW, Samples
from . import timeline
from .locating.correlator import inverse
from .locating.whitening import PER_HOP
from .place import Place
from .tape import clear

PERIOD = HOPS_PER_WINDOW * PER_HOP  # A sum of bands repeats after this many samples.
PERIODS = 2  # A tap's response is followed for this many to each side.
PLAYING = 0.3  # The reference's activity is under this in its pauses.


class Steering(NamedTuple):
    """Workspace for turning the bands' taps into one impulse response."""

    fft: Fourier
    spectrum: Tiles
    envelope: Samples  # The response of one band, moved down to 0 Hz.


def create() -> Steering:
    fft = fourier.create_sharing(PERIOD)
    return Steering(fft=fft, spectrum=Tiles(len(fft.a), 1, complex), envelope=_envelope())


@functools.cache
def _envelope() -> Samples:
    periods = np.arange(-PERIODS * PERIOD, PERIODS * PERIOD) / PERIOD
    return (np.sinc(periods) * np.sinc(periods / PERIODS) / (PERIOD // 2)).astype(np.float32)


@kernel
def observe(s: Steering, p: Place, canceller: Pipeline) -> None:
    """A NaN in the canceller, which its own check soon finds, must not become a position."""
    fit, m = p.fit, canceller.model
    detected = canceller.verdict.conduct.echo_detected[0] > 0
    known = m.memory.copies[0] > 0
    fit.gain[0] = memory.gain(m.memory)
    fit.audible[0] = background.exceeded(canceller.suppressor.background, m.memory.mic_power[0])
    fit.playing[0] = delay.activity(m.search) > PLAYING
    fit.resting[0] = playback.rests(m.playback)
    fit.detected[0] = detected
    fit.recognised[0] = delay.hears_it_now(m.search)
    fit.echo_delay[0] = canceller.meter.delay[0] if detected and canceller.meter.delay[0] > 0 else 0
    fit.path_number[0] = m.memory.copies[0]
    fit.delay[0] = model.remembered_delay(m, canceller.bank.hop) if known else 0.0
    if p.orders.wants_path[0] and fit.written_path[0] != fit.path_number[0]:
        fit.written_path[0] = fit.path_number[0]
        _write_path(s, m.memory.weights, len(m.filter.shape), fit.path)


@kernel
def obey(p: Place, canceller: Pipeline) -> None:
    orders, m = p.orders, canceller.model
    canceller.doubt[0] = orders.doubt[0]
    if orders.resend[0]:
        _resend(p, canceller)
        recall = orders.recall[0] > 0 and m.memory.copies[0] > 0
        model.realign(m, canceller.bank.hop, orders.resend[0], orders.delay_change[0], recall)
    if orders.reconsider[0]:
        voice.reconsider(canceller.suppressor.voice)


@inline
def _resend(p: Place, canceller: Pipeline) -> None:
    """The newest frames are still being gathered into a hop. Its arrays also carry the others."""
    gathered, aligned, hop = canceller.hop, canceller.model.aligned, canceller.bank.hop
    filled = gathered.filled[0]
    start = p.position[0] - filled
    for age in range((p.orders.resend[0] - filled + hop - 1) // hop):
        timeline.read_mix(p.reference, start - (age + 1) * hop, 1.0, gathered.mean)
        timeline.read_mix(p.reference, start - (age + 1) * hop, -1.0, gathered.side)
        intake.rewrite(aligned.mean, age, gathered.mean)
        intake.rewrite(aligned.side, age, gathered.side)
    timeline.read_mix(p.reference, start, 1.0, gathered.mean[:filled])
    timeline.read_mix(p.reference, start, -1.0, gathered.side[:filled])


@kernel
def _write_path(s: Steering, weights: Tiles, taps: int, path: Samples) -> None:
    """Each tap is a filter whose gain is constant within each band, a hop after the tap before."""
    clear(path)
    last = PERIOD // 2 // LANES  # Only the lowest band of this tile is under 2 kHz.
    for tap in range(min(taps, len(path) // PER_HOP)):
        for tile in range(last):
            s.spectrum[tile] = weights[tile, tap]
        s.spectrum[last] = complex_lanes(0.0, 0.0)
        inverse(s.fft, s.spectrum)
        for period in range(2 * PERIODS):
            start = tap * PER_HOP + (period - PERIODS) * PERIOD
            envelope = s.envelope[period * PERIOD :]
            for n in range(max(-start, 0), min(PERIOD, len(path) - start)):
                path[start + n] += s.fft.frame[n] * envelope[n]

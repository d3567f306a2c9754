"""Runs the stages, frame by frame, for one microphone channel."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compiled.kernels import entry, inline
from ..compiled.tiles import Tiles
from ..limits import MAX_SAMPLE
from ..options import PROJECTING_ALGORITHMS, Options
from . import health, meter
from .bands import filterbank, intake
from .linear import guard, model
from .suppression import suppressor
from .units import HOPS_PER_WINDOW, Cell, Samples, cell
from .verdict import evidence, verdict
from .verdict.states import Doubt

DEFAULT_ORDER = 2
NO_DELAY = -1.0
BROKEN = -1  # What `process` returns once the state holds a NaN.


class Hop(NamedTuple):
    """The samples that are being gathered for the next frame."""

    mic: Samples
    mean: Samples  # The mean of the reference's channels.
    side: Samples  # Half of their difference.
    filled: Cell


class Pipeline(NamedTuple):
    """The whole state of one microphone channel."""

    samplerate: int
    suppress: int  # Linear mode runs the network too, but does not apply its gains.
    hop: Hop
    frame: Cell
    mic: intake.Intake
    bank: filterbank.FilterBank
    mic_bands: Tiles
    out_bands: Tiles
    model: model.EchoModel
    doubt: Cell  # The `Doubt` that pairing has last reported.
    verdict: verdict.Verdict
    guard: guard.Guard
    suppressor: suppressor.Suppressor
    meter: meter.Meter


def create(samplerate: int, options: Options) -> Pipeline:
    bank = filterbank.create(samplerate, options.low_latency)
    order = int(options.order or DEFAULT_ORDER) if options.algorithm in PROJECTING_ALGORITHMS else 1
    mic, mean, side = np.zeros((3, bank.hop), np.float32)
    return Pipeline(
        samplerate=samplerate,
        suppress=options.mode == "full",
        hop=Hop(mic, mean, side, filled=cell(0)),
        frame=cell(0),
        mic=intake.create(bank.hop, HOPS_PER_WINDOW),
        bank=bank,
        mic_bands=Tiles(bank.tiles, 1, complex),
        out_bands=Tiles(bank.tiles, 1, complex),
        model=model.create(bank, options.algorithm, order, options.tail_ms / 1000),
        doubt=cell(int(Doubt.NONE)),
        verdict=verdict.create(),
        guard=guard.create(bank.tiles),
        suppressor=suppressor.create(bank, options.denoise, options.room_tone),
        meter=meter.create(bank.tiles),
    )


def latency(p: Pipeline) -> int:
    """In samples."""
    return len(p.bank.synthesis) - 1


def rewind(p: Pipeline, frames: int) -> None:
    """Expect audio from this much earlier, but keep the echo path."""
    for gathered in p.hop:
        gathered.fill(0)
    intake.clear(p.mic)
    filterbank.clear(p.bank)
    model.rewind(p.model, p.bank.hop, frames)


@inline
def _frame(p: Pipeline) -> None:
    """From a hop of input to a hop of output."""
    mic, out = p.mic_bands, p.out_bands
    p.frame[0] += 1
    frame = p.frame[0]
    intake.push(p.mic, p.hop.mic)
    intake.push(p.model.aligned.mean, p.hop.mean)
    intake.push(p.model.aligned.side, p.hop.side)
    hearing = p.mic.silent_for[0] == 0  # A muted mic's zeros say nothing about the room.
    filterbank.analyse(p.bank, p.mic.samples, p.mic.end[0], mic)

    conduct, near = p.verdict.conduct, p.suppressor.gains.near
    model.find_echo(p.model, p.bank, mic, frame, conduct.echo_detected[0] > 0)
    model.estimate_echo(p.model, p.bank, mic, hearing, conduct.learn[0] > 0, frame, near)
    talking = p.suppressor.voice.active[0] > 0
    verdict.update(p.verdict, evidence.gather(p.model, p.bank.hop, hearing, talking, p.doubt[0]))
    model.follow_drift(p.model, p.bank.hop, hearing and conduct.echo_detected[0] > 0)
    guard.subtract(p.guard, mic, p.model.filter.echo, conduct.subtracting[0], out)

    suppressor.listen(p.suppressor, p.model, conduct, mic, out, hearing, frame)
    if p.suppress:
        suppressor.apply(p.suppressor, p.model, conduct, out)
    meter.update(p.meter, p.model, p.bank.hop, mic, out, p.suppressor.voice.lately[0], frame)
    filterbank.synthesise(p.bank, out)


@entry
def process(p: Pipeline, mic: Samples, reference: Samples, out: Samples) -> int:
    """Fill `out`. Returns how many samples were unusable, or `BROKEN`.

    A stereo reference is interleaved. Samples are gathered into hops, so that the result does not
    depend on how they were cut.
    """
    hop = p.bank.hop
    channels = 2 if len(reference) > len(mic) else 1
    done = unusable = 0
    while done < len(mic):
        filled = p.hop.filled[0]
        stop = min(done + hop - filled, len(mic))
        unusable += _gather(p.hop, mic[done:stop], reference[channels * done : channels * stop])
        finished = p.bank.overlap[filled + 1 :]
        target = out[done:]
        for n in range(stop - done):
            target[n] = _sane(finished[n])
        p.hop.filled[0] = (filled + stop - done) % hop
        if p.hop.filled[0] == 0:
            _frame(p)
            if _is_broken(p):
                return BROKEN
            out[stop - 1] = _sane(p.bank.overlap[0])
        done = stop
    return unusable


@entry
def report(p: Pipeline, out: NDArray[np.float64]) -> None:
    """The fields of `Stats`, in their order. The delay is `NO_DELAY` while no echo is detected."""
    detected = p.verdict.conduct.echo_detected[0] > 0
    hop_seconds = p.bank.hop / p.samplerate
    out[0] = meter.erle_db(p.meter)
    out[1] = 1000 * p.meter.delay[0] / p.samplerate if detected else NO_DELAY
    out[2] = 1e6 * p.model.drift.rate[0] if detected else 0.0
    out[3] = detected
    out[4] = p.suppressor.voice.active[0] > 0
    out[5] = p.suppressor.voice.probability[0]
    out[6] = hop_seconds * p.meter.silent[0]
    out[7] = hop_seconds * p.meter.unmatched[0]


@inline
def _is_broken(p: Pipeline) -> bool:
    if p.frame[0] % health.CHECK_EVERY:
        return False
    return health.is_broken(p.model, p.verdict, p.suppressor, p.meter, p.bank.overlap[0])


@inline
def _gather(hop: Hop, mic: Samples, reference: Samples) -> int:
    """Returns how many samples were unusable."""
    filled = hop.filled[0]
    heard, mean, side = hop.mic[filled:], hop.mean[filled:], hop.side[filled:]
    unusable = np.float32(0)  # A count as wide as the samples fits their vectors.
    for n in range(len(mic)):
        heard[n] = _sane(mic[n])
        unusable += np.float32(heard[n] != mic[n])
    for n in range(len(reference)):
        unusable += np.float32(_sane(reference[n]) != reference[n])
    if len(reference) == len(mic):
        for n in range(len(mic)):
            mean[n] = _sane(reference[n])
            side[n] = 0
    else:
        for n in range(len(mic)):
            left, right = _sane(reference[2 * n]), _sane(reference[2 * n + 1])
            mean[n] = np.float32(0.5) * (left + right)
            side[n] = np.float32(0.5) * (left - right)
    return int(unusable)


@inline
def _sane(sample: np.float32) -> np.float32:
    return sample if abs(sample) <= np.float32(MAX_SAMPLE) else np.float32(0)

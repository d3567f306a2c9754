"""Runs the stages, frame by frame, for one microphone channel."""

from typing import NamedTuple

import numpy as np

from ..compiled.kernels import entry, inline
from ..compiled.tiles import Tiles
from ..limits import MAX_SAMPLE
from ..options import PROJECTING_ALGORITHMS, Options
from ..samples import Audio, as_stereo
from . import meter
from .bands import filterbank, intake
from .linear import model
from .suppression import suppressor
from .units import HOPS_PER_WINDOW, Cell, Samples, cell

DEFAULT_ORDER = 2


class Hop(NamedTuple):
    """The samples that are being gathered."""

    mic: Samples
    mean: Samples  # of the reference's channels
    side: Samples
    filled: Cell


class Pipeline(NamedTuple):
    suppress: int
    hop: Hop
    frame: Cell
    mic: intake.Intake
    bank: filterbank.FilterBank
    mic_bands: Tiles
    out_bands: Tiles
    model: model.EchoModel
    suppressor: suppressor.Suppressor
    meter: meter.Meter


def create(samplerate: int, options: Options) -> Pipeline:
    bank = filterbank.create(samplerate, options.low_latency)
    order = int(options.order or DEFAULT_ORDER) if options.algorithm in PROJECTING_ALGORITHMS else 1
    mic, mean, side = np.zeros((3, bank.hop), np.float32)
    return Pipeline(
        suppress=options.mode == "full",
        hop=Hop(mic, mean, side, cell(0)),
        frame=cell(0),
        mic=intake.create(bank.hop, HOPS_PER_WINDOW),
        bank=bank,
        mic_bands=Tiles(bank.tiles, 1, complex),
        out_bands=Tiles(bank.tiles, 1, complex),
        model=model.create(bank, options.algorithm, order, options.tail_ms / 1000),
        suppressor=suppressor.create(bank, options.denoise),
        meter=meter.create(bank.tiles),
    )


def realign(p: Pipeline, past: Audio, delay_change: float, recall: bool) -> None:
    """Rewrite the newest reference. With `recall`, go back to the remembered path first."""
    left, right = as_stereo(past).T
    aligned, filled = p.model.aligned, p.hop.filled[0]
    intake.rewrite(aligned.mean, p.hop.mean[:filled], (left + right) / 2)
    intake.rewrite(aligned.side, p.hop.side[:filled], (left - right) / 2)
    model.realign(p.model, p.bank.hop, len(past), delay_change, recall)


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
    frame = p.frame[0] = p.frame[0] + 1
    intake.push(p.mic, p.hop.mic)
    intake.push(p.model.aligned.mean, p.hop.mean)
    intake.push(p.model.aligned.side, p.hop.side)
    hearing = p.mic.silent_for[0] == 0

    filterbank.analyse(p.bank, p.mic.samples, p.mic.end[0], mic)
    model.find_echo(p.model, p.bank, mic, frame)
    model.subtract_echo(p.model, p.bank, mic, hearing, frame, p.suppressor.gains.near, out)
    suppressor.listen(p.suppressor, p.model, mic, out, hearing, frame)
    if p.suppress:
        suppressor.apply(p.suppressor, p.model, out)
    meter.update(p.meter, p.model, p.bank.hop, mic, out, p.suppressor.voice.lately[0], frame)
    filterbank.synthesise(p.bank, out)


@entry
def process(p: Pipeline, mic: Samples, reference: Samples, out: Samples) -> int:
    """Fill `out`. Returns how many samples were unusable. A stereo reference is interleaved.

    Samples are gathered into hops, so that the result does not depend on how they were cut.
    """
    hop, done, unusable = p.bank.hop, 0, 0
    channels = 1 + (len(reference) > len(mic))
    while done < len(mic):
        filled = p.hop.filled[0]
        stop = min(done + hop - filled, len(mic))
        unusable += _gather(p.hop, mic[done:stop], reference[channels * done : channels * stop])
        finished, target = p.bank.overlap[filled + 1 :], out[done:]
        for n in range(stop - done):
            target[n] = _sane(finished[n])
        p.hop.filled[0] = (filled + stop - done) % hop
        if p.hop.filled[0] == 0:
            _frame(p)
            out[stop - 1] = _sane(p.bank.overlap[0])
        done = stop
    return unusable


@inline
def _gather(hop: Hop, mic: Samples, reference: Samples) -> int:
    filled, unusable = hop.filled[0], 0
    heard, mean, side = hop.mic[filled:], hop.mean[filled:], hop.side[filled:]
    for n in range(len(mic)):
        heard[n] = _sane(mic[n])
        unusable += heard[n] != mic[n]
    for n in range(len(reference)):
        unusable += _sane(reference[n]) != reference[n]
    if len(reference) == len(mic):
        for n in range(len(mic)):
            mean[n], side[n] = _sane(reference[n]), 0
    else:
        for n in range(len(mic)):
            left, right = _sane(reference[2 * n]), _sane(reference[2 * n + 1])
            mean[n], side[n] = np.float32(0.5) * (left + right), np.float32(0.5) * (left - right)
    return unusable


@inline
def _sane(sample: np.float32) -> np.float32:
    return sample if abs(sample) <= np.float32(MAX_SAMPLE) else np.float32(0)

"""Runs the stages, frame by frame, for one microphone channel."""

from typing import NamedTuple

import numpy as np

from ..compiled.denormals import flush_denormals, restore_denormals
from ..compiled.handle import Handle
from ..compiled.jit import entry, inline
from ..compiled.tiles import Tiles
from ..limits import MAX_SAMPLE
from . import (
    alignment,
    background,
    delay,
    drift,
    filterbank,
    fit,
    guard,
    intake,
    leak,
    likeness,
    meter,
    mismatch,
    near,
    pauses,
    presence,
    residual,
    subband_filter,
    suppressor,
)
from .units import HOPS_PER_WINDOW, Cell, Samples, cell

SETTLED = 0.2  # `new_echo` fades to this in half a second, by when the filter has learned it


class Pipeline(NamedTuple):
    suppress: bool
    mic_hop: Samples
    reference_hop: Samples
    filled: Cell
    frame: Cell
    mic: intake.Intake
    reference: intake.Intake
    bank: filterbank.FilterBank
    mic_bands: Tiles
    out_bands: Tiles
    search: delay.DelaySearch
    aligned: alignment.Alignment
    drift: drift.Drift
    filter: subband_filter.SubbandFilter
    mismatch: mismatch.Mismatch
    leak: leak.Leak
    presence: presence.Presence
    guard: guard.Guard
    background: background.Background
    residual: residual.Residual
    fit: fit.Fit
    likeness: likeness.Likeness
    near: near.NearDetector
    pauses: pauses.Pauses
    suppressor: suppressor.Suppressor
    meter: meter.Meter


def create(
    samplerate: int, algorithm: str, order: int, tail_seconds: float, suppress: bool
) -> Pipeline:
    bank = filterbank.create(samplerate)
    hop, tiles = bank.hop, bank.tiles
    adaptive = subband_filter.create(tiles, tail_seconds, algorithm, order)
    history = max(len(adaptive.shape) + order, mismatch.TAPS + mismatch.GAP)
    return Pipeline(
        suppress=suppress,
        mic_hop=np.zeros(hop, np.float32),
        reference_hop=np.zeros(hop, np.float32),
        filled=cell(0),
        frame=cell(0),
        mic=intake.create(hop, HOPS_PER_WINDOW),
        reference=intake.create(hop, alignment.MAX_DELAY + history + HOPS_PER_WINDOW),
        bank=bank,
        mic_bands=Tiles(tiles, 1, complex),
        out_bands=Tiles(tiles, 1, complex),
        search=delay.create(),
        aligned=alignment.create(tiles, len(bank.analysis), history),
        drift=drift.create(),
        filter=adaptive,
        mismatch=mismatch.create(tiles),
        leak=leak.create(tiles),
        presence=presence.create(),
        guard=guard.create(tiles),
        background=background.create(tiles),
        residual=residual.create(tiles),
        fit=fit.create(),
        likeness=likeness.create(tiles),
        near=near.create(),
        pauses=pauses.create(),
        suppressor=suppressor.create(tiles),
        meter=meter.create(tiles),
    )


@entry
def process(handle: Handle, mic: Samples, reference: Samples, out: Samples) -> int:
    """Fill `out`. Returns how many samples were unusable."""
    mode = flush_denormals()
    unusable = _stream(handle.state, mic, reference, out)
    restore_denormals(mode)
    return unusable


@inline
def _stream(p: Pipeline, mic: Samples, reference: Samples, out: Samples) -> int:
    """Gather samples into hops, so that the result does not depend on how they were cut."""
    hop, done, unusable = p.bank.hop, 0, 0
    while done < len(mic):
        filled = p.filled[0]
        stop = min(done + hop - filled, len(mic))
        unusable += _copy_sane(mic[done:stop], p.mic_hop[filled:])
        unusable += _copy_sane(reference[done:stop], p.reference_hop[filled:])
        _copy_sane(p.bank.overlap[filled + 1 : filled + 1 + stop - done], out[done:])
        p.filled[0] = (filled + stop - done) % hop
        if p.filled[0] == 0:
            _frame(p)
            out[stop - 1] = p.bank.overlap[0]
        done = stop
    return unusable


@inline
def _copy_sane(source: Samples, target: Samples) -> int:
    unusable = 0
    for n in range(len(source)):
        usable = abs(source[n]) <= np.float32(MAX_SAMPLE)
        target[n] = source[n] if usable else np.float32(0)
        unusable += not usable
    return unusable


@inline
def _frame(p: Pipeline) -> None:
    intake.push(p.mic, p.mic_hop)
    intake.push(p.reference, p.reference_hop)
    filterbank.analyse(p.bank, p.mic.samples, p.mic.end[0], p.mic_bands)
    alignment.push(p.aligned, p.bank, p.reference, 0)
    echo_proven = _subtract_echo(p, _follow_delay(p))
    _suppress_residual(p, echo_proven)
    settled = p.presence.undecided[0] == 0 and p.mismatch.new_echo[0] < SETTLED
    near.update_flag(p.near, settled)
    far_only = p.search.activity[0] * (1 - p.near.probability[0]) * settled
    meter.update(p.meter, p.mic_bands, p.out_bands, far_only)
    filterbank.synthesise(p.bank, p.out_bands)


@inline
def _follow_delay(p: Pipeline) -> bool:
    """Keep the direct sound near the start of the filter. Returns whether an echo stands out."""
    p.frame[0] += 1
    if p.frame[0] % delay.STRIDE:
        return False
    filterbank.analyse(p.bank, p.reference.samples, p.reference.end[0], p.search.reference)
    if not delay.update(p.search, p.mic_bands):
        return False
    current = int(p.aligned.delay[0] / p.bank.hop)
    hops = max(p.search.lag[0] - subband_filter.LEAD, 0) - current
    # The search is only good to a stride, and lagging behind the echo is the worse mistake.
    moved = hops < -1 or hops > delay.STRIDE
    if moved:
        alignment.move(p.aligned, p.bank, p.reference, hops)
        subband_filter.shift(p.filter, hops)
    if moved or p.presence.memory[0] == 0:
        p.mismatch.new_echo[0] = 1
    return True


@inline
def _subtract_echo(p: Pipeline, correlated: bool) -> bool:
    """The linear half. Returns whether there is echo."""
    f, mic = p.filter, p.mic_bands
    hearing = p.mic.silent_for[0] == 0  # a muted microphone says nothing about the room
    subband_filter.update(f, p.aligned, mic, p.mismatch.doubt, p.mismatch.evidence[0], hearing)
    mismatch.update(p.mismatch, p.aligned, mic, f.error, f.error_power)
    if hearing and leak.update(p.leak, f.echo, f.error):
        subband_filter.rescale(f, p.leak.change)
    proven = presence.update(p.presence, mic, f.error, p.search, correlated)
    if proven:
        alignment.slip(p.aligned, p.bank.hop, drift.update(p.drift, f.echo, f.error, f.error_power))
    guard.subtract(p.guard, mic, f.echo, p.presence.level[0], p.out_bands)
    return proven


@inline
def _suppress_residual(p: Pipeline, proven: bool) -> None:
    """Linear mode runs all but the last step, for the sake of `near_active`."""
    f, out, noise, alarm = p.filter, p.out_bands, p.background.noise, p.leak.alarm[0]
    background.update(p.background, out)
    residual.estimate(p.residual, f, p.mismatch.reference_power, alarm, p.presence.level[0])
    like = likeness.update(p.likeness, f.error_power, p.mismatch.reference_power)
    near.update(p.near, out, p.residual.power, noise, like, alarm)
    talking = p.near.probability[0]
    fits = fit.update(p.fit, p.mismatch.mic_power, f.error_power)
    suspect = pauses.update(p.pauses, f.error_power, p.mismatch.reference_power, talking)
    residual.learn(p.residual, out, noise, talking, like, fits, suspect)
    if p.suppress:
        suppressor.apply(p.suppressor, out, p.residual.power, p.background, talking, proven)

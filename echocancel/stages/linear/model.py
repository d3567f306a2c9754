"""The linear half: finds the echo, models its path, and subtracts it."""

from typing import NamedTuple

from ...compiled.kernels import inline
from ...compiled.tiles import Tiles
from ..bands import filterbank
from ..bands.filterbank import FilterBank
from ..timing import alignment, delay, drift, precedence
from ..units import HOPS_PER_WINDOW
from . import guard, leak, memory, mismatch, presence, second, subband_filter


class EchoModel(NamedTuple):
    search: delay.DelaySearch
    precedence: precedence.Precedence
    aligned: alignment.Alignment
    drift: drift.Drift
    filter: subband_filter.SubbandFilter
    mismatch: mismatch.Mismatch
    leak: leak.Leak
    memory: memory.Memory
    presence: presence.Presence
    guard: guard.Guard
    second: second.Second


def create(bank: FilterBank, algorithm: str, order: int, tail_seconds: float) -> EchoModel:
    adaptive = subband_filter.create(bank.tiles, tail_seconds, algorithm, order)
    history = max(len(adaptive.shape) + order, mismatch.TAPS + HOPS_PER_WINDOW)
    aligned = alignment.create(bank, history)
    return EchoModel(
        search=delay.create(),
        precedence=precedence.create(),
        aligned=aligned,
        drift=drift.create(),
        filter=adaptive,
        mismatch=mismatch.create(bank.tiles),
        leak=leak.create(bank.tiles),
        memory=memory.create(adaptive),
        presence=presence.create(),
        guard=guard.create(bank.tiles),
        second=second.create(bank, aligned, tail_seconds),
    )


def remembered_delay(m: EchoModel, hop: int) -> float:
    """In samples: the delay at which the remembered path was learned."""
    return m.aligned.delay.item() - hop * m.memory.skew.item()


def realign(m: EchoModel, hop: int, frames: int, delay_change: float, recall: bool) -> None:
    """So many frames of the reference's past have been rewritten."""
    delay.read_again(m.search, frames // hop + 1)
    before = m.aligned.delay.item()
    wanted = delay_change + (remembered_delay(m, hop) if recall else before)
    alignment.place(m.aligned, hop, wanted)
    m.second.active[0] = 0  # so that it reads the past again
    if recall or abs(wanted - before) > hop:
        delay.restart(m.search)
    if recall:
        memory.insist(m.memory)
        drift.loosen(m.drift)


def rewind(m: EchoModel, hop: int, frames: int) -> None:
    alignment.rewind(m.aligned, hop, m.aligned.delay[0] - m.drift.rate[0] * frames)


@inline
def find_echo(m: EchoModel, bank: FilterBank, mic: Tiles, frame: int) -> None:
    """Align the reference, so that the direct sound lies near the start of the filter."""
    if frame % delay.STRIDE == 0:
        played = m.aligned.mean
        while m.search.stale[0]:
            end = played.end[0] - m.search.stale[0] * delay.STRIDE * bank.hop
            filterbank.analyse(bank, played.samples, end, m.search.reference)
            delay.renew(m.search)
        silent = alignment.silent(m.aligned) and played.silent_for[0] > delay.STRIDE
        if not silent:
            filterbank.analyse(bank, played.samples, played.end[0], m.search.reference)
        delay.update(m.search, mic, memory.fits(m.memory), silent)
        if m.search.found[0]:
            _follow_search(m, bank.hop)
        second.follow(m.second, m.search, bank.hop)
    precedence.update(m.precedence, m.search, mic, frame)
    alignment.update(m.aligned, bank)


@inline
def _follow_search(m: EchoModel, hop: int) -> None:
    hops = max(m.search.lag[0] - subband_filter.LEAD, 0) - int(m.aligned.delay[0] / hop)
    # The search is only good to a stride, and lagging behind the echo is the worse mistake.
    moved = hops < -1 or hops > delay.STRIDE
    if moved:
        alignment.slip(m.aligned, hop, float(hops))
        alignment.read_again(m.aligned)
        subband_filter.adopt(m.filter, m.filter.weights, m.filter.uncertainty, hops)
        memory.shift(m.memory, hops)
    if moved or m.presence.memory[0] == 0:
        mismatch.expect_new_echo(m.mismatch)


@inline
def subtract_echo(
    m: EchoModel, bank: FilterBank, mic: Tiles, hearing: bool, frame: int, near: Tiles, out: Tiles
) -> None:
    """A microphone that is not `hearing` gives zeros, which say nothing about the room.

    `near` is the share of each band's error that was last taken for a person's.
    """
    f, slip, monitored = m.filter, m.drift.rate[0], m.precedence.monitored[0] > 0
    learn = hearing and not monitored
    subband_filter.update(f, m.aligned, mic, m.mismatch.doubt, m.mismatch.evidence[0], learn, frame)
    if hearing:
        mismatch.update(m.mismatch, m.aligned, mic, f.error, f.error_power, near)
        if leak.update(m.leak, f.echo, f.error, near):
            subband_filter.rescale(f, m.aligned, m.leak.change)
        if memory.update(m.memory, f, m.aligned, mic, m.leak.alarm[0]):
            mismatch.settle(m.mismatch)
        proof = m.search.found[0] > 0 or memory.fits(m.memory)
        presence.update(m.presence, mic, f.error, m.search, proof, monitored)
        if m.presence.memory[0]:
            slip = drift.update(m.drift, f.echo, f.error, f.error_power)
    alignment.slip(m.aligned, bank.hop, slip)
    guard.subtract(m.guard, mic, f.echo, m.presence.subtracting[0], out)
    if m.second.active[0] and m.presence.memory[0]:
        alignment.slip(m.second.aligned, bank.hop, slip)
        second.subtract(m.second, bank, learn, frame, near, out)

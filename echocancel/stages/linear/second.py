"""Subtracts a second loudspeaker, which plays the same sound after the filter's tail has ended.

It has a short filter of its own, which works on what the first one leaves. That costs nothing until
the delay search plainly sees such an echo.
"""

from typing import NamedTuple

from ...compiled.kernels import inline, kernel
from ...compiled.tiles import Tiles
from ..bands.filterbank import FilterBank
from ..timing import alignment, delay
from ..timing.alignment import Alignment
from ..timing.delay import DelaySearch
from ..units import HOPS_PER_WINDOW, Cell, cell, frames
from . import guard, mismatch, subband_filter

TAIL_SECONDS = 0.12  # the network takes the rest of the room's ringing
PLAIN, GONE = (
    4.0,
    2.0,
)  # the delay search's peak for it, from which it starts and under which it ends


class Second(NamedTuple):
    gap: int  # frames after the first echo, up to which that one's filter serves
    active: Cell
    aligned: Alignment
    filter: subband_filter.SubbandFilter
    mismatch: mismatch.Mismatch
    guard: guard.Guard


def create(bank: FilterBank, first: Alignment, first_tail_seconds: float) -> Second:
    short = subband_filter.create(bank.tiles, TAIL_SECONDS, "nlms", 1)
    history = max(len(short.shape) + 1, mismatch.TAPS + HOPS_PER_WINDOW)
    aligned = alignment.create(bank, history)._replace(mean=first.mean, side=first.side)
    parts = short, mismatch.create(bank.tiles), guard.create(bank.tiles)
    return Second(frames(first_tail_seconds), cell(0), aligned, *parts)


@inline
def follow(s: Second, search: DelaySearch, hop: int) -> None:
    beyond = search.lag[0] >= 0 and search.second_lag[0] - search.lag[0] > s.gap
    active = beyond and search.second_peak[0] > (GONE if s.active[0] else PLAIN)
    hops = search.second_lag[0] - subband_filter.LEAD - int(s.aligned.delay[0] / hop)
    if active and (not s.active[0] or hops < -1 or hops > delay.STRIDE):
        alignment.slip(s.aligned, hop, float(hops))
        alignment.read_again(s.aligned)
        subband_filter.adopt(s.filter, s.filter.weights, s.filter.uncertainty, hops)
        mismatch.expect_new_echo(s.mismatch)
    s.active[0] = active


@kernel
def subtract(
    s: Second, bank: FilterBank, learn: bool, frame: int, near: Tiles, rest: Tiles
) -> None:
    f, m = s.filter, s.mismatch
    alignment.update(s.aligned, bank)
    subband_filter.update(f, s.aligned, rest, m.doubt, m.evidence[0], learn, frame)
    mismatch.update(m, s.aligned, rest, f.error, f.error_power, near)
    guard.subtract(s.guard, rest, f.echo, 1.0, rest)

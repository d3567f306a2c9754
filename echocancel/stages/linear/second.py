"""Models a second loudspeaker, which plays the same sound well after the first.

It has a short filter of its own. Each of the two filters learns from the mic less the other's
estimate, and they share each step as their uncertainties say, or together they would overshoot.
That costs nothing until the delay search plainly sees such an echo.
"""

from typing import NamedTuple

from ...compiled.kernels import inline, kernel
from ...compiled.lanes import lanes
from ...compiled.tiles import Tiles
from ..bands.filterbank import FilterBank
from ..timing import alignment, delay
from ..timing.alignment import Alignment
from ..timing.delay import DelaySearch
from ..units import HOPS_PER_WINDOW, Cell, cell
from . import mismatch, subband_filter
from .subband_filter import SubbandFilter

TAIL_SECONDS = 0.12  # The network takes the rest of the room's ringing.
STARTING_PEAK = 3.0  # A room's own reflections seldom give the delay search so high a peak.
ENDING_PEAK = 1.8  # Well under the starting peak, so that the filter does not come and go.
MOST_OVER_FIRST = 1.5  # A steady score this far over the first echo's is from before a jump.


class Second(NamedTuple):
    """The second filter, with its own alignment of the same reference."""

    active: Cell
    aligned: Alignment
    filter: SubbandFilter
    mismatch: mismatch.Mismatch
    rest: Tiles  # The mic, less the estimate of one filter or the other.


def create(bank: FilterBank, first: Alignment) -> Second:
    short = subband_filter.create(bank.tiles, TAIL_SECONDS, "nlms", 1)
    history = max(len(short.shape) + 1, mismatch.TAPS + HOPS_PER_WINDOW)
    return Second(
        active=cell(0),
        aligned=alignment.create(bank, history, sharing=first),
        filter=short,
        mismatch=mismatch.create(bank.tiles),
        rest=Tiles(bank.tiles, 1, complex),
    )


@inline
def follow(s: Second, search: DelaySearch, hop: int, echo_detected: bool) -> None:
    """Start, move or stop the filter, as the delay search's second peak says."""
    was_active = s.active[0] > 0
    s.active[0] = echo_detected and search.lag[0] >= 0 and _is_seen(search, was_active)
    if not s.active[0]:
        return
    moved = subband_filter.follow_lag(s.filter, s.aligned, hop, search.second_lag[0])
    if moved or not was_active:
        alignment.read_again(s.aligned)
        mismatch.expect_new_echo(s.mismatch)


@inline
def _is_seen(search: DelaySearch, was_seen: bool) -> bool:
    """After a jump of the delay, the old lag keeps its steady score for seconds, and is no echo."""
    first, second = search.lag[0] // delay.STRIDE, search.second_lag[0] // delay.STRIDE
    if search.steady_score[second] > MOST_OVER_FIRST * search.steady_score[first]:
        return False
    if was_seen:
        return bool(search.second_peak[0] > ENDING_PEAK)
    return bool(min(search.second_peak[0], search.quick_score[second]) > STARTING_PEAK)


@kernel
def remove_from(s: Second, first: SubbandFilter, bank: FilterBank, mic: Tiles) -> None:
    """Leave in `rest` what the first filter has to explain."""
    f = s.filter
    alignment.update(s.aligned, bank)
    for tile in range(len(mic)):
        first.other_misfit[tile] = f.misfit[tile]
        f.echo[tile] = subband_filter.echo_through(f.weights, f.taps[tile], s.aligned, tile, 0)
        s.rest[tile] = mic[tile] - f.echo[tile]


@kernel
def update(
    s: Second, first: SubbandFilter, mic: Tiles, learn: bool, frame: int, near: Tiles
) -> None:
    """Learn from what the first filter leaves, and add this filter's estimate to the first's."""
    f, m = s.filter, s.mismatch
    for tile in range(len(mic)):
        s.rest[tile] = mic[tile] - first.echo[tile]
        f.other_misfit[tile] = first.misfit[tile]
    subband_filter.update(f, s.aligned, s.rest, m.doubt, m.evidence[0], learn, frame)
    mismatch.update(m, s.aligned, mic, f.error, f.error_power, near)
    for tile in range(len(mic)):
        first.echo[tile] += f.echo[tile]
        first.other_misfit[tile] = lanes(0.0)  # This may be the last frame with two filters.

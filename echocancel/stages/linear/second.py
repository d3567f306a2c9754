"""Models a second loudspeaker, which plays the same sound well after the first.

The first echo would hide it in the mic, so it is sought in what the first filter leaves. It then
gets a short filter of its own. Each of the two filters learns from the mic less the other's
estimate, and they share each step as their uncertainties say, or together they would overshoot.
"""

from typing import NamedTuple

from ...compiled.kernels import inline, kernel
from ...compiled.lanes import lanes, power, total
from ...compiled.tiles import Tiles
from ..bands.filterbank import FilterBank
from ..timing import alignment, correlogram, delay
from ..timing.alignment import Alignment
from ..timing.correlogram import LAGS, Correlogram
from ..timing.delay import DelaySearch
from ..units import HOPS_PER_WINDOW, STRIDE, Cell, cell, db, frames, pace
from . import mismatch, subband_filter
from .subband_filter import SubbandFilter

TAIL_SECONDS = 0.12  # The network takes the rest of the room's ringing.
# It is mostly there from the start. After so much of the reference's sound, the search idles.
EAGER_SECONDS = 5.0
NEAREST = frames(0.1) // STRIDE  # The first filter itself models an echo that follows sooner.
FURTHEST = frames(0.65) // STRIDE  # A wireless loudspeaker lags by less.
STARTING_PEAK = 2.0  # A room's own ringing seldom gives so high a peak.
ENDING_PEAK = 1.4  # Well under the starting peak, so that the filter does not come and go.
QUICK_WEIGHT = 0.6  # Chance makes higher quick peaks than steady ones.
PEAK_FALL = pace(6.0 / STRIDE)  # A voice hides the peak, so it is remembered through a turn.
HARM = db(6)  # Two loudspeakers' echoes seldom cancel each other by this much.
HARM_PACE = pace(0.1)


class Second(NamedTuple):
    """The search for it, and its filter, which has its own alignment of the same reference."""

    search: Correlogram
    peak: Cell  # The search's highest peak of late.
    lag: Cell  # In frames: where that peak last was.
    active: Cell
    aligned: Alignment
    filter: SubbandFilter
    mismatch: mismatch.Mismatch
    rest: Tiles  # The mic, less the estimate of one filter or the other.
    mic_power: Cell
    rest_power: Cell  # What this filter alone leaves of the mic.


def create(bank: FilterBank, first: Alignment) -> Second:
    short = subband_filter.create(bank.tiles, TAIL_SECONDS, "nlms", 1)
    history = max(len(short.shape) + 1, mismatch.TAPS + HOPS_PER_WINDOW)
    return Second(
        search=correlogram.create(),
        peak=cell(1.0),
        lag=cell(0),
        active=cell(0),
        aligned=alignment.create(bank, history, sharing=first),
        filter=short,
        mismatch=mismatch.create(bank.tiles),
        rest=Tiles(bank.tiles, 1, complex),
        mic_power=cell(0.0),
        rest_power=cell(0.0),
    )


@kernel
def restart(s: Second) -> None:
    """Forget the search, whose lags are wrong once the reference has slipped."""
    correlogram.restart(s.search)
    s.peak[0] = 1


@kernel
def seek(
    s: Second, first: SubbandFilter, search: DelaySearch, mic: Tiles, played_seconds: float
) -> None:
    """Correlate what the `first` filter leaves with the reference, at lags after its own."""
    its_turn = search.past.head[0] % delay.IDLE_STRIDE == 1  # The delay search's turn is 0.
    if played_seconds > EAGER_SECONDS and not its_turn:
        return
    first_lag = search.lag[0] // STRIDE
    nearest = min(first_lag + NEAREST, LAGS - 1)
    stop = min(first_lag + FURTHEST, LAGS)
    for tile in range(correlogram.TILES):
        s.rest[tile] = mic[tile] - first.echo[tile]
    correlogram.take(s.search, s.rest)
    correlogram.update(s.search, search.past, nearest, stop)
    lag, peak = correlogram.peak(s.search.steady_score, nearest, stop)
    quick_lag, quick_peak = correlogram.peak(s.search.quick_score, nearest, stop)
    if QUICK_WEIGHT * quick_peak > peak:
        lag, peak = quick_lag, QUICK_WEIGHT * quick_peak
    if peak > STARTING_PEAK:
        s.lag[0] = lag * STRIDE
    fall = PEAK_FALL * search.past.activity[lag]
    s.peak[0] = max(peak, (1 - fall) * s.peak[0])
    if s.lag[0] < nearest * STRIDE:  # The delay has jumped, and the first filter has taken over.
        s.peak[0] = peak


@inline
def follow(s: Second, first: SubbandFilter, hop: int, echo_detected: bool) -> None:
    """Start, move or stop the filter, as the search says."""
    if s.rest_power[0] > HARM * s.mic_power[0]:
        _start_over(s)
    was_active = s.active[0] > 0
    s.active[0] = echo_detected and s.peak[0] > (ENDING_PEAK if was_active else STARTING_PEAK)
    if not s.active[0]:
        for tile in range(len(first.other_misfit)):
            first.other_misfit[tile] = lanes(0.0)
        return
    moved = subband_filter.follow_lag(s.filter, s.aligned, hop, s.lag[0])
    if moved or not was_active:
        alignment.read_again(s.aligned)
        mismatch.expect_new_echo(s.mismatch)


@inline
def _start_over(s: Second) -> None:
    """The two filters can learn to cancel each other. The search then finds only that."""
    restart(s)
    s.filter.used_rows[0] = 0
    s.mic_power[0] = 0
    s.rest_power[0] = 0


@kernel
def remove_from(s: Second, first: SubbandFilter, bank: FilterBank, mic: Tiles) -> None:
    """Leave in `rest` what the first filter has to explain."""
    f = s.filter
    alignment.update(s.aligned, bank)
    subband_filter.use_rows(f, s.aligned.signals[0] * len(mic))
    heard = left = lanes(0.0)
    for tile in range(len(mic)):
        first.other_misfit[tile] = f.misfit[tile]
        f.echo[tile] = subband_filter.echo_through(f.weights, f.taps[tile], s.aligned, tile, 0)
        s.rest[tile] = mic[tile] - f.echo[tile]
        heard += power(mic[tile])
        left += power(s.rest[tile])
    s.mic_power[0] += HARM_PACE * (total(heard) - s.mic_power[0])
    s.rest_power[0] += HARM_PACE * (total(left) - s.rest_power[0])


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

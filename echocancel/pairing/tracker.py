"""Keeps the microphone paired with the right place in the reference. Only the audio moves it."""

from typing import NamedTuple

from ..compiled.kernels import inline, kernel
from ..stages.units import Cell, cell
from ..stages.verdict.states import Doubt
from . import place, search, states, timeline
from .locating import scan
from .place import AMPLE_DELAY, HEADROOM, PAST, Place
from .search import LONGEST_BLIND, NEAR, RANGE, Kind, Outcome, Search
from .states import CONDUCT, NO_EVENT, NO_MOVE, Event, State, Tables

# All times are in seconds.
TICK = 0.04  # The time between looks. It may be up to twice that, so that no short block is cut.
CERTAIN = 0.35  # A shorter stretch may be one vowel, which fits as well a pitch period away.
OFTEN = 0.4  # The time between wide searches at first.
RARELY = 2.0  # The time between them once they have long been in vain.
IN_VAIN = 2 * RANGE  # With a known path, that is after this much sound.
IN_VAIN_BLIND = 5.0  # With none it is sooner, since there may be no echo at all.
KEPT = 2.0  # This much of the reference stays behind a place that was sure. None is played twice.
NEVER_SURE = -(2**62)

FITS = 4.0  # A path that removes this ratio of power is at the right place.
HELPS = 1.1  # A path that removes less explains nothing of the mic.
HARMS = 0.8  # A path that makes the mic this much louder is at the wrong place.

# A search's budget for each second of the mic, in the unit of `search`'s work.
REAL_TIME = 20_000.0


class Tracker(NamedTuple):
    """The place, what is known of it, and the search for it."""

    place: Place
    search: Search
    tables: Tables
    budget: float  # With none, the place stays as it is given.
    state: Cell
    sound_seconds: Cell  # Of the mic's sound in this state.
    stretch_seconds: Cell  # Of the mic that a search may use.
    since_wide: Cell  # The seconds of its sound since the last wide search.
    sure_position: Cell  # The last one that was sure.
    looked_at: Cell  # This and the next are on the mic's clock.
    ticked_at: Cell


def create(
    samplerate: int, reach_seconds: float, budget: float, start: State, mic_waits: bool
) -> Tracker:
    return Tracker(
        place=place.create(samplerate, CONDUCT[start].doubt),
        search=search.create(samplerate, reach_seconds, mic_waits),
        tables=states.create_tables(),
        budget=budget,
        state=cell(int(start)),
        sound_seconds=cell(0.0),
        stretch_seconds=cell(0.0),
        since_wide=cell(0.0),
        sure_position=cell(NEVER_SURE),
        looked_at=cell(0),
        ticked_at=cell(0),
    )


@kernel
def look(t: Tracker) -> float:
    """Before each step, with a fresh `fit`. Returns the seconds since the last tick, or 0."""
    p = t.place
    clock = p.mic.end[0]
    seconds = 0.0
    if clock - t.ticked_at[0] >= place.frames(p, TICK):
        seconds = (clock - t.ticked_at[0]) / p.samplerate
        t.ticked_at[0] = clock
        _forget(t)
        if t.budget:
            _tick(t, seconds)
    budget = t.budget * (clock - t.looked_at[0]) / p.samplerate
    t.looked_at[0] = clock
    if search.is_busy(t.search):
        _follow_up(t, search.work(t.search, p, budget))
    return seconds


@kernel
def tell(t: Tracker, event: int) -> None:
    """The one place in which the state changes."""
    state = t.tables.moves[t.state[0], event]
    if state == NO_MOVE:
        return
    t.state[0] = state
    t.sound_seconds[0] = 0
    t.stretch_seconds[0] = 0
    if is_sure(t):
        t.sure_position[0] = t.place.position[0]
    if state == State.LOST:  # Music and prompts repeat, so the search starts nearby.
        t.since_wide[0] = 0
    search.cancel(t.search)
    t.place.orders.wants_path[0] = not is_sure(t)
    _report_doubt(t, 0.0)


@kernel
def cut(t: Tracker, position: int, unsure: int) -> None:
    """Drop the reference from this position on. `unsure` frames stay until others replace them."""
    timeline.cut(t.place.reference, position, unsure)
    scan.forget_chunks(t.search.locator.scan)
    search.cancel(t.search)


@inline
def is_sure(t: Tracker) -> bool:
    return bool(t.state[0] == State.SURE or t.state[0] == State.STEADY)


@inline
def _tick(t: Tracker, seconds: float) -> None:
    p, fit = t.place, t.place.fit
    if _is_paced(p) and (fit.resting[0] or _has_lost(t)):
        place.hand_over_set_back(p)
        if fit.resting[0]:
            tell(t, Event.REST.value)
    if not _has_reference(t) and not t.tables.urgent[t.state[0]]:
        return
    if fit.audible[0]:
        t.sound_seconds[0] += seconds
        t.since_wide[0] += seconds
    if fit.audible[0] or t.state[0] != State.PROPOSED:
        t.stretch_seconds[0] += seconds
    else:  # The proposed sound has yet to be heard.
        t.stretch_seconds[0] = TICK
    event = _watch(t, seconds) if is_sure(t) else _seek(t)
    if event != NO_EVENT and t.tables.moves[t.state[0], event] != NO_MOVE:
        tell(t, event)
    elif not is_sure(t):
        _report_doubt(t, fit.gain[0])


@inline
def _watch(t: Tracker, seconds: float) -> int:
    p, fit = t.place, t.place.fit
    if fit.audible[0] or not fit.playing[0]:  # Otherwise the player may have stalled here.
        t.sure_position[0] += place.frames(p, seconds)
    if fit.gain[0] > FITS and place.knows_path(p):
        t.sure_position[0] = p.position[0]
        place.keep_in_reach(p)
        return NO_EVENT
    if not fit.audible[0]:
        return NO_EVENT
    if fit.gain[0] < HARMS:
        has_all = place.ahead(p) < place.frames(p, AMPLE_DELAY)
        return Event.HARM_IN_REACH.value if has_all else Event.HARM.value
    if fit.gain[0] < HELPS and not fit.recognised[0] and place.ahead(p) > place.frames(p, NEAR):
        return Event.UNEXPLAINED.value
    return NO_EVENT


@inline
def _seek(t: Tracker) -> int:
    p, fit, state = t.place, t.place.fit, t.state[0]
    known = place.knows_path(p)
    if (known and fit.gain[0] > FITS) or (state == State.GUESSED and fit.recognised[0]):
        too_soon = state == State.PROPOSED and t.stretch_seconds[0] < CERTAIN
        return NO_EVENT if too_soon else Event.FIT.value
    if t.sound_seconds[0] > t.tables.timeout[state]:
        return Event.TIMEOUT.value
    in_vain = t.sound_seconds[0] > (IN_VAIN if known else IN_VAIN_BLIND)
    wide = t.since_wide[0] >= (RARELY if in_vain else OFTEN)
    wanted = fit.audible[0] and (wide or t.tables.urgent[state])
    if wanted and not search.is_busy(t.search) and _has_reference(t):
        _start_search(t, wide)
    return NO_EVENT


@inline
def _start_search(t: Tracker, wide: bool) -> None:
    s, seconds = t.search, t.stretch_seconds[0]
    if wide:
        t.since_wide[0] = 0
    if t.state[0] == State.GUESSED:
        search.start(s, Kind.BLIND.value, seconds, RANGE)
        return
    kind = Kind.PROPOSED.value if t.state[0] == State.PROPOSED else Kind.WITH_PATH.value
    has_path = place.knows_path(t.place) and t.state[0] != State.RESTED
    started = has_path and search.start(s, kind, seconds, RANGE if wide else NEAR)
    if wide and not started:
        _search_blindly(t)


@inline
def _follow_up(t: Tracker, outcome: int) -> None:
    s = t.search
    if s.kind[0] == Kind.BLIND:
        if outcome == Outcome.FOUND and t.state[0] == State.GUESSED:
            tell(t, Event.FIT.value)
    elif outcome == Outcome.FOUND and s.seconds[0] >= CERTAIN:
        tell(t, Event.FIT.value)
    elif outcome == Outcome.NOT_FOUND and s.span[0] > NEAR:
        _search_blindly(t)


@inline
def _search_blindly(t: Tracker) -> None:
    """Unless the canceller has the echo already."""
    fit = t.place.fit
    if not (fit.recognised[0] or (place.knows_path(t.place) and fit.detected[0])):
        search.start(t.search, Kind.BLIND.value, LONGEST_BLIND, RANGE)


@kernel
def _report_doubt(t: Tracker, gain: float) -> None:
    stands = t.state[0] == State.GREETING or (gain < FITS and _fears_echo(t))
    t.place.orders.doubt[0] = t.tables.doubt[t.state[0]] if stands else Doubt.NONE.value


@inline
def _fears_echo(t: Tracker) -> bool:
    """Whether echo may be coming that the canceller is not ready for."""
    p = t.place
    if t.sound_seconds[0] >= t.tables.doubt_seconds[t.state[0]]:
        return False
    if not p.fit.detected[0] and t.state[0] != State.GUESSED:
        return False
    headroom = place.frames(p, HEADROOM)
    start = p.position[0] - headroom - int(p.fit.delay[0])
    return not timeline.is_silent(p.reference, start, p.position[0] + headroom)


@inline
def _is_paced(p: Place) -> bool:
    """Whether the reference comes as it is played, so that its echo follows its newest frames."""
    return abs(place.ahead(p) - place.set_back(p)) < place.frames(p, NEAR)


@inline
def _has_lost(t: Tracker) -> bool:
    return bool(t.state[0] == State.LOST or t.state[0] == State.ADRIFT)


@inline
def _has_reference(t: Tracker) -> bool:
    """If nothing has been played of late, there is no place to keep or to find."""
    return timeline.holds_sound(t.place.reference)


@inline
def _forget(t: Tracker) -> None:
    p = t.place
    oldest = p.position[0] - place.frames(p, RANGE)
    oldest = max(oldest, min(t.sure_position[0], p.position[0]) - place.frames(p, KEPT))
    place.forget(p, oldest - place.frames(p, PAST))

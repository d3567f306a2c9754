"""Looks for the microphone's last moments in the reference, and moves the place there.

A search is a row of tasks, and `work` does as many as a budget allows. So it takes several blocks,
during which the place moves on, and none of them is slow.
"""

import math
from enum import IntEnum
from typing import NamedTuple

from ..compiled.kernels import inline, kernel
from ..stages.units import Cell, cell
from . import place
from .locating import locator, scan
from .locating.locator import Locator
from .locating.scan import BETTER, CLEAR
from .place import HEADROOM, LEAST_DELAY, Place

# All times are in seconds.
RANGE = 32.0  # A search reaches this far each way: 30, and a device's delay on top.
NEAR = 0.7  # This much of that is searched often.
SHORTEST = 0.12  # With a known path, a search needs this much of the mic.
LONGEST = 0.5  # It takes no more than this, since the place may have moved since.
SHORTEST_BLIND = 0.2  # A blind search, which has no path to go by, needs more.
LONGEST_BLIND = 1.5
SAME_PLACE = 0.0003  # The canceller follows a smaller error by itself.

LIKE = 0.17  # Chance does not reach this likeness, divided by the root of the seconds compared.

# The work of each task, in about the microseconds that it takes at 48 kHz.
LISTENING_WORK = 100  # For each second of the mic.
CHECKING_WORK = 130
SHARPENING_WORK = 60
SCANNING_WORK = 12
WHITENING_WORK = 110


class Kind(IntEnum):
    WITH_PATH = 0  # The place moves only to one that is clearly better.
    PROPOSED = 1  # Timing has chosen the place, so it gives way to any that is better.
    BLIND = 2  # Any echo is brought within the canceller's own reach.


class Task(IntEnum):
    NONE = 0
    LISTEN = 1
    CHECK_HERE = 2
    START_SCAN = 3
    SCAN = 4
    CHECK_PEAK = 5
    MOVE = 6


class Outcome(IntEnum):
    NONE = 0
    FOUND = 1  # The place is now right.
    NOT_FOUND = 2


class Search(NamedTuple):
    """The search that is under way."""

    locator: Locator
    reach: int  # In frames: the longest delay that the canceller finds by itself.
    mic_waits: int  # Whether the mic waits for the reference, so that the place may pass its end.
    task: Cell  # The next one.
    kind: Cell
    seconds: Cell  # Of the mic.
    span: Cell  # In seconds: how far it looks each way.
    credit: Cell  # The work that may still be done. A long task leaves a debt.
    listened_at: Cell  # On the mic's clock. The locator's positions are as of that moment.
    likeness_here: Cell
    # The rest tells `faults` of the last echo that a blind search has found.
    echo_offset: Cell  # Its position, less the mic's clock.
    echo_ringing: Cell
    sighted: Cell  # Whether it is new.


def create(samplerate: int, reach_seconds: float, mic_waits: bool) -> Search:
    return Search(
        locator=locator.create(samplerate),
        reach=round(reach_seconds * samplerate),
        mic_waits=int(mic_waits),
        task=cell(int(Task.NONE)),
        kind=cell(int(Kind.BLIND)),
        seconds=cell(0.0),
        span=cell(0.0),
        credit=cell(0.0),
        listened_at=cell(0),
        likeness_here=cell(0.0),
        echo_offset=cell(0.0),
        echo_ringing=cell(0.0),
        sighted=cell(0),
    )


@inline
def is_busy(s: Search) -> bool:
    return bool(s.task[0] != Task.NONE)


@kernel
def start(s: Search, kind: int, seconds: float, span: float) -> bool:
    """Look for the mic's last `seconds`. Returns whether they are enough to go by."""
    blind = kind == Kind.BLIND
    if seconds < (SHORTEST_BLIND if blind else SHORTEST):
        return False
    s.kind[0] = kind
    s.seconds[0] = min(seconds, LONGEST_BLIND if blind else LONGEST)
    s.span[0] = span
    s.task[0] = Task.LISTEN
    return True


@inline
def cancel(s: Search) -> None:
    s.task[0] = Task.NONE


@kernel
def work(s: Search, p: Place, budget: float) -> int:
    """Returns an `Outcome`, which is NONE until the search ends."""
    s.credit[0] = min(s.credit[0], 0.0) + budget
    outcome = Outcome.NONE.value
    while is_busy(s) and s.credit[0] > 0 and outcome == Outcome.NONE:
        task = s.task[0]
        if task == Task.LISTEN:
            _listen(s, p)
        elif task == Task.CHECK_HERE:
            outcome = _check_here(s, p)
        elif task == Task.START_SCAN:
            _start_scan(s, p)
        elif task == Task.SCAN:
            _scan(s, p)
        elif task == Task.CHECK_PEAK:
            outcome = _check_peak(s, p)
        else:
            _move(s, p)
            outcome = Outcome.FOUND.value
    if outcome != Outcome.NONE:
        cancel(s)
    return outcome


@inline
def _listen(s: Search, p: Place) -> None:
    s.listened_at[0] = p.mic.end[0]
    locator.listen(s.locator, p.mic, p.mic.end[0], place.frames(p, s.seconds[0]))
    s.credit[0] -= LISTENING_WORK * s.seconds[0]
    s.task[0] = Task.START_SCAN if s.kind[0] == Kind.BLIND else Task.CHECK_HERE


@inline
def _check_here(s: Search, p: Place) -> int:
    locator.check(s.locator, p.reference, _expected(s, p), p.fit.path)
    s.likeness_here[0] = s.locator.likeness[0]
    s.credit[0] -= CHECKING_WORK
    s.task[0] = Task.START_SCAN
    if s.kind[0] == Kind.WITH_PATH and _is_like(s) and p.fit.gain[0] > 1:
        return Outcome.FOUND.value
    return Outcome.NONE.value


@inline
def _start_scan(s: Search, p: Place) -> None:
    """The likeliest span comes first. After a pause of the mic, the echo is of the newest push."""
    lo, reference = s.locator, p.reference
    position = _position_then(s, p)
    end = reference.end[0] - (p.mic.end[0] - s.listened_at[0])
    if s.kind[0] == Kind.BLIND:
        locator.start_blind_scan(lo)
        locator.add_span(lo, reference, position - s.reach, position)
        _add_around(s, p, position, RANGE)
        locator.add_span(lo, reference, end - s.reach, end)
    else:
        locator.start_scan(lo, p.fit.path)
        delay = int(p.fit.delay[0])
        _add_around(s, p, position - delay, NEAR)
        if place.ahead(p) > place.frames(p, NEAR):
            _add_around(s, p, end - delay, NEAR)
        if place.set_back(p) > place.frames(p, NEAR):
            _add_around(s, p, position + place.set_back(p) - delay, NEAR)
        _add_around(s, p, position - delay, min(s.span[0], RANGE / 8))
        _add_around(s, p, position - delay, s.span[0])
    s.credit[0] -= SHARPENING_WORK
    s.task[0] = Task.SCAN


@inline
def _scan(s: Search, p: Place) -> None:
    if scan.is_done(s.locator.scan):
        s.task[0] = Task.CHECK_PEAK
    else:
        s.credit[0] -= SCANNING_WORK + WHITENING_WORK * locator.scan_on(s.locator, p.reference)


@inline
def _check_peak(s: Search, p: Place) -> int:
    lo, peak = s.locator, s.locator.scan.peak
    s.task[0] = Task.MOVE
    if s.kind[0] == Kind.BLIND:
        return Outcome.NONE.value if peak.clarity[0] >= CLEAR else Outcome.NOT_FOUND.value
    if peak.height[0] == 0:
        return Outcome.NOT_FOUND.value
    locator.check(lo, p.reference, peak.position[0], p.fit.path)
    s.credit[0] -= CHECKING_WORK
    margin = 1.0 if s.kind[0] == Kind.PROPOSED else BETTER
    is_worse = _has_moved(s, p) and lo.likeness[0] < margin * s.likeness_here[0]
    return Outcome.NOT_FOUND.value if is_worse or not _is_like(s) else Outcome.NONE.value


@inline
def _move(s: Search, p: Place) -> None:
    lo, peak = s.locator, s.locator.scan.peak
    if s.kind[0] != Kind.BLIND:
        if _has_moved(s, p) or s.kind[0] == Kind.PROPOSED:
            place.jump(p, _expected(s, p) - lo.exact_position[0])
        return
    s.echo_offset[0] = peak.position[0] - s.listened_at[0]
    s.echo_ringing[0] = peak.ringing[0]
    s.sighted[0] = 1
    delay = int(_position_then(s, p) - peak.position[0])
    if 0 <= delay <= s.reach:
        return
    spare = place.ahead(p) + delay  # How much of the reference has come after this echo's.
    headroom = min(min(place.frames(p, HEADROOM), s.reach // 10), spare)
    if spare >= 0 or s.mic_waits:
        place.start_over(p, max(headroom, place.frames(p, LEAST_DELAY)) - delay)


@inline
def _position_then(s: Search, p: Place) -> int:
    """When the search listened, had the place been as it is now."""
    return int(p.position[0] - (p.mic.end[0] - s.listened_at[0]))


@inline
def _expected(s: Search, p: Place) -> float:
    """Where the known path says that the mic's stretch ends in the reference."""
    return float(_position_then(s, p) - p.fit.delay[0])


@inline
def _has_moved(s: Search, p: Place) -> bool:
    return bool(abs(_expected(s, p) - s.locator.exact_position[0]) > SAME_PLACE * p.samplerate)


@inline
def _is_like(s: Search) -> bool:
    return bool(s.locator.likeness[0] > LIKE / math.sqrt(s.seconds[0]))


@inline
def _add_around(s: Search, p: Place, position: int, seconds: float) -> None:
    frames = place.frames(p, seconds)
    locator.add_span(s.locator, p.reference, position - frames, position + frames)

"""Notices a reference that cannot be of use: one that comes after its echo, or that is not it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compiled.kernels import inline, kernel
from ..limits import MAX_HOLDBACK_MS, REACH_SECONDS
from ..stages.units import Cell, cell, db
from . import place, timeline
from .locating.scan import RINGS_DB, energy
from .place import Place
from .search import Search

# All times are in seconds.
ARRIVAL_TICKS = 48  # The pushes of this many ticks cover the stretch that a search compares.
NO_ARRIVAL = -(2**62)
SIGHTINGS = 3  # Fewer may come from a pause of the mic.
SIGHTINGS_IN_MEAN = 10
# A headset that plays its own mic back also gives a reference that follows the mic. But that sound
# has crossed no room, and follows within MONITOR_DELAY. If it may be that, it must ring clearly.
MONITOR_DELAY = 0.1
CLEARLY_RINGS_DB = 2.0
LATENESS_LAPSES = 30.0  # After this much of the reference's sound without a sighting.
LEAST_LATENESS = 0.005
# A longer burst may be still to come, so the hold-back that is advised has room for it.
ADVICE_FACTOR = 1.5
ADVICE_MARGIN_MS = 100
ADVICE_STEP_MS = 50

UNMATCHED = 15.0  # The reference must have played this long, and no echo of it been found.
# A reference at the wrong rate piles up, and the place falls behind what is being played.
STREAMING = 0.3  # So while pushes come this often, the newest one is taken to be playing.
FRESH = 3.0  # Otherwise the place counts, for this long after a push.
SOUND = db(-20)  # A push has sound if it reaches this share of the loudest one's power.
LOUDEST_MEMORY = 10.0
LOUD_SHARE = 0.75  # An echo keeps the mic loud for more of the time than a conversation does.
CONTRAST = 0.25  # The mic is loud for this much less of the time while nothing plays.
LEAST_IDLE = 2.0  # With less time in which nothing plays, only the pace can tell.
WRONG_PACE = 0.03  # No clock is off by this share, and any two usual rates differ by more.
MEMORY = 120.0


class Lateness(NamedTuple):
    """When the last pushes came, and whether their echo had been heard by then."""

    # [tick % ARRIVAL_TICKS]: the mic's clock at the latest push, less the position that it got.
    arrivals: NDArray[np.int64]
    tick: Cell
    sightings: Cell  # How often a search has found the mic's sound in a push that came after it.
    ringing: Cell  # The mean of those finds, in dB. A room makes it positive.
    frames: Cell  # The most by which a push has come after its echo.
    age: Cell


class Mismatch(NamedTuple):
    """Seconds since echo was last found. They fade with MEMORY."""

    playing: Cell
    loud_playing: Cell
    idle: Cell
    loud_idle: Cell
    elapsed: Cell
    pushed: Cell
    # These are not reset by echo.
    loudest_push: Cell  # A power.
    since_push: Cell
    since_sound: Cell


class Faults(NamedTuple):
    lateness: Lateness
    mismatch: Mismatch


def create() -> Faults:
    arrivals = np.full(ARRIVAL_TICKS, NO_ARRIVAL, np.int64)
    return Faults(
        lateness=Lateness(
            arrivals,
            tick=cell(0),
            sightings=cell(0),
            ringing=cell(0.0),
            frames=cell(0),
            age=cell(0.0),
        ),
        mismatch=Mismatch(*(cell(0.0) for _ in Mismatch._fields)),
    )


@inline
def note_push(f: Faults, p: Place, frames: int) -> None:
    """These `frames` have just been placed at the reference's end."""
    arrivals, tick = f.lateness.arrivals, f.lateness.tick[0]
    arrivals[tick] = max(arrivals[tick], p.mic.end[0] - (p.reference.end[0] - frames))
    f.mismatch.pushed[0] += frames / p.samplerate
    f.mismatch.since_push[0] = 0


@kernel
def tick(f: Faults, p: Place, s: Search, seconds: float) -> None:
    _follow_lateness(f.lateness, p, s, seconds)
    _follow_mismatch(f.mismatch, p, seconds)


@inline
def late_ms(f: Faults, p: Place) -> float:
    late = f.lateness
    is_doubtful = _may_be_monitor(late, p) and not _is_loud_while_playing(f.mismatch)
    needed = CLEARLY_RINGS_DB if is_doubtful else RINGS_DB
    if late.sightings[0] < SIGHTINGS or late.ringing[0] < needed:
        return 0.0
    return float(1000 * late.frames[0] / p.samplerate)


@inline
def advised_holdback_ms(f: Faults, p: Place, holdback: int) -> int:
    """It is 0 if the present one will do."""
    if late_ms(f, p) == 0:
        return 0
    needed = 1000 * holdback / p.samplerate + ADVICE_FACTOR * late_ms(f, p) + ADVICE_MARGIN_MS
    return min(ADVICE_STEP_MS * (int(needed) // ADVICE_STEP_MS + 1), MAX_HOLDBACK_MS)


@kernel
def is_mismatched(f: Faults, p: Place) -> bool:
    """Whether the mic is loud just when the reference plays, and yet hears something else."""
    m = f.mismatch
    if m.playing[0] < UNMATCHED or not _is_loud_while_playing(m):
        return False
    if _may_be_monitor(f.lateness, p) or late_ms(f, p) > 0:
        return False
    if m.idle[0] < LEAST_IDLE:
        return bool(abs(m.pushed[0] - m.elapsed[0]) > WRONG_PACE * m.elapsed[0])
    return bool(m.loud_idle[0] / m.idle[0] < m.loud_playing[0] / m.playing[0] - CONTRAST)


@inline
def _may_be_monitor(late: Lateness, p: Place) -> bool:
    return bool(0 < late.frames[0] < place.frames(p, MONITOR_DELAY))


@inline
def _is_loud_while_playing(m: Mismatch) -> bool:
    return bool(m.loud_playing[0] >= LOUD_SHARE * m.playing[0])


@inline
def _follow_lateness(late: Lateness, p: Place, s: Search, seconds: float) -> None:
    late.age[0] += seconds * p.fit.playing[0]
    if late.age[0] > LATENESS_LAPSES:
        late.sightings[0] = 0
        late.frames[0] = 0
    if s.sighted[0]:
        s.sighted[0] = 0
        latest = NO_ARRIVAL
        for n in range(ARRIVAL_TICKS):
            latest = max(latest, late.arrivals[n])
        frames = latest + int(s.echo_offset[0])
        if frames > place.frames(p, LEAST_LATENESS):
            late.sightings[0] += 1
            share = 1 / min(late.sightings[0], SIGHTINGS_IN_MEAN)
            late.ringing[0] += share * (s.echo_ringing[0] - late.ringing[0])
            late.frames[0] = max(late.frames[0], frames)
            late.age[0] = 0
    late.tick[0] = (late.tick[0] + 1) % ARRIVAL_TICKS
    late.arrivals[late.tick[0]] = NO_ARRIVAL


@inline
def _follow_mismatch(m: Mismatch, p: Place, seconds: float) -> None:
    fit = p.fit
    m.since_push[0] += seconds
    is_fresh = m.since_push[0] < FRESH
    plays = fit.playing[0] > 0 and is_fresh
    if fit.detected[0] == 0 and m.since_push[0] < STREAMING:
        plays = _newest_has_sound(m, p, seconds)
    m.since_sound[0] = 0 if plays or (fit.playing[0] and is_fresh) else m.since_sound[0] + seconds
    playing = seconds * plays
    idle = seconds * (m.since_sound[0] > REACH_SECONDS)
    keep = 0.0 if fit.detected[0] else 1 - seconds / MEMORY
    m.playing[0] = keep * (m.playing[0] + playing)
    m.loud_playing[0] = keep * (m.loud_playing[0] + playing * fit.audible[0])
    m.idle[0] = keep * (m.idle[0] + idle)
    m.loud_idle[0] = keep * (m.loud_idle[0] + idle * fit.audible[0])
    m.elapsed[0] = keep * (m.elapsed[0] + seconds)
    m.pushed[0] *= keep


@inline
def _newest_has_sound(m: Mismatch, p: Place, seconds: float) -> bool:
    newest = p.reference.left
    timeline.read_mix(p.reference, p.reference.end[0] - len(newest), 1.0, newest)
    power = energy(newest)
    m.loudest_push[0] = max(power, m.loudest_push[0] * (1 - seconds / LOUDEST_MEMORY))
    return bool(power > SOUND * m.loudest_push[0])

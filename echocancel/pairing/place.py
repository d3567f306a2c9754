"""The place in the reference that meets the microphone, and the only ways to move it."""

import math
from typing import NamedTuple

from ..compiled.kernels import inline, kernel
from ..compiled.tiles import aligned_zeros
from ..limits import MAX_QUEUE_SECONDS
from ..stages.units import Cell, Samples, cell
from ..stages.verdict.states import Doubt
from . import link, tape, timeline
from .link import Fit, Orders
from .timeline import Timeline

# All times are in seconds.
STEP = 0.04  # The canceller is given at most this much at a time.
PAST = 2.0  # After a move, the canceller is given this much of the reference's past again.
HEADROOM = 0.1  # An echo is given this delay when nothing is known of it.
LEAST_DELAY = 0.005  # With less, the start of the echo would fall before the filter's first tap.
AMPLE_DELAY = 0.03  # A slip leaves at least this delay, for jitter.
MOST_DELAY = 1.1  # This is just inside the canceller's own reach.
SAME_PLACE = 0.005  # A smaller jump only confirms the place.
LONGEST_PAST = 60  # The tape has this much room beside the queue, which an interruption can fill.
MIC_KEPT = 1.6  # This covers the longest stretch that a search compares.
NO_DELAY = -1e9  # A change that leaves the canceller no delay at all.


class Place(NamedTuple):
    """The reference, the mic's last seconds, and the position that pairs the two."""

    samplerate: int
    reference: Timeline
    mic: Timeline  # Its end is the clock: the number of the mic's frames so far.
    position: Cell  # This frame of the reference meets the mic's next one.
    due: Cell  # The position that would be right if the reference were played without lateness.
    played: Samples  # The reference for the present step. Stereo is interleaved.
    fit: Fit
    orders: Orders


def create(samplerate: int, doubt: Doubt = Doubt.NONE) -> Place:
    reference = tape.create((MAX_QUEUE_SECONDS + LONGEST_PAST) * samplerate)
    mic = tape.create(round((MIC_KEPT + 3 * STEP) * samplerate), stereo=False)
    return Place(
        samplerate=samplerate,
        reference=timeline.create(reference),
        mic=timeline.create(mic),
        position=cell(0),
        due=cell(0),
        played=aligned_zeros(2 * step_frames(samplerate)),
        fit=link.create_fit(),
        orders=link.create_orders(doubt),
    )


def step_frames(samplerate: int) -> int:
    return round(STEP * samplerate)


@inline
def frames(p: Place, seconds: float) -> int:
    return math.floor(seconds * p.samplerate + 0.5)


@inline
def ahead(p: Place) -> int:
    """Frames of the reference that wait. It is negative while silence stands in for them."""
    return int(p.reference.end[0] - p.position[0])


@inline
def set_back(p: Place) -> int:
    """The frames by which the position lags, because the loudspeaker does."""
    return int(p.due[0] - p.position[0])


@inline
def knows_path(p: Place) -> bool:
    return bool(p.fit.path_number[0] > 0)


@kernel
def advance(p: Place, mic: Samples) -> int:
    """Take a step, once the orders have been obeyed. Returns the channels that `played` has."""
    orders = p.orders
    orders.resend[0] = 0
    orders.delay_change[0] = 0
    orders.recall[0] = 0
    orders.reconsider[0] = 0
    channels = timeline.read(p.reference, p.position[0], len(mic), p.played)
    timeline.append(p.mic, mic, 1)
    p.position[0] += len(mic)
    p.due[0] += len(mic)
    return channels


@inline
def resend(p: Place, count: int) -> None:
    """Give the canceller the last `count` frames of the reference again, as they came late."""
    p.orders.resend[0] = max(p.orders.resend[0], min(count, frames(p, PAST)))


@kernel
def shift(p: Place, by: int) -> None:
    """Move because the streams' timing has changed. The canceller keeps its delay."""
    p.due[0] += by
    _move(p, by, 0.0)


@kernel
def slip(p: Place, by: int) -> None:
    """Shift, with the canceller's delay making up for it. Backwards, only as far as that allows."""
    if p.fit.detected[0] and knows_path(p):
        by = max(by, min(frames(p, AMPLE_DELAY) - int(p.fit.delay[0]), 0))
    if by:
        p.due[0] += by
        _move(p, by, float(by))


@kernel
def jump(p: Place, late: float) -> None:
    """The known path's echo comes `late` frames later than it did.

    The delay stays the least that was seen, so that the next reply is not expected too late.
    """
    by = -math.floor(late + 0.5)
    if by > 0:
        spare = max(int(p.fit.delay[0]) - frames(p, LEAST_DELAY), 0)
        by = 0 if by <= spare else max(by - spare, min(by, ahead(p)))
    _move(p, by, late + by)
    p.orders.recall[0] = 1
    if abs(late) > frames(p, SAME_PLACE):
        p.orders.reconsider[0] = 1


@kernel
def start_over(p: Place, by: int) -> None:
    """Move to an echo whose path is not known. The canceller finds the rest of its delay."""
    _move(p, by, NO_DELAY)


@inline
def start_reply(p: Place, lateness: int) -> None:
    """The reference's next frame is due now, and is expected to be played this much later."""
    timeline.pause_until(p.reference, p.position[0] + lateness)
    p.due[0] = p.reference.end[0]


@inline
def catch_up(p: Place, lateness: int) -> None:
    """Skip what is set back by more than `lateness`. Nothing of it is being played."""
    p.position[0] = max(p.position[0], p.due[0] - lateness)


@kernel
def hand_over_set_back(p: Place) -> None:
    """Let the canceller's delay stand for the set-back, if it can. It then sees an earlier echo."""
    by = min(set_back(p), ahead(p))
    if by > 0 and by + p.fit.delay[0] < frames(p, MOST_DELAY):
        _move(p, by, float(by))


@kernel
def keep_in_reach(p: Place) -> None:
    """Drift would carry the delay out of the canceller's range."""
    step = frames(p, 2 * LEAST_DELAY)
    if p.fit.delay[0] < LEAST_DELAY * p.samplerate and ahead(p) >= step:
        _move(p, step, float(step))
    elif p.fit.delay[0] > MOST_DELAY * p.samplerate:
        _move(p, -frames(p, HEADROOM), float(-frames(p, HEADROOM)))


@kernel
def forget(p: Place, before: int) -> None:
    """Let go of the reference before this position, and of the mic's older sound."""
    reference = p.reference
    timeline.forget(p.mic, p.mic.end[0] - frames(p, MIC_KEPT))
    timeline.forget(reference, before)
    # What an interruption has dropped stays on the tape for as long as any earlier frame does.
    held = timeline.offset_at(reference, p.position[0]) - timeline.first_offset(reference)
    if held > frames(p, LONGEST_PAST - PAST):
        timeline.forget(reference, p.position[0])


@kernel
def _move(p: Place, by: int, delay_change: float) -> None:
    p.position[0] += by
    p.due[0] = max(p.due[0], p.position[0])
    p.fit.delay[0] = max(p.fit.delay[0] + delay_change, 0.0)
    p.orders.delay_change[0] += delay_change
    resend(p, frames(p, PAST))

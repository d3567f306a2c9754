"""What the order of pushes and mic blocks says of the place. The microphone is the only clock.

It knows two things for certain: no sound is played before it is pushed, and none twice.
"""

from typing import NamedTuple

from ..compiled.kernels import inline, kernel
from ..compiled.threads import acquire, publish
from ..limits import UTTERANCE_GAP_SECONDS
from ..stages.units import Cell, cell
from . import place, timeline, tracker
from .place import Place
from .queue import Queue
from .search import NEAR
from .states import Event, State
from .tracker import Tracker

# All times are in seconds.
BUFFER = 0.12  # A player may bridge this much lateness. Beyond it, the player has run dry.
RECOVERY = 0.02  # This much lateness is forgotten for each second of the reference.
BURST = 0.3  # More of the reference between two blocks of the mic may mean that the mic paused.
LONGEST_BLOCK = 0.2  # A longer block of the mic counts as this long.
BLOCK_MEMORY = 0.95  # After a shorter block, this share of the remembered length stays.
HEAD_START = 1.0  # This much, if pushed before the mic's first block, may have been played.
NONE = -1


class Timing(NamedTuple):
    """What has been seen of the pushes and of the mic's blocks. All lengths are in frames."""

    holdback: int  # By which the caller delays the mic, so that a push may be that much later.
    pushes: Cell  # How many have been seen.
    interrupted_at: Cell  # The offset of the last interruption that has been seen.
    utterance: Cell  # The offset at which the present one started, or NONE after an interruption.
    reply_start: Cell  # The position of a reply that has yet to be proposed, or NONE.
    lateness: Cell  # Of the pushes, added up.
    largest_burst: Cell  # The most that has come between two blocks of the mic, in this reply.
    block: Cell  # The length of the mic's longer blocks.
    set_back: Cell  # How late the present utterance is played, as far as that is sure.
    last_set_back: Cell  # The same for the one before.
    usual_set_back: Cell  # What the next one is expected to have.


def create(holdback: int) -> Timing:
    return Timing(
        holdback=holdback,
        pushes=cell(0),
        interrupted_at=cell(0),
        utterance=cell(NONE),
        reply_start=cell(NONE),
        lateness=cell(0.0),
        largest_burst=cell(0),
        block=cell(0),
        set_back=cell(0),
        last_set_back=cell(0),
        usual_set_back=cell(0),
    )


@kernel
def before_block(g: Timing, t: Tracker, q: Queue, frames: int) -> int:
    """Place what has been pushed since the mic's last block. Returns how many frames that is."""
    p, reference = t.place, t.place.reference
    if tracker.is_sure(t):
        g.set_back[0] = place.set_back(p)
    # In this order, nothing that follows an interruption is seen without the interruption.
    written = acquire(q.tape.written, 0)
    interrupted_at = acquire(q.pushes.interrupted_at, 0)
    pushes = acquire(q.pushes.completed, 0)
    if interrupted_at > g.interrupted_at[0]:
        _take(g, t, interrupted_at - reference.taken[0])
        _interrupt(g, t)
        g.interrupted_at[0] = interrupted_at
    burst = max(written - reference.taken[0], 0)
    _take(g, t, burst)

    if g.reply_start[0] != NONE and g.reply_start[0] < p.position[0] + frames:
        _propose(g, t, frames, pushes - g.pushes[0])
    elif 0 < 2 * g.largest_burst[0] < burst and burst > place.frames(p, BURST):
        # It is speech yet to be played, or speech that was played while the mic paused.
        tracker.tell(t, Event.BACKLOG.value)
    g.pushes[0] = pushes
    g.largest_burst[0] = max(g.largest_burst[0], burst)
    g.block[0] = max(frames, int(BLOCK_MEMORY * g.block[0] + 0.5))
    return int(burst)


@kernel
def after_step(g: Timing, p: Place, q: Queue) -> None:
    """Tell the reference's thread how far the sound has come."""
    reference = p.reference
    heard = min(p.position[0] - int(p.fit.echo_delay[0]) + g.holdback, p.due[0])
    ended = g.utterance[0] == NONE or _pause(p) > place.frames(p, UTTERANCE_GAP_SECONDS)
    publish(q.progress.played, 0, timeline.offset_at(reference, p.position[0]))
    publish(q.progress.heard, 0, timeline.offset_at(reference, heard))
    publish(q.progress.utterance, 0, g.utterance[0])
    publish(q.progress.next_utterance, 0, reference.taken[0] if ended else NONE)


@kernel
def _take(g: Timing, t: Tracker, frames: int) -> None:
    if frames <= 0:
        return
    p = t.place
    if g.utterance[0] == NONE or _pause(p) > _buffer(g, p):
        _start_reply(g, t)
    missed = _allow_for_lateness(g, t)
    timeline.extend(p.reference, frames)
    place.resend(p, missed)
    g.lateness[0] = max(g.lateness[0] - RECOVERY * frames, 0.0)


@inline
def _buffer(g: Timing, p: Place) -> int:
    """Pushes that are later than this follow a pause."""
    return place.frames(p, BUFFER) + g.holdback


@inline
def _pause(p: Place) -> int:
    """For how long the player has had nothing new."""
    return int(p.due[0] - p.reference.end[0])


@inline
def _start_reply(g: Timing, t: Tracker) -> None:
    """Sound cannot start before it is pushed, so that moment is the first guess."""
    p = t.place
    pause = _pause(p)
    interrupted = g.utterance[0] == NONE
    if interrupted or pause > place.frames(p, UTTERANCE_GAP_SECONDS):
        g.utterance[0] = p.reference.taken[0]
        _learn_set_back(g, p)
    if (interrupted or t.state[0] == State.ADRIFT) and pause > _buffer(g, p):
        # A search may have moved us back into a finished reply.
        place.catch_up(p, g.usual_set_back[0])
    place.start_reply(p, g.usual_set_back[0])
    g.reply_start[0] = p.reference.end[0]
    g.largest_burst[0] = 0


@inline
def _learn_set_back(g: Timing, p: Place) -> None:
    """A loudspeaker that was late twice is expected to be so again, if that is beyond NEAR."""
    least = min(g.set_back[0], g.last_set_back[0])
    g.usual_set_back[0] = least if least > place.frames(p, NEAR) else 0
    g.last_set_back[0] = g.set_back[0]


@inline
def _allow_for_lateness(g: Timing, t: Tracker) -> int:
    """Returns how many frames of a push have still missed their turn."""
    p = t.place
    late = -place.ahead(p)
    if late <= 0:
        return 0
    if g.lateness[0] + late > _buffer(g, p):
        # A player that keeps running dry has filled in silence each time.
        timeline.pause_until(p.reference, p.position[0])
    elif tracker.is_sure(t) or late > g.block[0]:
        place.slip(p, -late)
    missed = max(-place.ahead(p), 0)
    # Lateness that stays is counted once.
    g.lateness[0] = min(g.lateness[0] + late - missed, 2.0 * _buffer(g, p))
    return missed


@inline
def _interrupt(g: Timing, t: Tracker) -> None:
    """A slow loudspeaker plays on from its buffer. The mic comes in blocks, so one more may too."""
    p = t.place
    unsure = min(g.block[0], place.frames(p, LONGEST_BLOCK))
    tracker.cut(t, p.position[0] + min(g.usual_set_back[0], place.set_back(p)), unsure)
    g.utterance[0] = NONE
    g.reply_start[0] = NONE


@inline
def _propose(g: Timing, t: Tracker, frames: int, pushes: int) -> None:
    """A reply is expected to start in the mic's block of these `frames`."""
    p = t.place
    g.reply_start[0] = NONE
    tracker.tell(t, Event.PROPOSAL.value)
    spare = place.ahead(p) - frames
    if spare < 0 and pushes > 0:
        # It began within this long block: at most what has been pushed can have been played.
        place.shift(p, spare)
    elif p.mic.end[0] == 0 and pushes > 2 and spare > place.frames(p, BUFFER):
        if spare < place.frames(p, HEAD_START):
            place.shift(p, spare)
        tracker.tell(t, Event.BACKLOG.value)

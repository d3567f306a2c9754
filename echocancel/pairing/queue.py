"""The side of a pair that takes the reference. It brings it to the mic's rate, and onto the tape.

Its thread shares only the tape and two records of numbers with the mic's thread.
"""

from typing import NamedTuple

from .. import resampler
from ..compiled.kernels import entry, inline, kernel
from ..compiled.threads import acquire, publish
from ..compiled.tiles import aligned_zeros
from ..limits import MAX_QUEUE_SECONDS, MAX_SAMPLERATE, MIN_SAMPLERATE
from ..resampler import Filter
from ..stages.units import Cell, Samples, cell
from . import tape, timeline
from .tape import Tape

PORTION = 256  # A push is taken this many frames at a time.
WIDEST_RATIO = MAX_SAMPLERATE // MIN_SAMPLERATE


class Pushes(NamedTuple):
    """Published by the reference's thread, beside the tape's `written`."""

    completed: Cell  # How many there have been.
    interrupted_at: Cell  # The offset before which no more is to be played.
    dropped_frames: Cell


class Progress(NamedTuple):
    """Published by the mic's thread. All are offsets on the tape."""

    played: Cell  # The canceller has been given those before this.
    heard: Cell  # Those before this have come out of the loudspeaker.
    utterance: Cell  # The present utterance started here.
    next_utterance: Cell  # A push that starts here starts another. It is -1 in an utterance.


class Queue(NamedTuple):
    """Apart from `progress`, only the reference's thread writes this."""

    samplerate: int
    tape: Tape
    pushes: Pushes
    progress: Progress
    source_rate: Cell
    filter: Filter
    channels: Cell  # Of the filter's past: 1 or 2.
    left: Samples  # The filter's past, and then the portion that is being converted.
    right: Samples
    converted_left: Samples
    converted_right: Samples


def create(samplerate: int, target: Tape) -> Queue:
    longest = 2 * resampler.REACH * WIDEST_RATIO + PORTION
    most_converted = PORTION * samplerate // MIN_SAMPLERATE + 1
    return Queue(
        samplerate=samplerate,
        tape=target,
        pushes=Pushes(completed=cell(0), interrupted_at=cell(0), dropped_frames=cell(0)),
        progress=Progress(played=cell(0), heard=cell(0), utterance=cell(0), next_utterance=cell(0)),
        source_rate=cell(0),
        filter=resampler.create(),
        channels=cell(1),
        left=aligned_zeros(longest),
        right=aligned_zeros(longest),
        converted_left=aligned_zeros(most_converted),
        converted_right=aligned_zeros(most_converted),
    )


@entry
def push(q: Queue, audio: Samples, channels: int, samplerate: int, complete: bool) -> int:
    """Returns how many samples were unusable. A push may come in parts, and the last is `complete`.

    Another rate than the mic's delays the reference by half of the filter's width, about 1 ms.
    """
    if samplerate != q.source_rate[0]:
        _start_converting(q, samplerate)
    past = 0 if samplerate == q.samplerate else q.filter.width[0] - 1
    kept = 2 if channels == 2 else 1
    if kept > q.channels[0]:
        tape.copy(q.left[:past], q.right)
    q.channels[0] = kept
    frames = len(audio) // channels
    unusable = 0
    for start in range(0, frames, PORTION):
        count = min(PORTION, frames - start)
        portion = audio[start * channels :]
        unusable += timeline.split(portion, channels, q.left[past : past + count], q.right[past:])
        if past:
            _write(q, q.converted_left, q.converted_right, _convert(q, count))
        else:
            _write(q, q.left, q.right, count)
    if complete:
        publish(q.pushes.completed, 0, q.pushes.completed[0] + 1)
        tape.show(q.tape)
    return unusable


@entry
def interrupt(q: Queue) -> int:
    """Drop what has not been played. Returns the frames of its utterance that have been heard."""
    start = acquire(q.progress.utterance, 0)
    next_start = acquire(q.progress.next_utterance, 0)
    superseded = start < q.pushes.interrupted_at[0] or 0 <= next_start < q.tape.end[0]
    heard = 0 if superseded else max(acquire(q.progress.heard, 0) - start, 0)
    publish(q.pushes.interrupted_at, 0, q.tape.end[0])
    _forget_past(q)
    return heard


@entry
def unheard_frames(q: Queue) -> int:
    return int(q.tape.end[0] - max(acquire(q.progress.heard, 0), q.pushes.interrupted_at[0]))


@entry
def dropped_frames(q: Queue) -> int:
    return int(q.pushes.dropped_frames[0])


@kernel
def _start_converting(q: Queue, samplerate: int) -> None:
    q.source_rate[0] = samplerate
    if samplerate != q.samplerate:
        resampler.design(q.filter, samplerate, q.samplerate, 1)
    _forget_past(q)


@inline
def _forget_past(q: Queue) -> None:
    tape.clear(q.left[: q.filter.width[0]])
    q.channels[0] = 1


@inline
def _convert(q: Queue, frames: int) -> int:
    """Resample a portion. Returns how many frames that has made."""
    f = q.filter
    past = f.width[0] - 1
    count = (frames * f.up[0] - f.time[0] + f.down[0] - 1) // f.down[0]
    resampler.convolve(f, q.left, q.converted_left[:count])
    tape.copy(q.left[frames : frames + past], q.left)
    if q.channels[0] == 2:
        resampler.convolve(f, q.right, q.converted_right[:count])
        tape.copy(q.right[frames : frames + past], q.right)
    f.time[0] += count * f.down[0] - frames * f.up[0]
    return int(count)


@kernel
def _write(q: Queue, left: Samples, right: Samples, frames: int) -> None:
    """A full queue drops the newest frames, since the mic's thread may be reading the oldest."""
    waiting = q.tape.end[0] - max(acquire(q.progress.played, 0), q.pushes.interrupted_at[0])
    room = min(tape.make_room(q.tape), MAX_QUEUE_SECONDS * q.samplerate - waiting)
    count = min(frames, max(room, 0))
    if count < frames:
        publish(q.pushes.dropped_frames, 0, q.pushes.dropped_frames[0] + frames - count)
    second = right if q.channels[0] == 2 else left
    tape.write(q.tape, left[:count], second[:count], q.channels[0])

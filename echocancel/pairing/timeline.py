"""Says when each part of a tape is played. It can be read anywhere, and is silent in its pauses.

A position counts frames of the timeline, pauses included. An offset counts frames of the tape.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compiled.kernels import inline, kernel
from ..compiled.threads import acquire, publish
from ..compiled.tiles import aligned_zeros
from ..limits import MAX_SAMPLE
from ..stages.units import Cell, Samples, cell
from . import tape
from .tape import PIECE, Tape

RUNS = 256  # A player that runs dry six times a second makes fewer in the time that is kept.
PORTION = 256  # `append` takes this many frames at a time.


class Timeline(NamedTuple):
    """The reader of a tape. A run is a stretch of the tape that is played without a pause."""

    tape: Tape
    starts: NDArray[np.int64]  # [run % RUNS]: positions, in rising order.
    stops: NDArray[np.int64]
    offsets: NDArray[np.int64]  # Of each run's start.
    first_run: Cell
    next_run: Cell
    end: Cell  # The position at which the next frame will be placed.
    taken: Cell  # The offset of that frame.
    left: Samples  # The workspace of `append`.
    right: Samples


def create(source: Tape) -> Timeline:
    return Timeline(
        tape=source,
        starts=np.zeros(RUNS, np.int64),
        stops=np.zeros(RUNS, np.int64),
        offsets=np.zeros(RUNS, np.int64),
        first_run=cell(0),
        next_run=cell(0),
        end=cell(0),
        taken=cell(0),
        left=aligned_zeros(PORTION),
        right=aligned_zeros(PORTION),
    )


@kernel
def extend(t: Timeline, frames: int) -> None:
    """Place the tape's next `frames` at the end."""
    end = t.end[0]
    _drop_from(t, end)
    last = (t.next_run[0] - 1) % RUNS
    goes_on = t.stops[last] == end and t.offsets[last] + end - t.starts[last] == t.taken[0]
    if is_empty(t) or not goes_on:
        t.first_run[0] = max(t.first_run[0], t.next_run[0] + 1 - RUNS)
        last = t.next_run[0] % RUNS
        t.next_run[0] += 1
        t.starts[last] = end
        t.offsets[last] = t.taken[0]
    t.stops[last] = end + frames
    t.end[0] += frames
    t.taken[0] += frames


@kernel
def append(t: Timeline, audio: Samples, channels: int) -> None:
    """Write interleaved mono or stereo, and place it. A full tape loses its oldest frames."""
    frames = len(audio) // channels
    for start in range(0, frames, PORTION):
        count = min(PORTION, frames - start)
        while tape.make_room(t.tape) < count:
            forget(t, first_position(t) + PIECE)
        split(audio[start * channels :], channels, t.left[:count], t.right)
        right = t.right if channels == 2 else t.left
        tape.write(t.tape, t.left[:count], right[:count], channels)
        extend(t, count)


@kernel
def split(audio: Samples, channels: int, left: Samples, right: Samples) -> int:
    """Fill `left`, and for stereo `right`. More channels are mixed. Counts unusable samples."""
    unusable = 0
    for n in range(len(left) * channels):
        unusable += _sane(audio[n]) != audio[n]
    if channels == 1:
        for n in range(len(left)):
            left[n] = _sane(audio[n])
    elif channels == 2:
        for n in range(len(left)):
            left[n] = _sane(audio[2 * n])
            right[n] = _sane(audio[2 * n + 1])
    else:
        for n in range(len(left)):
            summed = np.float32(0)
            for channel in range(channels):
                summed += _sane(audio[n * channels + channel])
            left[n] = summed / channels
    return unusable


@inline
def pause_until(t: Timeline, position: int) -> None:
    t.end[0] = max(t.end[0], position)


@kernel
def cut(t: Timeline, position: int, spare: int) -> None:
    """End at `position`. The `spare` frames after it can be read until others replace them."""
    _drop_from(t, position + spare)
    t.end[0] = min(t.end[0], position)


@kernel
def forget(t: Timeline, before: int) -> None:
    """Let the tape's writer have the frames before this position."""
    while not is_empty(t) and t.stops[t.first_run[0] % RUNS] <= before:
        t.first_run[0] += 1
    first = t.first_run[0] % RUNS
    if not is_empty(t) and t.starts[first] < before:
        t.offsets[first] += before - t.starts[first]
        t.starts[first] = before
    publish(t.tape.kept_from, 0, first_offset(t))


@inline
def is_empty(t: Timeline) -> bool:
    return bool(t.first_run[0] == t.next_run[0])


@inline
def holds_sound(t: Timeline) -> bool:
    return not is_empty(t) and acquire(t.tape.sounded_until, 0) > first_offset(t)


@inline
def first_position(t: Timeline) -> int:
    return int(t.end[0] if is_empty(t) else t.starts[t.first_run[0] % RUNS])


@inline
def first_offset(t: Timeline) -> int:
    return int(t.taken[0] if is_empty(t) else t.offsets[t.first_run[0] % RUNS])


@kernel
def offset_at(t: Timeline, position: int) -> int:
    """Of the first frame that is played at this position or later."""
    run = _run_at(t, position)
    if run == t.next_run[0]:
        return int(t.taken[0])
    return int(t.offsets[run % RUNS] + max(position - t.starts[run % RUNS], 0))


@kernel
def read(t: Timeline, start: int, frames: int, out: Samples) -> int:
    """Returns the channels, which are interleaved in `out`."""
    channels = 1
    position = start
    while position < start + frames:
        count, found, _ = _stretch(t, position, start + frames)
        channels = max(channels, found)
        position += count
    if channels == 1:
        read_mix(t, start, 1.0, out[:frames])
        return 1
    position = start
    while position < start + frames:
        count, found, index = _stretch(t, position, start + frames)
        left = t.tape.left[index:]
        right = t.tape.right[index:] if found == 2 else left
        target = out[2 * (position - start) :]
        for n in range(count):
            target[2 * n] = left[n] if found else 0
            target[2 * n + 1] = right[n] if found else 0
        position += count
    return 2


@kernel
def read_mix(t: Timeline, start: int, sign: float, out: Samples) -> None:
    """Half of the sum of the two channels, or with a `sign` of -1 half of their difference."""
    done = 0
    while done < len(out):
        count, channels, index = _stretch(t, start + done, start + len(out))
        target = out[done : done + count]
        left = t.tape.left[index : index + count]
        if channels == 2:
            right = t.tape.right[index:]
            for n in range(count):
                target[n] = np.float32(0.5) * (left[n] + np.float32(sign) * right[n])
        elif channels == 1 and sign > 0:
            tape.copy(left, target)
        else:
            tape.clear(target)
        done += count


@kernel
def is_silent(t: Timeline, start: int, stop: int) -> bool:
    while start < stop:
        count, channels, index = _stretch(t, start, stop)
        if channels >= 1 and tape.has_sound(t.tape.left[index : index + count]):
            return False
        if channels == 2 and tape.has_sound(t.tape.right[index : index + count]):
            return False
        start += count
    return True


@kernel
def _stretch(t: Timeline, start: int, stop: int) -> tuple[int, int, int]:
    """How many frames from `start` on lie together, their channels, and their index on the tape."""
    run = _run_at(t, start)
    if run == t.next_run[0]:
        return stop - start, 0, 0
    run %= RUNS
    if start < t.starts[run]:
        return min(stop, t.starts[run]) - start, 0, 0
    offset = t.offsets[run] + start - t.starts[run]
    channels, index = tape.find(t.tape, offset)
    return min(min(stop, t.stops[run]) - start, PIECE - offset % PIECE), channels, index


@inline
def _run_at(t: Timeline, position: int) -> int:
    """The first run that stops after this position, or else `next_run`."""
    run = t.next_run[0]
    while run > t.first_run[0] and t.stops[(run - 1) % RUNS] > position:
        run -= 1
    return int(run)


@inline
def _drop_from(t: Timeline, position: int) -> None:
    while not is_empty(t) and t.starts[(t.next_run[0] - 1) % RUNS] >= position:
        t.next_run[0] -= 1
    last = (t.next_run[0] - 1) % RUNS
    t.stops[last] = min(t.stops[last], position)


@inline
def _sane(sample: np.float32) -> np.float32:
    return sample if abs(sample) <= np.float32(MAX_SAMPLE) else np.float32(0)

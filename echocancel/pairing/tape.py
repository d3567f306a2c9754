"""Holds a stream of frames in memory that was taken beforehand. Silence takes none of it.

One thread may write while another reads. A frame's offset is its number since the start.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compiled.kernels import inline, kernel
from ..compiled.threads import acquire, publish
from ..compiled.tiles import aligned_zeros
from ..stages.units import Cell, Samples, cell

PIECE = 4096  # In frames.


class Tape(NamedTuple):
    """The stream is cut into pieces, and each piece that has sound gets a slot of memory.

    The slot that was freed last is used first, so the system need only map the few that are used.
    """

    left: Samples  # [slot, frame], flat. Mono has only this.
    right: Samples
    # These two are rings with an entry for each piece. The reader may look at those it can read.
    slots: NDArray[np.int64]
    channels: NDArray[np.int64]  # Published. It is 0 while the piece has been silent.
    written: Cell  # Published by the writer. Frames before this offset may be read.
    sounded_until: Cell  # Published by the writer. All frames from this offset on are silent.
    kept_from: Cell  # Published by the reader. Frames before this offset may be overwritten.
    # The rest belongs to the writer.
    end: Cell
    oldest_piece: Cell
    free_slots: NDArray[np.int64]  # A stack.
    free_count: Cell
    slots_used: Cell


def create(frames: int, stereo: bool = True) -> Tape:
    """It has room for at least this many frames."""
    count = frames // PIECE + 2
    return Tape(
        left=aligned_zeros(count * PIECE),
        right=aligned_zeros(count * PIECE * stereo),
        slots=aligned_zeros(count, np.int64),
        channels=aligned_zeros(count, np.int64),
        written=cell(0),
        sounded_until=cell(0),
        kept_from=cell(0),
        end=cell(0),
        oldest_piece=cell(0),
        free_slots=aligned_zeros(count, np.int64),
        free_count=cell(0),
        slots_used=cell(0),
    )


@kernel
def make_room(tape: Tape) -> int:
    """For the writer: free what the reader is done with. Returns how many frames then fit."""
    count = len(tape.slots)
    first_kept = acquire(tape.kept_from, 0) // PIECE
    for piece in range(tape.oldest_piece[0], first_kept):
        if tape.channels[piece % count]:
            tape.free_slots[tape.free_count[0]] = tape.slots[piece % count]
            tape.free_count[0] += 1
    tape.oldest_piece[0] = first_kept
    return int((first_kept + count) * PIECE - tape.end[0])


@kernel
def write(tape: Tape, left: Samples, right: Samples, channels: int) -> None:
    """Append frames that there is room for. For mono, `right` is `left`. `show` publishes them."""
    done = 0
    while done < len(left):
        piece, first = divmod(tape.end[0], PIECE)
        entry = piece % len(tape.slots)
        stop = min(done + PIECE - first, len(left))
        if first == 0:
            publish(tape.channels, entry, 0)
        if has_sound(left[done:stop]) or (channels == 2 and has_sound(right[done:stop])):
            _widen(tape, entry, first, channels)
            publish(tape.sounded_until, 0, tape.end[0] + stop - done)
        start = tape.slots[entry] * PIECE + first
        if tape.channels[entry] >= 1:
            copy(left[done:stop], tape.left[start:])
        if tape.channels[entry] == 2:
            copy(right[done:stop], tape.right[start:])
        tape.end[0] += stop - done
        done = stop


@inline
def show(tape: Tape) -> None:
    publish(tape.written, 0, tape.end[0])


@inline
def _widen(tape: Tape, entry: int, filled: int, channels: int) -> None:
    """Give a piece at least these `channels`, for its `filled` frames too."""
    had = tape.channels[entry]
    if had >= channels:
        return
    if had == 0:
        tape.slots[entry] = _take_slot(tape)
    start = tape.slots[entry] * PIECE
    left = tape.left[start : start + filled]
    if had == 0:
        clear(left)
    if channels == 2:
        copy(left, tape.right[start:])
    publish(tape.channels, entry, channels)


@inline
def _take_slot(tape: Tape) -> int:
    if tape.free_count[0]:
        tape.free_count[0] -= 1
        return int(tape.free_slots[tape.free_count[0]])
    tape.slots_used[0] += 1
    return int(tape.slots_used[0] - 1)


@inline
def find(tape: Tape, offset: int) -> tuple[int, int]:
    """For the reader: the channels of this frame's piece, and its index in `left` and `right`."""
    piece, first = divmod(offset, PIECE)
    entry = piece % len(tape.slots)
    channels = acquire(tape.channels, entry)
    return channels, (tape.slots[entry] * PIECE + first if channels else 0)


@inline
def has_sound(samples: Samples) -> bool:
    for n in range(len(samples)):  # noqa: SIM110 (A kernel cannot call `any`.)
        if samples[n] != 0:
            return True
    return False


@kernel
def copy(source: Samples, target: Samples) -> None:
    """They may overlap only if `target` starts earlier."""
    for n in range(len(source)):
        target[n] = source[n]


@kernel
def clear(samples: Samples) -> None:
    for n in range(len(samples)):
        samples[n] = 0

"""Joins the parts of pairing, for callers whose mic and reference come in callbacks of their own.

The reference's thread calls the entries of `queue`. The mic's thread cuts each block into steps of
at most `place.STEP`. For each it calls `step`, and then the canceller with `place.played`.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compiled.kernels import entry, kernel
from ..compiled.threads import acquire
from ..stages.pipeline import Pipeline
from ..stages.units import Cell, Samples, cell
from . import faults, place, queue, steering, timing, tracker
from .faults import Faults
from .queue import Queue
from .states import State
from .steering import Steering
from .timing import Timing
from .tracker import Tracker


class Report(NamedTuple):
    """The numbers that `report` writes."""

    set_back_ms: float  # The echo comes this much later than the canceller thinks.
    reference_late_ms: float
    advised_holdback_ms: float
    reference_mismatched: float
    dropped_frames: float


class Pair(NamedTuple):
    """All but `queue` belongs to the mic's thread."""

    queue: Queue
    tracker: Tracker
    timing: Timing
    faults: Faults
    steering: Steering
    frames_left: Cell  # Of the mic's present block.
    has_fault: Cell  # Whether the reference is late or mismatched.


def create(samplerate: int, reach_seconds: float, holdback: int = 0) -> Pair:
    """`holdback` is the frames by which the caller delays the mic."""
    made = tracker.create(
        samplerate, reach_seconds, tracker.REAL_TIME, State.GREETING, mic_waits=False
    )
    return Pair(
        queue=queue.create(samplerate, made.place.reference.tape),
        tracker=made,
        timing=timing.create(holdback),
        faults=faults.create(),
        steering=steering.create(),
        frames_left=cell(0),
        has_fault=cell(0),
    )


@entry
def step(pair: Pair, canceller: Pipeline, mic: Samples, frames_left: int) -> int:
    """`frames_left` is the rest of the block, with this step. Returns the reference's channels."""
    steering.observe(pair.steering, pair.tracker.place, canceller)
    prepare(pair, frames_left)
    steering.obey(pair.tracker.place, canceller)
    return advance(pair, mic)


@kernel
def prepare(pair: Pair, frames_left: int) -> None:
    """The first half of `step`, for a caller who steers several cancellers."""
    t = pair.tracker
    seconds = tracker.look(t)
    if seconds:
        faults.tick(pair.faults, t.place, t.search, seconds)
        is_late = faults.late_ms(pair.faults, t.place) > 0
        pair.has_fault[0] = is_late or faults.is_mismatched(pair.faults, t.place)
    if pair.frames_left[0] == 0:
        pushed = timing.before_block(pair.timing, t, pair.queue, frames_left)
        if pushed:
            faults.note_push(pair.faults, t.place, pushed)
    pair.frames_left[0] = frames_left


@kernel
def advance(pair: Pair, mic: Samples) -> int:
    """The second half."""
    channels = place.advance(pair.tracker.place, mic)
    pair.frames_left[0] -= len(mic)
    timing.after_step(pair.timing, pair.tracker.place, pair.queue)
    return channels


@entry
def report(pair: Pair, out: NDArray[np.float64]) -> None:
    """The fields of `Report`, in their order."""
    p = pair.tracker.place
    out[0] = 1000 * place.set_back(p) / p.samplerate
    out[1] = faults.late_ms(pair.faults, p)
    out[2] = faults.advised_holdback_ms(pair.faults, p, pair.timing.holdback)
    out[3] = faults.is_mismatched(pair.faults, p)
    out[4] = acquire(pair.queue.pushes.dropped_frames, 0)


prepare_entry = entry(prepare)
advance_entry = entry(advance)

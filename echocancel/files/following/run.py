"""Runs the canceller along a recording, with the reference where the audio says it lies."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ... import samples
from ...engine import Engine
from ...pairing.place import PAST
from ...pairing.search import RANGE
from ...pairing.tracked import Block, Tracked
from ...pairing.tracker import TICK, UNLIMITED
from ...samples import Audio
from ...stats import Stats
from ..blocks import Cursor
from ..reading.reader import Recording

STEP_SECONDS = 0.2
REHEARSAL_SECONDS = 4.0  # Of echo. Any longer, and the path may no longer be the opening one.
MAX_REHEARSAL_SECONDS = 12.0


class Step(NamedTuple):
    """A fifth of a second of a run."""

    mic: Audio
    reference: Audio
    out: Audio  # It is in step with `mic`.
    stats: Stats  # At the step's end.
    near_chances: list[float]  # `near_probability` at even moments of the step.
    gain: float  # As in `Channel`.
    shift: float  # The seconds by which the reference has been moved later.


def rehearse(
    engine: Engine, mic: Recording, reference: Recording, shift: float, start: float
) -> None:
    """Let the canceller learn from the first echo, and wind it back."""
    rate = mic.samplerate
    size = round(STEP_SECONDS * rate)
    position = round(start * rate)
    echo_frames = 0
    heard = Cursor(mic.blocks(), position, mic.channels)
    played = _played(reference, rate, position - round(shift * rate))
    stop = position + MAX_REHEARSAL_SECONDS * rate
    while position < stop and echo_frames < REHEARSAL_SECONDS * rate:
        if not len(audio := heard.take_rest(size)):
            break
        engine.process(audio, played.take(len(audio)))
        position += len(audio)
        echo_frames += len(audio) * engine.stats().echo_detected
    for channel in engine.channels:
        channel.rewind(position)


def steps(
    engine: Engine, heard: Cursor, reference: Recording, shift: float, follow: bool
) -> Iterator[Step]:
    """Unless told to `follow` the audio, this gives exactly what `cancel` does."""
    rate = engine.samplerate
    size = round(STEP_SECONDS * rate)
    tick = round(TICK * rate)
    margin = round((RANGE + PAST) * rate) if follow else 0
    tracked = Tracked(engine, UNLIMITED if follow else 0)
    if follow or shift:  # What was played just before the mic's first frame still echoes in it.
        tracked.shift(-round(shift * rate))
    first = max(tracked.position - max(margin, round(PAST * rate)), 0)
    tracked.pause_until(first)
    played = _played(reference, rate, first)

    def read_ahead(frames: int) -> None:
        while (missing := frames + margin - tracked.ahead) > 0:
            if not len(audio := played.take_rest(rate if follow else min(missing, rate))):
                break
            tracked.append(audio)

    # The canceller runs ahead by its latency, so that its output meets the mic's own frames.
    held = heard.take(0)
    fed = 0
    while len(fresh := heard.take_rest(size if fed else size + engine.latency)) or len(held):
        read_ahead(len(fresh))
        held = np.concatenate([held, fresh])
        count = min(size, len(held))
        fresh = samples.padded(fresh, count if fed else count + engine.latency)
        blocks, chances = [], []
        for start in range(0, len(fresh), tick):
            blocks.append(tracked.process(fresh[start : start + tick]))
            stats = engine.stats()
            chances.append(stats.near_probability)
        block = Block.joined(blocks)
        fed += len(fresh)
        yield Step(
            mic=held[:count],
            reference=block.reference[-count:],
            out=block.out[-count:],
            stats=stats,
            near_chances=chances,
            gain=max(channel.gain for channel in engine.channels),
            shift=(fed - tracked.position) / rate,
        )
        held = held[count:]


def _played(reference: Recording, rate: int, start: int) -> Cursor:
    return Cursor(reference.at_most_stereo(rate), start, 2 if reference.channels == 2 else None)

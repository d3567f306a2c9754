"""Runs the canceller along a recording, with the reference where the audio says it lies."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ... import samples
from ...engine import Engine
from ...pairing.place import PAST
from ...pairing.searches import RANGE
from ...pairing.tracker import Tracker
from ...samples import Audio
from ...stats import Stats
from ..blocks import Cursor
from ..reading.reader import Recording

STEP_SECONDS = 0.2
REHEARSAL_SECONDS = 4.0  # of echo. Any longer, and the path may no longer be the opening one
MAX_REHEARSAL_SECONDS = 12.0


class Step(NamedTuple):
    mic: Audio
    reference: Audio
    out: Audio  # in step with `mic`
    stats: Stats
    gain: float  # as in `Fit`
    shift: float  # seconds by which the reference has been moved later


def rehearse(
    engine: Engine, mic: Recording, reference: Recording, shift: float, start: float
) -> None:
    """Let the canceller learn from the first echo, and wind it back."""
    rate, size = mic.samplerate, round(STEP_SECONDS * mic.samplerate)
    position, echo_frames = round(start * rate), 0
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
    engine: Engine, mic: Recording, reference: Recording, shift: float, follow: bool
) -> Iterator[Step]:
    """Unless told to `follow` the audio, this gives exactly what `cancel` does."""
    rate, size, latency = mic.samplerate, round(STEP_SECONDS * mic.samplerate), engine.latency
    tracker, margin = Tracker(engine, follow), round((RANGE + PAST) * rate) * follow
    place, timeline = tracker.place, tracker.place.reference
    place.position = -round(shift * rate)
    timeline.end = max(place.position - margin, 0)
    heard, played = Cursor(mic.blocks(), 0, mic.channels), _played(reference, rate, timeline.end)

    def read_ahead(frames: int) -> None:
        while (missing := frames + margin - place.ahead) > 0:
            if not len(audio := played.take_rest(min(missing + margin // RANGE, rate))):
                break
            timeline.append(audio)

    if follow:  # what was played just before the mic's first frame still echoes in it
        read_ahead(0)
        place.mend()
    # The canceller runs `latency` frames ahead, so that its output meets the mic's own frames.
    held, fed = np.zeros((0, mic.channels)), 0
    while len(fresh := heard.take_rest(size if fed else size + latency)) or len(held):
        read_ahead(len(fresh))
        held = np.concatenate([held, fresh])
        count = min(size, len(held))
        fresh = samples.padded(fresh, count if fed else count + latency)
        block = tracker.process(fresh)
        fed += len(fresh)
        moved = (fed - place.position) / rate
        gain = max(channel.fit().gain for channel in engine.channels)
        yield Step(held[:count], block.reference, block.out[-count:], engine.stats(), gain, moved)
        held = held[count:]


def _played(reference: Recording, rate: int, start: int) -> Cursor:
    return Cursor(reference.at_most_stereo(rate), start, 2 if reference.channels == 2 else None)

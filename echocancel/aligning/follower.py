"""Runs the canceller along a recording, with the reference where the map of time puts it."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from .. import samples
from ..engine import Engine
from ..files.blocks import Cursor
from ..files.reading.reader import Recording
from ..options import Options
from ..pairing.place import HEADROOM, PAST
from ..pairing.tracked import Block, Tracked
from ..pairing.tracker import TICK
from ..samples import Audio
from ..stats import Stats
from .timemap import TimeMap
from .vetting import Vetted

STEP_SECONDS = 0.2
TEXTBOOK_HEADROOM = 0.004  # In seconds. Textbook mode pays for all of it in taps.
REHEARSAL_SECONDS = 4.0  # Of echo. Any longer, and the path may no longer be the opening one.
MAX_REHEARSAL_SECONDS = 12.0


class Step(NamedTuple):
    """A fifth of a second of a run."""

    mic: Audio
    reference: Audio
    out: Audio  # It is in step with `mic`.
    stats: Stats  # At the step's end.
    near_chances: list[float]  # `near_probability` at even moments of the step.


class Follower:
    """Owns the engine, and the `map` by which the reference comes a little ahead of its echo.

    Unless it is `streaming`, it looks ahead: it takes the repaired reference and the map that was
    found, and learns the opening echo path first. Otherwise it gives what a live run would.
    """

    def __init__(
        self,
        mic: Recording,
        vetted: Vetted,
        options: Options,
        offset_seconds: float | None,
        streaming: bool = False,
    ) -> None:
        self.mic = mic
        self.options = options
        self.textbook = options.mode == "textbook"
        self.looks_ahead = not (streaming or self.textbook)
        self.vetted = vetted
        self.reference = vetted.reference if self.looks_ahead else vetted.original
        self.refuses = self.looks_ahead and vetted.fault is not None
        self._engine = Engine(mic.samplerate, options)

        found = vetted.relation.map if self.looks_ahead and not self.refuses else None
        self.offset_seconds = offset_seconds
        if found and offset_seconds is None:
            self.offset_seconds = vetted.relation.offset
        headroom = TEXTBOOK_HEADROOM if self.textbook else HEADROOM
        self.headroom = 0.0 if self.offset_seconds is None else headroom
        self.map = found or TimeMap.steady(self.reference, offset_seconds or 0.0)
        if self.looks_ahead and not self.refuses and self.offset_seconds is not None:
            # A sighting lies anywhere in its two seconds.
            start = max(round((vetted.relation.first_heard - 2) * mic.samplerate), 0)
            heard, played = (
                Cursor(mic.blocks(), start, mic.channels),
                playing(self._placed(0), start),
            )
            rehearse(self._engine, heard, played, MAX_REHEARSAL_SECONDS, start)

    def steps(self, blocks: Iterable[Audio]) -> Iterator[Step]:
        """`blocks` are the mic's own, or what another follower has left of them."""
        engine, rate = self._engine, self.mic.samplerate
        size, tick = round(STEP_SECONDS * rate), round(TICK * rate)
        heard = Cursor(blocks, 0, self.mic.channels)
        # What was played just before the mic's first frame still echoes in it.
        past = round(PAST * rate) if self.headroom else 0
        played = playing(self._placed(past), 0)
        tracked = Tracked(engine, budget=0)
        if past:
            tracked.append(played.take(past))
            tracked.shift(past)

        # The canceller runs ahead by its latency, so that its output meets the mic's own frames.
        held = heard.take(0)
        early = engine.latency
        while len(fresh := heard.take_rest(size + early)) or len(held):
            tracked.append(played.take(len(fresh)))
            held = np.concatenate([held, fresh])
            count = min(size, len(held))
            fresh = samples.padded(fresh, count + early)
            early = 0
            done, chances = [], []
            for start in range(0, len(fresh), tick):
                done.append(tracked.process(fresh[start : start + tick]))
                stats = engine.stats()
                chances.append(stats.near_probability)
            block = Block.joined(done)
            yield Step(held[:count], block.reference[-count:], block.out[-count:], stats, chances)
            held = held[count:]

    def _placed(self, frames_before: int) -> Recording:
        """The reference as the canceller gets it, from so many frames before the mic's first."""
        rate = self.mic.samplerate
        return self.map.later(frames_before / rate - self.headroom).place(self.reference, rate)


def playing(reference: Recording, start: int) -> Cursor:
    """From this frame on, with no more channels than the canceller takes."""
    blocks = reference.at_most_stereo(reference.samplerate)
    return Cursor(blocks, start, 2 if reference.channels == 2 else None)


def rehearse(engine: Engine, heard: Cursor, played: Cursor, seconds: float, start: int = 0) -> None:
    """Let the canceller learn from up to `seconds` of audio, and wind it back.

    `start` is the number of frames that the real run will take to get here.
    """
    size = round(STEP_SECONDS * engine.samplerate)
    frames = echo_frames = 0
    while frames < seconds * engine.samplerate and len(audio := heard.take_rest(size)):
        engine.process(audio, played.take(len(audio)))
        frames += len(audio)
        echo_frames += len(audio) * engine.stats().echo_detected
        if echo_frames >= REHEARSAL_SECONDS * engine.samplerate:
            break
    for channel in engine.channels:
        channel.rewind(start + frames)

"""Runs the canceller along a recording, with the reference where the map of time puts it."""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from .. import samples
from ..engine import Engine
from ..files.blocks import Cursor, pieces_of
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
            played = playing(self.map.later(-headroom).place(self.reference, mic.samplerate), start)
            heard = Cursor(mic.blocks(), start, mic.channels)
            rehearse(self._engine, heard, played, MAX_REHEARSAL_SECONDS, start)

    def steps(self, blocks: Iterable[Audio]) -> Iterator[Step]:
        """`blocks` are the mic's own, or what another follower has left of them."""
        engine, rate = self._engine, self.mic.samplerate
        size, tick = round(STEP_SECONDS * rate), round(TICK * rate)
        heard = Cursor(blocks, 0, self.mic.channels)
        runner = _Runner(engine, self.mic.frames, self.reference, self.map, self.headroom)

        # The canceller runs ahead by its latency, so that its output meets the mic's own frames.
        held = heard.take(0)
        early = engine.latency
        while len(fresh := heard.take_rest(size + early)) or len(held):
            held = np.concatenate([held, fresh])
            count = min(size, len(held))
            fresh = samples.padded(fresh, count + early)
            early = 0
            done, chances = [], []
            for start in range(0, len(fresh), tick):
                done.append(runner.process(fresh[start : start + tick]))
                stats = engine.stats()
                chances.append(stats.near_probability)
            block = Block.joined(done)
            yield Step(held[:count], block.reference[-count:], block.out[-count:], stats, chances)
            held = held[count:]


class _Runner:
    """Owns the reference's way to the canceller, which gets it `headroom` seconds before its echo.

    What the mic has missed, before its start or in a jump, still rings in the room afterwards. So
    that is not cut out of the reference, but given to the canceller as its past.
    """

    def __init__(
        self,
        engine: Engine,
        mic_frames: int,
        reference: Recording,
        time_map: TimeMap,
        headroom: float,
    ) -> None:
        rate = engine.samplerate
        past = PAST if headroom else 0.0
        self._tracked = Tracked(engine, budget=0)
        self._played = playing(time_map.uncut().later(past - headroom).place(reference, rate), 0)
        self._mic_frames = mic_frames
        self._fed = 0  # The mic's frames so far.
        skips = [(max(jump.at, 0), jump.skipped) for jump in time_map.jumps()]
        frames = ((round(at * rate), round(seconds * rate)) for at, seconds in [(0, past), *skips])
        self._skips = deque(skip for skip in frames if skip[1] > 0)

    def process(self, mic: Audio) -> Block:
        done = []
        while len(mic):
            while self._skips and self._skips[0][0] <= self._fed:
                for count in pieces_of(self._skips.popleft()[1]):
                    self._tracked.append(self._played.take(count))
                    self._tracked.shift(count)
            count = min(len(mic), self._skips[0][0] - self._fed) if self._skips else len(mic)
            # The reference ends with the mic, as it does in `cancel`.
            played = self._played.take(min(count, max(self._mic_frames - self._fed, 0)))
            self._tracked.append(samples.padded(played, count))
            done.append(self._tracked.process(mic[:count]))
            self._fed += count
            mic = mic[count:]
        return Block.joined(done)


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

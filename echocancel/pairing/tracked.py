"""The tracker for Python code that places the reference itself, as live audio and files do."""

from typing import NamedTuple

import numpy as np

from .. import samples
from ..compiled.handle import Handle
from ..compiled.kernels import entry
from ..engine import Engine
from ..samples import Audio
from . import place, steering, timeline, tracker
from .cancellers import Cancellers
from .states import Event, State

append = entry(timeline.append)
pause_until = entry(timeline.pause_until)
advance = entry(place.advance)
shift = entry(place.shift)
slip = entry(place.slip)
tell = entry(tracker.tell)
cut = entry(tracker.cut)


@entry
def look(t: tracker.Tracker) -> None:
    tracker.look(t)


class Block(NamedTuple):
    """The inputs as the canceller got them, and its output, which lags by its latency."""

    mic: Audio
    reference: Audio
    out: Audio

    @classmethod
    def joined(cls, blocks: list["Block"]) -> "Block":
        return (
            blocks[0] if len(blocks) == 1 else cls(*map(samples.joined, zip(*blocks, strict=True)))
        )


class Tracked:
    """Owns a tracker that steers `engine`. One thread at a time may call it.

    `budget` is `tracker.REAL_TIME`, or 0 if the place is to stay as it is given.
    """

    def __init__(self, engine: Engine, budget: float) -> None:
        rate, reach = engine.samplerate, engine.channels[0].reach_seconds
        self._engine = engine
        self._state = tracker.create(rate, reach, float(budget), State.UNKNOWN, mic_waits=True)
        self._place = self._state.place
        self._step = place.step_frames(rate)
        whole = Handle(self._state)
        place_handle = whole.fields["place"]
        reference = place_handle.fields["reference"]
        self._cancellers = Cancellers(engine, place_handle, Handle(steering.create()))
        self._append = append.on(reference)
        self._pause_until = pause_until.on(reference)
        self._advance = advance.on(place_handle)
        self._shift = shift.on(place_handle)
        self._slip = slip.on(place_handle)
        self._tell = tell.on(whole)
        self._cut = cut.on(whole)
        self._look = look.on(whole)

    @property
    def position(self) -> int:
        """This frame of the reference meets the mic's next one."""
        return self._place.position.item()

    @property
    def ahead(self) -> int:
        """Frames of the reference that wait. It is negative while silence stands in for them."""
        return place.ahead(self._place)

    @property
    def delay(self) -> float:
        """In frames, as the canceller has it for its remembered path. It is 0 with none."""
        return self._place.fit.delay.item()

    def append(self, reference: Audio) -> None:
        """Mono or stereo."""
        self._append(np.ascontiguousarray(reference, np.float32).reshape(-1), reference.ndim)

    def pause_until(self, position: int) -> None:
        self._pause_until(position)

    def shift(self, frames: int) -> None:
        """Move the position. The canceller is given the reference's past again."""
        self._shift(frames)

    def slip(self, frames: int) -> None:
        """Move the position, with the canceller's delay making up for it as far as it can."""
        self._slip(frames)

    def propose(self) -> None:
        """Timing has chosen the place, and the audio has yet to confirm it."""
        self._tell(Event.PROPOSAL)

    def cut(self) -> None:
        """Drop the reference that waits."""
        self._cut(self.position, 0)

    def process(self, mic: Audio, wait: bool = False) -> Block:
        """Takes floats. Told to `wait`, it stops where the reference ends, which may be at once."""
        cancellers, blocks = self._cancellers, []
        self._engine.expect(mic)
        while len(mic):
            cancellers.observe()
            self._look()
            count = min(len(mic), self._step, self.ahead if wait else len(mic))
            if count <= 0:
                break
            cancellers.obey()
            part, mic = mic[:count], mic[count:]
            played = cancellers.played(count, self._advance(cancellers.heard(part))).copy()
            blocks.append(Block(part, played, self._engine.process(part, played)))
        return Block.joined(blocks) if blocks else Block(mic[:0], mic[:0], mic[:0])

"""The place in the reference that meets the microphone, and the ways to move it."""

import math
from typing import NamedTuple

from .. import samples
from ..engine import Channel, Engine
from ..samples import Audio
from .timeline import Timeline

# All times are in seconds.
PAST = 2.0  # At a move, the canceller gets so much of the reference anew.
HEADROOM = 0.1  # An echo is given this delay when nothing is known of it.
LEAST_DELAY = 0.005  # With less, the start of the echo would fall before the filter's first tap.
AMPLE_DELAY = 0.03  # A slip leaves at least this much, for jitter.
MOST_DELAY = 1.1  # This is just inside the canceller's own reach.
SAME_PLACE = 0.005  # A smaller jump only confirms the place.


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


class Place:
    """Owns the reference, the mic's last seconds, and the position that pairs the two."""

    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        self.samplerate = engine.samplerate
        self.reference = Timeline(self.samplerate)
        self.heard = Timeline(self.samplerate)
        self.position = 0  # This frame of the reference meets the mic's next one.

    @property
    def ahead(self) -> int:
        """Frames of the reference that wait. Negative while silence stands in for it."""
        return self.reference.end - self.position

    @property
    def channel(self) -> Channel:
        return self.engine.channels[self._best()]

    def frames(self, seconds: float) -> int:
        return round(seconds * self.samplerate)

    def process(self, mic: Audio) -> Block:
        played = self.reference.read(self.position, self.position + len(mic))
        out = self.engine.process(mic, played)
        self.position += len(mic)
        self.heard.append(mic if mic.ndim == 1 else mic[:, self._best()])
        return Block(mic, played, out)

    def mend(self, frames: int = 0) -> None:
        """So many frames have come after their turn, or else all of the past is new."""
        self.move(0, 0, frames=frames)

    def slip(self, frames: int) -> None:
        """Move ahead or back with the delay making up for it, as far as the delay allows."""
        fit = self.channel.fit()
        if fit.detected and fit.delay is not None:
            frames = max(frames, min(round(AMPLE_DELAY * self.samplerate - fit.delay), 0))
        if frames:
            self.move(frames, frames)

    def jump(self, late: float, delay: float) -> None:
        """The delay stays the least that was seen, and the position takes the rest of `late`."""
        frames = -round(late)
        if frames > 0:
            spare = max(math.floor(delay - LEAST_DELAY * self.samplerate), 0)
            frames = max(frames - spare, 0 if frames <= spare else min(frames, self.ahead))
        self.move(frames, late + frames, recall=True)
        if abs(late) > self.frames(SAME_PLACE):
            for channel in self.engine.channels:
                channel.reconsider()

    def keep_in_reach(self, delay: float) -> None:
        """Drift would carry the delay out of the canceller's range."""
        step = self.frames(2 * LEAST_DELAY)
        if delay < LEAST_DELAY * self.samplerate and self.ahead >= step:
            self.slip(step)
        elif delay > MOST_DELAY * self.samplerate:
            self.slip(-self.frames(HEADROOM))

    def move(self, by: int, delay_change: float, recall: bool = False, frames: int = 0) -> None:
        self.position += by
        past = samples.sane(
            self.reference.read(self.position - (frames or self.frames(PAST)), self.position)
        )
        for channel in self.engine.channels:
            channel.realign(past, delay_change, recall and channel.fit().delay is not None)

    def _best(self) -> int:
        """The first of the mic's channels that has found an echo path."""
        channels = self.engine.channels
        if len(channels) == 1:
            return 0
        return next((n for n, c in enumerate(channels) if c.fit().delay is not None), 0)

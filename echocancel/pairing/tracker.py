"""Keeps the microphone paired with the right place in the reference. Only the audio moves it."""

import math
from typing import NamedTuple

import numpy as np

from .. import samples
from ..engine import Channel, Engine
from ..samples import Audio
from ..stats import Fit
from .locator import BETTER, CLEAR, Locator, whitened
from .timeline import Timeline

# All times are in seconds.
RANGE = 32  # of the search, each way: 30, and a device's delay on top
NEAR = 0.7  # the part of it that is searched often
TICK = 0.04
URGENT = 1.5  # for how long after the place fell into doubt each tick searches near it
COVER = 0.32  # the most of the mic's sound that is held back meanwhile
WIDE_EVERY, RARELY = 0.4, 2.0  # between searches of the whole range; with no sign of any echo
SHORTEST, LONGEST = 0.12, 0.5  # stretches of the microphone that are searched for with a path,
BLIND = 1.5  # and without one
CERTAIN = 0.35  # a shorter stretch may be one vowel, which fits as well a pitch period away
PAST = 2.0  # of the reference, which the canceller gets anew at a move
HEADROOM = 0.1  # the delay that an echo is given when nothing is known of it
LEAST_DELAY, AMPLE_DELAY, MOST_DELAY = 0.005, 0.03, 1.1
SAME_PLACE = 0.0003  # the canceller follows a smaller error by itself

FITS, HARMS = 4.0, 0.8  # a path's gain from which its place is right, and under which it is wrong
LIKE = 0.17  # a likeness that chance does not reach, over the root of the seconds compared
COPY = 0.97  # and no echo this one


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


class Tracker:
    """Not safe across threads. Append to `reference`, and `process` the microphone.

    Unless told to `follow` the audio, it keeps the place that it is given.
    """

    def __init__(self, engine: Engine, follow: bool = True) -> None:
        self.engine, self._follow, self._rate = engine, follow, engine.samplerate
        self.reference, self._heard = Timeline(self._rate), Timeline(self._rate)
        self._locator = Locator(self.reference)
        self.position = 0  # of the reference's frame that meets the mic's next one
        self._sure_at = self._wide_at = self._echo_at = 0.0
        self._proposed, self._cover_left = False, 0.0

    @property
    def ahead(self) -> int:
        """Frames of the reference that wait. Negative while silence stands in for it."""
        return self.reference.end - self.position

    @property
    def confirmed(self) -> bool:
        """Whether the audio has lately borne the place out."""
        return self._now - self._sure_at < URGENT

    def process(self, mic: Audio, wait: bool = False) -> Block:
        """Takes floats. Told to `wait`, it stops where the reference ends."""
        tick, blocks = self._frames(TICK), []
        while (count := min(len(mic), self.ahead) if wait else len(mic)) > 0:
            count = min(count, tick - self._heard.end % tick)
            part, mic = mic[:count], mic[count:]
            played = self.reference.read(self.position, self.position + count)
            blocks.append(Block(part, played, self.engine.process(part, played)))
            self.position += count
            self._heard.append(part if part.ndim == 1 else part[:, self._best()])
            if self._heard.end % tick == 0:
                self._heard.forget(self._heard.end - self._frames(BLIND))
                self.reference.forget(self.position - self._frames(RANGE + PAST))
                if self._follow:
                    self._tick()
        return Block.joined(blocks)

    def doubt(self) -> None:
        """Timing has chosen the place, and the audio has yet to confirm it."""
        if (fit := self._fit()).delay is not None:
            self._proposed, self._sure_at, self._cover_left = True, self._now, COVER
            self._cover(fit._replace(gain=0))

    def mend(self, frames: int = 0) -> None:
        """So many frames have come after their turn, or else all of the past is new."""
        self._move(0, 0, frames=frames)

    def slip(self, frames: int) -> None:
        """Move ahead or back with the delay making up for it, as far as the delay allows."""
        fit = self._fit()
        if fit.detected and fit.delay is not None:
            frames = max(frames, min(round(AMPLE_DELAY * self._rate - fit.delay), 0))
        if frames:
            self._move(frames, frames)

    def cut(self) -> None:
        """Drop the reference that waits."""
        self.reference.cut(self.position)
        self._locator.forget()

    def hears_a_copy(self) -> bool:
        """Whether the mic is the reference itself. Any room or noise would tell them apart."""
        mic = self._heard.read(self._heard.end - self._frames(LONGEST), self._heard.end)
        heard = self._recent(LONGEST)
        peak = self._locator.search(heard, [self._around(self.position, NEAR)], None)
        if not peak or peak.clarity < CLEAR:
            return False
        found, likeness = self._locator.verify(heard, peak.position, np.ones(1))
        played = samples.mixed(self.reference.read(round(found) - len(mic), round(found)))
        return likeness > COPY and bool(1 / 2 < np.std(mic) / np.std(played) < 2)

    @property
    def _now(self) -> float:
        return self._heard.end / self._rate

    def _tick(self) -> None:
        fit, now = self._fit(), self._now
        if fit.detected:
            self._echo_at = now
        if fit.gain > FITS and not self._proposed:
            self._sure_at = now
            self._keep_in_reach(fit)
        elif not fit.audible:
            self._sure_at = max(self._sure_at, now - TICK) if self._proposed else self._sure_at
        elif now - self._wide_at >= (WIDE_EVERY if now - self._echo_at < 3 * RANGE else RARELY):
            self._wide_at = now
            if not self._look(fit, RANGE) and (fit.delay is None or not fit.detected):
                self._look_blind()
        elif (self._proposed or fit.gain < HARMS) and self.confirmed:
            self._look(fit, NEAR)
        self._proposed &= self.confirmed
        if self._proposed:
            self._cover_left -= TICK * fit.audible
            self._cover(fit)

    def _cover(self, fit: Fit) -> None:
        """Let nothing through while echo may come at any delay."""
        wanted = self._cover_left > 0 and fit.detected and fit.gain < FITS
        wanted = wanted and bool(self.reference.read(*self._around(self.position, HEADROOM)).any())
        for channel in self.engine.channels:
            channel.cover(2 * TICK * wanted)

    def _look(self, fit: Fit, seconds: float) -> bool:
        """Search with the remembered path. Returns whether it has found the place."""
        if fit.delay is None or self._now - self._sure_at < SHORTEST:
            return False
        length = min(self._now - self._sure_at, LONGEST)
        heard, path = self._recent(length), self._locator.reduced(*self._channel().path())
        here = self.position - fit.delay
        enough, kept = LIKE / math.sqrt(length), self._locator.verify(heard, here, path)[1]
        if kept > enough and fit.gain > 1 and not self._proposed:
            self._settle()
            return True
        spans = [self._around(here, min(span, seconds)) for span in (NEAR, RANGE / 8, RANGE)]
        if self.ahead > self._frames(NEAR):  # a backlog, if the microphone has paused
            spans.insert(1, self._around(self.reference.end - fit.delay, NEAR))
        if not (peak := self._locator.search(heard, spans, path)):
            return False
        found, likeness = self._locator.verify(heard, peak.position, path)
        if likeness < enough:
            return False
        late = here - found
        moved = abs(late) > SAME_PLACE * self._rate
        if moved and likeness < (1 if self._proposed else BETTER) * kept:
            return False
        if moved or (self._proposed and fit.gain < FITS):
            self._jump(late, fit.delay)
            self._proposed = True
        if length >= CERTAIN:
            self._settle()
        return True

    def _look_blind(self) -> None:
        """Bring an echo within the canceller's own reach."""
        reach = self._frames(self._channel().reach_seconds)
        spans = [(self.position - reach, self.position), self._around(self.position, RANGE)]
        if self.ahead > self._frames(RANGE):
            spans.append((self.reference.end - reach, self.reference.end))
        peak = self._locator.search(self._recent(BLIND), spans, None)
        if (
            peak
            and peak.clarity > CLEAR
            and not 0 <= (delay := self.position - peak.position) <= reach
        ):
            headroom = min(self._frames(HEADROOM), reach // 10, self.reference.end - peak.position)
            late = round(delay - max(headroom, self._frames(LEAST_DELAY)))
            self._move(-late, -math.inf)
            self._settle()

    def _jump(self, late: float, delay: float) -> None:
        """The delay stays the least that was seen, and the position takes the rest."""
        frames = -round(late)
        if frames > 0:
            spare = max(math.floor(delay - LEAST_DELAY * self._rate), 0)
            frames = max(frames - spare, 0 if frames <= spare else min(frames, self.ahead))
        self._move(frames, late + frames, recall=True)

    def _keep_in_reach(self, fit: Fit) -> None:
        """Drift would carry the delay out of the canceller's range."""
        step = self._frames(2 * LEAST_DELAY)
        if fit.delay is not None and fit.delay < step / 2 and self.ahead >= step:
            self.slip(step)
        elif fit.delay is not None and fit.delay > MOST_DELAY * self._rate:
            self.slip(-self._frames(HEADROOM))

    def _settle(self) -> None:
        self._sure_at, self._proposed = self._now, False

    def _move(self, by: int, delay_change: float, recall: bool = False, frames: int = 0) -> None:
        self.position += by
        past = self.reference.read(self.position - (frames or self._frames(PAST)), self.position)
        for channel in self.engine.channels:
            channel.realign(past, delay_change, recall and channel.fit().delay is not None)

    def _recent(self, seconds: float) -> Audio:
        mic = self._heard.read(self._heard.end - self._frames(seconds), self._heard.end)
        return whitened(self._locator.reduced(samples.sane(mic)))

    def _around(self, position: float, seconds: float) -> tuple[int, int]:
        return round(position) - self._frames(seconds), round(position) + self._frames(seconds)

    def _best(self) -> int:
        """The first of the mic's channels that has found an echo path."""
        channels = self.engine.channels
        if len(channels) == 1:
            return 0
        return next((n for n, c in enumerate(channels) if c.fit().delay is not None), 0)

    def _channel(self) -> Channel:
        return self.engine.channels[self._best()]

    def _fit(self) -> Fit:
        return self._channel().fit()

    def _frames(self, seconds: float) -> int:
        return round(seconds * self._rate)

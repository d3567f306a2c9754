"""Looks for the microphone's last moments in the reference, and moves the place there."""

import math

import numpy as np

from .. import samples
from ..samples import Audio
from .locator import BETTER, CLEAR, Locator, whitened
from .place import HEADROOM, LEAST_DELAY, Place

# All times are in seconds.
RANGE = 32  # A search reaches this far each way: 30, and a device's delay on top.
NEAR = 0.7  # This much of that is searched often.
SHORTEST = 0.12  # With a known path, a search needs so much of the mic.
LONGEST = 0.5  # It takes no more than this, since the place may have moved since.
SHORTEST_BLIND = 0.2  # A blind search, which has no path to go by, needs more.
LONGEST_BLIND = 1.5
SAME_PLACE = 0.0003  # The canceller follows a smaller error by itself.

LIKE = 0.17  # Chance does not reach this likeness, divided by the root of the seconds compared.
COPY = 0.97  # Sound that has crossed a room does not reach this likeness.


class Searches:
    """Owns the locator for one place."""

    def __init__(self, place: Place) -> None:
        self._place = place
        self.locator = Locator(place.reference)

    def with_path(self, seconds: float, reach: float, proposed: bool) -> bool:
        """For so much of the mic. Returns whether the place is now right.

        A place that was only `proposed` gives way to any that is better.
        """
        place = self._place
        fit = place.channel.fit()
        seconds = min(seconds, LONGEST)
        if fit.delay is None or seconds < SHORTEST:
            return False
        heard = self._recent(seconds)
        path = self.locator.reduced(*place.channel.path())
        here = place.position - fit.delay
        enough = LIKE / math.sqrt(seconds)
        _, likeness_here = self.locator.verify(heard, here, path)
        if likeness_here > enough and fit.gain > 1 and not proposed:
            return True
        spans = [self._around(here, min(span, reach)) for span in (NEAR, RANGE / 8, RANGE)]
        if place.ahead > place.frames(NEAR):  # It is a backlog, if the mic has paused.
            spans.insert(1, self._around(place.reference.end - fit.delay, NEAR))
        if not (peak := self.locator.search(heard, spans, path)):
            return False
        found, likeness = self.locator.verify(heard, peak.position, path)
        moved = abs(here - found) > SAME_PLACE * place.samplerate
        if likeness < enough or (moved and likeness < (1 if proposed else BETTER) * likeness_here):
            return False
        if moved or proposed:
            place.jump(here - found, fit.delay)
        return True

    def blind(self, seconds: float) -> bool:
        """Bring an echo within the canceller's own reach. Returns whether there is one."""
        place = self._place
        if seconds < SHORTEST_BLIND:
            return False
        reach = place.frames(place.channel.reach_seconds)
        end = place.reference.end
        spans = [(place.position - reach, place.position), self._around(place.position, RANGE)]
        if place.ahead > place.frames(RANGE):
            spans.append((end - reach, end))
        peak = self.locator.search(self._recent(min(seconds, LONGEST_BLIND)), spans, None)
        if not peak or peak.clarity < CLEAR:
            return False
        delay = place.position - peak.position
        if not 0 <= delay <= reach:
            headroom = min(place.frames(HEADROOM), reach // 10, end - peak.position)
            place.move(-round(delay - max(headroom, place.frames(LEAST_DELAY))), -math.inf)
        return True

    def delay_of_a_copy(self) -> float | None:
        """In frames, if the mic is just like the reference. A room would tell them apart."""
        place = self._place
        frames = place.frames(LONGEST)
        if place.reference.is_silent(*self._around(place.position, NEAR)):
            return None
        heard = self._recent(LONGEST)
        peak = self.locator.search(heard, [self._around(place.position, NEAR)], None)
        if not peak or peak.clarity < CLEAR:
            return None
        found, likeness = self.locator.verify(heard, peak.position, np.ones(1))
        mic = place.heard.read(place.heard.end - frames, place.heard.end)
        played = samples.mixed(place.reference.read(round(found) - frames, round(found)))
        if likeness > COPY and 1 / 2 < np.std(mic) / np.std(played) < 2:
            return place.position - found
        return None

    def _recent(self, seconds: float) -> Audio:
        heard = self._place.heard
        return whitened(
            self.locator.reduced(heard.read(heard.end - self._place.frames(seconds), heard.end))
        )

    def _around(self, position: float, seconds: float) -> tuple[int, int]:
        frames = self._place.frames(seconds)
        return round(position) - frames, round(position) + frames

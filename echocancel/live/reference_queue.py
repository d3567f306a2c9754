"""The reference on its way to the canceller: a queue that each microphone frame advances by one.

Different clocks make the queue grow or run dry. It then slips by a few milliseconds, and says by
how much, so that the canceller keeps the echo path that it has learned. Jitter moves nothing.
"""

import statistics
import sys
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..samples import Audio

MAX_SECONDS = 60
PAST_SECONDS = 1.5  # handed to the canceller at a slip: the longest delay, and its tail
CUSHION_SECONDS = 0.004  # left in the queue at its emptiest
GAP_SECONDS = 0.12  # a reference that is later than this had paused; a less late one was held up
# A push is only late if this much of it is. Slipping back for every burst could put the reference
# behind its echo.
BURST_SECONDS = 0.04
WINDOW_SECONDS = 0.5  # over which the pace is judged
MIN_PUSHES = 3  # in a window; fewer say nothing about the pace
CREEP_SECONDS, CREEP_WINDOWS = 0.012, 20  # a surplus this small and this lasting is drift
FAULT_SECONDS = 0.04  # a larger one is a late start or lost audio, which the canceller has not seen


class Slip(NamedTuple):
    past: Audio  # what now comes before the next frame
    delay_change: int  # how many frames longer the echo's delay has become


@dataclass
class _Window:
    asked: int = 0
    pushed: int = 0
    least_margin: int = sys.maxsize  # the queue at its emptiest
    lateness: list[int] = field(default_factory=list)  # of each push


class ReferenceQueue:
    """Not safe across threads. Positions count frames from an arbitrary start."""

    def __init__(self, samplerate: int) -> None:
        self._rate = samplerate
        self._ring = np.full(self._frames(MAX_SECONDS + PAST_SECONDS), 0, np.float32)
        self._written = self._taken = self._wanted = self._frames(PAST_SECONDS)
        self._started = self._has_hole = False
        self._window = _Window()
        self._owed = 0  # what a late spell has added to the queue
        self._surpluses: list[int] = []  # of the latest windows
        self._shortfall = 0  # of the last window
        self.dropped_frames = 0

    @property
    def available(self) -> int:
        """Negative while silence stands in for the reference."""
        return self._written - self._taken

    def push(self, audio: Audio) -> None:
        if not len(audio):
            return
        if self.available < (-self._frames(GAP_SECONDS) if self._started else 0):
            self._fill_pause()
        self._started = True
        self._has_hole |= self.available < 0
        margin = self._written - self._wanted
        self._window.least_margin = min(self._window.least_margin, margin)
        self._window.lateness.append(-margin - min(len(audio), self._frames(BURST_SECONDS)))
        self._written += len(audio)
        self._window.pushed += len(audio)
        kept = audio[-self._frames(MAX_SECONDS) :]
        self._ring[self._span(self._written - len(kept), self._written)] = kept
        if (excess := self.available - self._frames(MAX_SECONDS)) > 0:
            self._move(excess)
            self.dropped_frames += excess

    def ask(self, frames: int) -> Slip | None:
        """Announce that this many more frames of the microphone have come."""
        self._wanted += frames
        self._window.asked += frames
        move = self._judge_pace()
        if not move and not self._has_hole:
            return None
        self._move(move)
        self._has_hole = False
        past = self._read(self._taken - self._frames(PAST_SECONDS), self._taken)
        return Slip(past, self._delay_change(move))

    def take(self, frames: int) -> Audio:
        """Of those asked for. What has not come is silence, which a later `Slip` mends."""
        self._taken += frames
        return self._read(self._taken - frames, self._taken)

    def _fill_pause(self) -> None:
        start = max(self._written, self._taken - self._frames(2 * PAST_SECONDS))
        self._ring[self._span(start, self._taken)] = 0
        self._written = self._taken
        self._window = _Window()

    def _judge_pace(self) -> int:
        """At the end of a window: how far to slip ahead, or back if negative."""
        window, length = self._window, self._frames(WINDOW_SECONDS)
        enough = len(window.lateness) >= MIN_PUSHES
        if window.asked < (length if enough else 8 * length):
            return 0
        self._window = _Window()
        # A burst from a synthesiser is no surplus: the loudspeaker has yet to play it.
        steady = enough and 0.7 < window.pushed / window.asked < 1.3
        least = min(window.least_margin, self._written - self._wanted)
        surplus = self._lasting_surplus(least if steady else 0)
        shortfall = self._lasting_shortfall(statistics.median_low(window.lateness) if steady else 0)
        if not surplus and not shortfall:
            return 0
        self._surpluses, self._shortfall = [], 0
        return surplus - shortfall - self._frames(CUSHION_SECONDS)

    def _lasting_surplus(self, surplus: int) -> int:
        """Takes what lay in the queue all through a window."""
        if surplus < self._frames(CREEP_SECONDS):
            self._surpluses.clear()
            return 0
        self._surpluses.append(surplus)
        lately = min(self._surpluses[-2:])
        if len(self._surpluses) >= 2 and lately > self._frames(2 * FAULT_SECONDS):
            return lately
        return min(self._surpluses) if len(self._surpluses) >= CREEP_WINDOWS else 0

    def _lasting_shortfall(self, shortfall: int) -> int:
        """Takes how late a window's typical push was. One hold-up cannot fill two windows."""
        before, self._shortfall = self._shortfall, shortfall
        return max(min(before, shortfall), 0)

    def _delay_change(self, move: int) -> int:
        if move < -self._frames(CREEP_SECONDS):
            self._owed -= move
        if move <= 0:
            return move
        repaid = min(move, self._owed)
        self._owed -= repaid
        return move if move - repaid < self._frames(FAULT_SECONDS) else repaid

    def _move(self, frames: int) -> None:
        self._taken += frames
        self._wanted += frames

    def _read(self, start: int, stop: int) -> Audio:
        audio = self._ring[self._span(start, stop)]
        audio[max(self._written - start, 0) :] = 0
        return audio

    def _span(self, start: int, stop: int) -> Audio:
        return np.arange(start, stop) % len(self._ring)

    def _frames(self, seconds: float) -> int:
        return round(seconds * self._rate)

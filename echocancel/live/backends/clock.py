"""Counts lost audio against the clock, since some systems never flag it."""

import math

WINDOW_SECONDS = 1.0
LEAST_LOOKS = 20  # Fewer may all have missed the least lateness.


class ClockWatch:
    """Belongs to the audio thread.

    Audio arrives late by a varying amount, but the least lateness of each second only steps up
    when frames are gone for good.
    """

    def __init__(self, samplerate: int, tolerance_seconds: float) -> None:
        self._samplerate = samplerate
        self._tolerance = tolerance_seconds
        self.lost_seconds = 0.0
        self._baseline = math.inf
        self._least = math.inf
        self._window_start = math.inf
        self._looks = 0

    def observe(self, frames: int, now: float) -> None:
        if not frames:
            return
        self._window_start = min(self._window_start, now)
        self._least = min(self._least, now - frames / self._samplerate)
        self._looks += 1
        if now - self._window_start > WINDOW_SECONDS and self.settle():
            self._window_start = now

    def settle(self) -> bool:
        """End the window, if it holds enough looks."""
        if self._looks < LEAST_LOOKS:
            return False
        if self._least - self._baseline > self._tolerance:
            self.lost_seconds += self._least - self._baseline
        self._baseline = self._least
        self._least = math.inf
        self._looks = 0
        return True

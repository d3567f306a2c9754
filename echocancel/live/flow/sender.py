"""Passes cleaned audio to something with a clock of its own, with as little backlog as will do."""

import math

import numpy as np

from ...resampler import Resampler
from ...samples import Audio
from ..backends.protocols import Output
from .pauses import Pauses

LEAST_MARGIN_SECONDS = 0.005  # The backlog beyond what the bursts on both sides need.
MOST_MARGIN_SECONDS = 0.1
GROWTH_SECONDS = 0.006  # The margin grows by this each time that the outlet runs dry.
SHRINKING = GROWTH_SECONDS / 300  # It shrinks back in five minutes.
WINDOW_SECONDS = 0.5  # The least backlog is taken over this long.
CORRECTION_SECONDS = 4.0  # Stretching puts a wrong backlog right in this time.
MOST_STRETCH = 0.002  # This is 3 cents, which nobody hears.
WORTH_CUTTING_SECONDS = 0.006  # For a larger surplus, pauses are shortened.
MOST_BACKLOG_SECONDS = 1.0  # Beyond it, audio is dropped wherever it is.


class Sender:
    """Follows the outlet's clock by stretching a little. For the audio thread.

    After a stall it catches up in a pause.
    """

    def __init__(self, outlet: Output, source_rate: int) -> None:
        self.lost_seconds = 0.0
        self._outlet = outlet
        self._rate = outlet.samplerate
        self._resampler = Resampler(source_rate, self._rate, elastic=True)
        self._pauses = Pauses(self._rate)
        self._margin = LEAST_MARGIN_SECONDS
        self._underruns = -1
        self._block_seconds = 0.0  # How much usually comes at a time. It is 0 until that is known.
        self._least_backlog = math.inf  # These three are of the present window.
        self._window_seconds = 0.0
        self._sends = 0

    def send(self, audio: Audio) -> None:
        outlet = self._outlet
        if not outlet.burst:  # It has no clock to follow.
            outlet.enqueue(audio)
            return
        audio = self._resampler.process(audio)
        seconds = len(audio) / self._rate
        backlog = outlet.unplayed / self._rate
        self._pauses.listen(audio)
        if self._underruns != outlet.underruns:
            self._refill(backlog + seconds / 2)
            backlog = self._wanted
        self._least_backlog = min(self._least_backlog, backlog)
        self._window_seconds += seconds
        self._sends += 1
        if self._window_seconds > WINDOW_SECONDS and self._sends > 2:
            self._correct()
        excess = min(backlog + seconds - MOST_BACKLOG_SECONDS, seconds)
        if excess > 0:
            audio = audio[round(excess * self._rate) :]
            self.lost_seconds += excess
        kept = self._pauses.shortened(audio)
        self._least_backlog -= (len(audio) - len(kept)) / self._rate
        if len(kept):
            outlet.enqueue(kept.clip(-1, 1))

    @property
    def _wanted(self) -> float:
        """The least backlog falls by the shorter burst, whenever one side overtakes the other."""
        return self._margin + min(self._block_seconds, self._outlet.burst / self._rate)

    def _refill(self, present: float) -> None:
        """The outlet has run dry, so it gets some silence to start from."""
        self._underruns = self._outlet.underruns
        if self._block_seconds:
            self._margin = min(self._margin + GROWTH_SECONDS, MOST_MARGIN_SECONDS)
        missing = self._wanted + self._outlet.burst / self._rate - present
        if (frames := round(missing * self._rate)) > 0:
            self._outlet.enqueue(np.zeros(frames, np.float32))
        self._start_window()

    def _correct(self) -> None:
        self._block_seconds = self._window_seconds / self._sends
        self._margin = max(self._margin - SHRINKING * self._window_seconds, LEAST_MARGIN_SECONDS)
        surplus = self._least_backlog - self._wanted
        self._pauses.owe(round(surplus * self._rate) if surplus > WORTH_CUTTING_SECONDS else 0)
        share = surplus / CORRECTION_SECONDS
        self._resampler.speed_up(min(max(share, -MOST_STRETCH), MOST_STRETCH))
        self._start_window()

    def _start_window(self) -> None:
        self._least_backlog = math.inf
        self._window_seconds = 0.0
        self._sends = 0

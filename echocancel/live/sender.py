"""Passes cleaned audio to something with a clock of its own, with as little backlog as will do."""

import math
from typing import Protocol

import numpy as np

from ..resampler import Resampler
from ..samples import Audio
from .pauses import Pauses

# All times are in seconds.
LEAST_MARGIN, MOST_MARGIN = 0.005, 0.1  # of backlog, beyond what the bursts on both sides need
GROWTH = 0.006  # each time that the outlet runs dry,
SHRINKING = GROWTH / 300  # and back in five minutes
WINDOW = 0.5  # over which the least backlog is taken
CORRECTION = 4.0  # in which stretching puts a wrong backlog right
MOST_STRETCH = 0.002  # 3 cents, which nobody hears
WORTH_CUTTING = 0.006  # a surplus for which pauses are shortened
MOST_BACKLOG = 1.0  # beyond it, audio is dropped wherever it is


class Outlet(Protocol):
    samplerate: int

    @property
    def unplayed(self) -> int: ...

    @property
    def burst(self) -> int:
        """How many frames it takes at a time."""

    @property
    def underruns(self) -> int: ...

    def enqueue(self, audio: Audio) -> None: ...


class Sender:
    """It follows the clock by stretching a little. After a stall it catches up in a pause."""

    def __init__(self, outlet: Outlet, source_rate: int) -> None:
        self._outlet, self._rate = outlet, outlet.samplerate
        self._resampler = Resampler(source_rate, self._rate, elastic=True)
        self._pauses = Pauses(self._rate)
        self._margin, self._underruns = LEAST_MARGIN, -1
        self._least, self._window, self._sends, self._in_burst = math.inf, 0.0, 0, 0.0
        self.lost_seconds = 0.0

    def send(self, audio: Audio) -> None:
        audio, outlet = self._resampler.process(audio), self._outlet
        seconds, backlog = len(audio) / self._rate, outlet.unplayed / self._rate
        self._pauses.listen(audio)
        if self._underruns != (underruns := outlet.underruns):
            self._margin = min(self._margin + GROWTH * bool(self._in_burst), MOST_MARGIN)
            cushion = max(self._wanted + outlet.burst / self._rate - backlog - seconds / 2, 0)
            outlet.enqueue(np.zeros(round(cushion * self._rate), np.float32))
            self._underruns, backlog = underruns, self._wanted
            self._least, self._window, self._sends = math.inf, 0.0, 0
        self._least, self._window, self._sends = (
            min(self._least, backlog),
            self._window + seconds,
            self._sends + 1,
        )
        if self._window > WINDOW and self._sends > 2:
            self._correct()
        if (excess := min(backlog + seconds - MOST_BACKLOG, seconds)) > 0:
            audio, self.lost_seconds = (
                audio[round(excess * self._rate) :],
                self.lost_seconds + excess,
            )
        kept = self._pauses.shortened(audio)
        self._least -= (len(audio) - len(kept)) / self._rate
        outlet.enqueue(kept.clip(-1, 1))

    @property
    def _wanted(self) -> float:
        """The least backlog falls by the shorter burst, whenever one side overtakes the other."""
        return self._margin + min(self._in_burst, self._outlet.burst / self._rate)

    def _correct(self) -> None:
        self._in_burst = self._window / self._sends
        self._margin = max(self._margin - SHRINKING * self._window, LEAST_MARGIN)
        surplus = self._least - self._wanted
        self._pauses.owe(round(surplus * self._rate) * (surplus > WORTH_CUTTING))
        self._resampler.hurry(min(max(surplus / CORRECTION, -MOST_STRETCH), MOST_STRETCH))
        self._least, self._window, self._sends = math.inf, 0.0, 0

"""Passes cleaned audio to a virtual cable, and follows that cable's clock."""

import math

import numpy as np

from ..resampler import Resampler
from ..samples import Audio
from .rings import Rings

# All times are in seconds.
MARGIN = 0.015  # of backlog, beyond what the bursts on both sides need
LONGEST_BURST, BURST_MEMORY = 0.15, 60.0  # a longer one is a stall, and sets no habit
SMOOTHING = 1.0  # of the backlog, which rises and falls with each burst
CORRECTION = 8.0  # in which a wrong backlog is put right
MOST_STRETCH = 0.002  # 3 cents, which nobody hears
EXCESS = 0.3  # of backlog, after a stall: dropped, since stretching would take minutes


class Sender:
    """Stretches the audio a little, so that the mean backlog stays just above the bursts."""

    def __init__(self, rings: Rings, source_rate: int, latency: float) -> None:
        self._rings, self._rate = rings, rings.samplerate
        self._resampler = Resampler(source_rate, self._rate, elastic=True)
        self._in_burst, self._out_burst = 0.0, min(latency, LONGEST_BURST)
        self._surplus, self._clock, self._started = 0.0, 0, False
        self.lost_seconds = 0.0

    def send(self, audio: Audio) -> None:
        """Call it every few milliseconds, also with nothing to send."""
        clock, backlog = self._rings.count("captured"), self._rings.unplayed / self._rate
        elapsed, self._clock = (clock - self._clock) / self._rate, clock
        if elapsed and self._started:
            self._follow(elapsed, backlog)
        if not len(audio):
            return
        audio = self._resampler.process(audio)
        seconds = len(audio) / self._rate
        self._in_burst = max(self._in_burst, min(seconds, LONGEST_BURST))
        cushion = round((self._out_burst + MARGIN) * self._rate)
        if backlog + seconds > self._wanted + EXCESS:
            self._rings.drop_queued()
            audio = audio[-cushion:]
            self.lost_seconds += backlog + seconds - len(audio) / self._rate
        if not self._rings.unplayed:
            self._rings.enqueue(np.zeros(cushion, np.float32))
        self._rings.enqueue(audio.clip(-1, 1))
        self._started = True

    @property
    def _wanted(self) -> float:
        """Just after the cable has taken a burst, on average."""
        return self._in_burst + self._out_burst / 2 + MARGIN

    def _follow(self, elapsed: float, backlog: float) -> None:
        fading = math.exp(-elapsed / BURST_MEMORY)
        self._in_burst *= fading
        self._out_burst = max(self._out_burst * fading, min(elapsed, LONGEST_BURST))
        self._surplus += min(elapsed / SMOOTHING, 1) * (backlog - self._wanted - self._surplus)
        self._resampler.hurry(min(max(self._surplus / CORRECTION, -MOST_STRETCH), MOST_STRETCH))

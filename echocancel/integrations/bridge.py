"""What every adapter needs around a `PairedCanceller`: a player's states."""

import logging
import math
import threading
import time
from collections import deque
from typing import Any

import numpy as np

from ..limits import MAX_QUEUE_SECONDS
from ..pairing import PairedCanceller
from ..samples import Audio
from ..stats import Stats

logger = logging.getLogger("echocancel")

EARLY_SECONDS = 0.7  # So much of what was played before the mic's first block may still echo.


class Once:
    def __init__(self) -> None:
        self._said: set[str] = set()

    def warn(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            logger.warning("%s", text)


class Bridge:
    """Takes int16 as (frames, channels). Its clock is the microphone.

    `buffered_seconds` of sound go on after the player was told to stop.
    """

    def __init__(self, buffered_seconds: float, options: dict[str, Any]) -> None:
        self._buffered, self._options = buffered_seconds, options
        PairedCanceller(16000, **options)  # A wrong option then shows now, and not in a call.
        self._lock = threading.RLock()
        self._canceller: PairedCanceller | None = None
        self._layout = 0, 0  # The mic's rate and channels.
        self._queue: deque[tuple[Audio, int]] = deque()  # What has yet to be played, with its rate.
        self._queued = 0.0  # In seconds.
        # When the queue ends by the wall's clock, which serves until the mic has one.
        self._ends_at = 0.0
        self._paused, self._stopping_in = False, math.inf

    @property
    def stats(self) -> Stats:
        return self._canceller.stats if self._canceller else Stats()

    def play(self, audio: Audio, samplerate: int) -> None:
        with self._lock:
            self._queue.append((audio := audio.copy(), samplerate))
            self._queued += len(audio) / samplerate
            self._use_up(self._queued - MAX_QUEUE_SECONDS)
            if not self._canceller:
                self._ends_at = max(self._ends_at, time.monotonic()) + len(audio) / samplerate
                self._forget_what_is_over()
            if not self._paused:
                if self._waiting_seconds() <= self._stopping_in:
                    self._stopping_in = math.inf  # All that waits will still be played.
                self._finish_stopping()
                self._push(audio, samplerate)

    def branch(self) -> "Bridge":
        """For another microphone that hears the same."""
        other = Bridge(self._buffered, self._options)
        for piece in self._queue:
            other.play(*piece)
        return other

    def interrupt(self) -> None:
        with self._lock:
            self._queue.clear()
            self._queued = self._ends_at = 0.0
            self._stopping_in = min(self._stopping_in, self._buffered)

    def pause(self) -> None:
        with self._lock:
            if not self._paused:
                self._paused, self._stopping_in = True, min(self._stopping_in, self._buffered)

    def resume(self, skipped_seconds: float = 0.0) -> None:
        """A player may have thrown away what it held when it paused."""
        with self._lock:
            if self._paused:
                self._use_up(skipped_seconds)
                self._paused = False
                self._finish_stopping()
                for piece in self._queue:
                    self._push(*piece)

    def clean(self, mic: Audio, samplerate: int) -> Audio:
        seconds = len(mic) / samplerate
        with self._lock:
            layout = samplerate, mic.shape[1]
            if not self._canceller or layout != self._layout:
                self._canceller = self._start(layout)
            out = self._canceller.process_mic(mic)
            if not self._paused:
                self._use_up(seconds)
            self._stopping_in -= seconds
            if self._stopping_in <= 0:
                self._finish_stopping()
            return out

    def _start(self, layout: tuple[int, int]) -> PairedCanceller:
        if not self._canceller:
            self._forget_what_is_over()
        canceller, self._layout = PairedCanceller(layout[0], **self._options), layout
        for piece in () if self._paused else self._queue:
            canceller.push_reference(*piece)
        return canceller

    def _forget_what_is_over(self) -> None:
        if not self._paused:
            self._use_up(self._queued - max(self._ends_at - time.monotonic() + EARLY_SECONDS, 0))

    def _waiting_seconds(self) -> float:
        """In the player. What is on its way from there to the mic does not count."""
        if not self._canceller or self._stopping_in == math.inf:
            return math.inf
        return self._canceller.queued_seconds - (self._canceller.stats.delay_ms or 0) / 1000

    def _push(self, audio: Audio, samplerate: int) -> None:
        if self._canceller:
            self._canceller.push_reference(audio, samplerate)

    def _finish_stopping(self) -> None:
        if self._canceller and self._stopping_in < math.inf:
            self._canceller.interrupt()
        self._stopping_in = math.inf

    def _use_up(self, seconds: float) -> None:
        """Take this much off the queue."""
        while self._queue and (frames := round(seconds * self._queue[0][1])) > 0:
            audio, samplerate = self._queue.popleft()
            if len(audio) > frames:
                self._queue.appendleft((audio[frames:], samplerate))
            used = min(len(audio), frames) / samplerate
            seconds, self._queued = seconds - used, self._queued - used


def from_pcm(data: bytes | memoryview, channels: int) -> Audio:
    return np.frombuffer(data, "<i2").reshape(-1, channels)

"""Queues sound for an output stream, converts its rate, and counts what has been played."""

import threading
import time
from collections import deque

from numpy.typing import ArrayLike

from ..limits import UTTERANCE_GAP_SECONDS
from ..resampler import Resampler
from ..samples import Audio, Chunks
from .rings import Rings

AHEAD_SECONDS = 2.0  # kept in the ring, so that a stalled worker leaves no gap
PIECE_SECONDS = 0.1  # converted at a time, so that a long sound does not hold the worker up


class Playback:
    def __init__(self, rings: Rings) -> None:
        self._rings, self._samplerate, self._chunks = rings, rings.samplerate, Chunks("audio")
        self._lock = threading.Lock()
        self._waiting: deque[tuple[Audio, int]] = deque()
        self._waiting_seconds = 0.0
        self._resampler = Resampler(self._samplerate, self._samplerate)
        self._utterance_start, self._last_busy = 0, 0.0

    @property
    def queued_seconds(self) -> float:
        with self._lock:
            return self._waiting_seconds + self._rings.unplayed / self._samplerate

    def add(self, block: ArrayLike, samplerate: int) -> None:
        step = round(PIECE_SECONDS * samplerate)
        with self._lock:
            audio = self._chunks.read(block)
            if self._idle() and time.monotonic() - self._last_busy > UTTERANCE_GAP_SECONDS:
                self._utterance_start = self._rings.count("played")
            self._waiting += ((audio[n : n + step], samplerate) for n in range(0, len(audio), step))
            self._waiting_seconds += len(audio) / samplerate

    def interrupt(self) -> float:
        with self._lock:
            self._waiting.clear()
            self._chunks.end()
            self._waiting_seconds = 0.0
            self._resampler.flush()
            self._rings.drop_queued()
            start, self._utterance_start = self._utterance_start, self._rings.count("played")
            return (self._utterance_start - start) / self._samplerate

    def pump(self) -> None:
        """Move a little from the queue to the ring."""
        with self._lock:
            if self._idle():
                self._enqueue(self._resampler.flush())
                return
            self._last_busy = time.monotonic()
            for _ in range(min(len(self._waiting), 64)):
                if self._rings.unplayed > AHEAD_SECONDS * self._samplerate:
                    break
                audio, samplerate = self._waiting.popleft()
                left = self._waiting_seconds - len(audio) / samplerate
                self._waiting_seconds = left if self._waiting else 0.0
                if samplerate != self._resampler.source_rate:
                    self._enqueue(self._resampler.flush())
                    self._resampler = Resampler(samplerate, self._samplerate)
                self._enqueue(self._resampler.process(audio))

    def _idle(self) -> bool:
        return not self._waiting and not self._rings.unplayed

    def _enqueue(self, audio: Audio) -> None:
        if len(audio):
            self._rings.enqueue(audio.clip(-1, 1))  # the reference must be what the device plays

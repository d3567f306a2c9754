"""Queues sound for an output, converts its rate, and counts what has been played."""

import threading
import time
from collections import deque

from numpy.typing import ArrayLike

from ...limits import UTTERANCE_GAP_SECONDS
from ...resampler import Resampler
from ...samples import Audio, Chunks, at_most_stereo
from ..backends.protocols import Output

AHEAD_SECONDS = 2.0  # This much waits at the device, so that a stalled worker leaves no gap.
PIECE_SECONDS = 0.1  # This much is converted at a time, so that the worker is never held up long.
MOST_PIECES = 64  # No more are converted in one step.


class Playback:
    """Owns the sound that waits. Any thread may add to it, and the audio thread pumps it."""

    def __init__(self, output: Output) -> None:
        self._output = output
        self._samplerate = output.samplerate
        self._chunks = Chunks("audio")
        self._lock = threading.Lock()
        self._waiting: deque[tuple[Audio, int]] = deque()  # Each piece with its rate.
        self._waiting_seconds = 0.0
        self._resampler = Resampler(self._samplerate, self._samplerate)
        self._utterance_start = 0
        self._busy_at = 0.0

    @property
    def queued_seconds(self) -> float:
        with self._lock:
            return self._waiting_seconds + self._output.unplayed / self._samplerate

    def add(self, block: ArrayLike, samplerate: int) -> None:
        step = round(PIECE_SECONDS * samplerate)
        with self._lock:
            audio = at_most_stereo(self._chunks.read(block))
            if self._idle() and time.monotonic() - self._busy_at > UTTERANCE_GAP_SECONDS:
                self._utterance_start = self._output.played
            self._waiting += ((audio[n : n + step], samplerate) for n in range(0, len(audio), step))
            self._waiting_seconds += len(audio) / samplerate

    def interrupt(self) -> float:
        with self._lock:
            self._waiting.clear()
            self._chunks.end()
            self._waiting_seconds = 0.0
            self._resampler.flush()
            self._output.drop_queued()
            start = self._utterance_start
            self._utterance_start = self._output.played
            return (self._utterance_start - start) / self._samplerate

    def pump(self) -> None:
        """Move a little of what waits to the output.

        An interruption may wait seconds for the server. The audio thread must not wait with it.
        """
        if not self._lock.acquire(blocking=False):
            return
        try:
            self._pump()
        finally:
            self._lock.release()

    def _pump(self) -> None:
        if self._idle():
            self._enqueue(self._resampler.flush())
            return
        self._busy_at = time.monotonic()
        for _ in range(min(len(self._waiting), MOST_PIECES)):
            if self._output.unplayed > AHEAD_SECONDS * self._samplerate:
                break
            audio, samplerate = self._waiting.popleft()
            left = self._waiting_seconds - len(audio) / samplerate
            self._waiting_seconds = left if self._waiting else 0.0
            if samplerate != self._resampler.source_rate:
                self._enqueue(self._resampler.flush())
                self._resampler = Resampler(samplerate, self._samplerate)
            self._enqueue(self._resampler.process(audio))

    def _idle(self) -> bool:
        return not self._waiting and not self._output.unplayed

    def _enqueue(self, audio: Audio) -> None:
        if len(audio):
            self._output.enqueue(audio.clip(-1, 1))  # The reference must be what the device plays.

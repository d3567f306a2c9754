"""Cancels echo from a reference and a microphone that arrive separately, on clocks of their own."""

import dataclasses
import threading
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from .. import samples
from ..engine import Engine
from ..errors import check_number
from ..limits import MAX_QUEUE_SECONDS, UTTERANCE_GAP_SECONDS
from ..options import Options, check_samplerate
from ..resampler import Resampler
from ..samples import Audio, Pcm
from ..stats import Stats
from .tracker import Tracker

PAUSE_SECONDS = 0.12  # a reference that is later than this had paused; a less late one was held up
BURST_SECONDS = 0.3  # more than this between two blocks of the mic may mean that the mic paused


class PairedCanceller:
    """An `EchoCanceller` for callers with their own audio transport. It needs no PortAudio.

    Push the reference in the order in which it is played, and process the microphone as it
    arrives. Each may come from its own thread, in blocks of any size.

    Args:
        samplerate: Of the microphone, and of the reference unless a push says otherwise.
        holdback_ms: Delays the microphone, for a reference that can arrive after its own echo.
        options: Those of `EchoCanceller`.
    """

    def __init__(self, samplerate: int, *, holdback_ms: float = 0.0, **options: Any) -> None:
        self._rate, self._options = check_samplerate(samplerate), Options.of(**options)
        self._holdback = self._frames(check_number("holdback_ms", holdback_ms, 0, 1000) / 1000)
        self._lock = threading.Lock()
        self.reset()

    @property
    def latency_samples(self) -> int:
        return self._tracker.engine.latency + self._holdback

    @property
    def stats(self) -> Stats:
        stats, waited = self._tracker.engine.stats(), self._due - self._tracker.position
        if stats.delay_ms is None or waited <= 0:
            return stats
        return dataclasses.replace(stats, delay_ms=stats.delay_ms + 1000 * waited / self._rate)

    @property
    def queued_seconds(self) -> float:
        """How much of the reference has yet to be played."""
        return max(self._tracker.ahead, 0) / self._rate

    @property
    def dropped_frames(self) -> int:
        """Frames of the reference that were lost to a queue of over five minutes."""
        return self._dropped

    def reset(self) -> None:
        """Forget everything, the echo path too."""
        with self._lock:
            self._tracker = Tracker(Engine(self._rate, self._options))
            self._chunks = samples.Chunks("reference")
            self._resampler = Resampler(self._rate, self._rate)
            self._held: Audio | None = None
            self._utterance: int | None = None  # its first position
            self._due = 0  # the position, had the audio not moved it
            self._burst = self._largest_burst = self._dropped = 0  # frames

    def push_reference(self, block: ArrayLike, samplerate: int | None = None) -> None:
        """Queue what the loudspeaker plays next, however far ahead."""
        rate = self._rate if samplerate is None else check_samplerate(samplerate)
        with self._lock:
            if not len(audio := self._chunks.read(block)):
                return
            tracker, pause = self._tracker, self._frames(PAUSE_SECONDS)
            over = self._utterance is None or not tracker.confirmed  # whatever it went back for
            if over and self._due - tracker.reference.end > pause:
                tracker.position = max(tracker.position, self._due)
            late = -tracker.ahead
            resumed = late > pause or self._utterance is None
            if resumed or rate != self._resampler.source_rate:
                tracker.reference.append(self._resampler.flush())
                self._resampler = Resampler(rate, self._rate)
            if resumed:
                self._resume(late)
            elif late > 0:
                tracker.slip(-late)
            missed, audio = -tracker.ahead, self._resampler.process(audio)
            tracker.reference.append(audio)
            self._burst += len(audio)
            if resumed:
                tracker.doubt()
            if missed > 0:
                tracker.mend(missed)
            if (excess := tracker.ahead - self._frames(MAX_QUEUE_SECONDS)) > 0:
                tracker.position += excess
                tracker.reference.forget(tracker.position)
                self._dropped += excess

    def interrupt(self) -> float:
        """Drop the reference that has not been played. Returns the seconds played of its utterance.

        An utterance starts after an interruption, or after half a second with nothing to play.
        """
        with self._lock:
            self._tracker.cut()
            self._chunks.end()
            self._resampler.flush()
            start, self._utterance = self._utterance, None
            return (
                0.0 if start is None else max(self._tracker.reference.end - start, 0) / self._rate
            )

    @overload
    def process_mic(self, block: Pcm) -> bytes: ...  # type: ignore[overload-overlap]
    @overload
    def process_mic(self, block: ArrayLike) -> Audio: ...
    def process_mic(self, block: ArrayLike) -> Audio | bytes:
        """Clean a block. The result has its type and shape."""
        mic = samples.checked("mic", block)
        if not len(mic):
            return samples.like(block, mic.copy())
        with self._lock:
            self._judge_burst()
            heard = self._held_back(samples.to_float(mic, self._tracker.engine.dtype))
            out = self._tracker.process(heard).out
            self._due += len(mic)
        return samples.like(block, samples.from_float(out, mic.dtype))

    def _resume(self, pause: int) -> None:
        """Sound cannot start before it is pushed, so that moment is the first guess."""
        tracker = self._tracker
        tracker.reference.end = max(tracker.reference.end, tracker.position)
        if self._utterance is None or pause > self._frames(UTTERANCE_GAP_SECONDS):
            self._utterance = tracker.reference.end
        self._due, self._largest_burst = tracker.position, 0

    def _judge_burst(self) -> None:
        """A sudden burst is speech yet to be played, or was played while the mic paused."""
        burst, self._burst = self._burst, 0
        if (
            burst > max(self._frames(BURST_SECONDS), 2 * self._largest_burst)
            and self._largest_burst
        ):
            self._tracker.doubt()
        self._largest_burst = max(self._largest_burst, burst)

    def _held_back(self, mic: Audio) -> Audio:
        if not self._holdback:
            return mic
        if self._held is None or self._held.shape[1:] != mic.shape[1:]:
            self._held = np.zeros((self._holdback, *mic.shape[1:]), mic.dtype)
        due, self._held = np.split(np.concatenate([self._held, mic]), [len(mic)])
        return due

    def _frames(self, seconds: float) -> int:
        return round(seconds * self._rate)

"""Cancels echo from a reference and a microphone that arrive separately, on clocks of their own."""

import dataclasses
import threading
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from .. import samples
from ..engine import Engine
from ..errors import check_number
from ..limits import MAX_QUEUE_SECONDS
from ..options import Options, check_samplerate
from ..resampler import Resampler
from ..samples import Audio, Pcm
from ..stats import Stats
from .states import State
from .timing import Timing
from .tracker import Tracker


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
        self._rate = check_samplerate(samplerate)
        self._options = Options.of(**options)
        self._holdback = round(
            check_number("holdback_ms", holdback_ms, 0, 1000) / 1000 * self._rate
        )
        self._lock = threading.Lock()
        self.reset()

    @property
    def latency_samples(self) -> int:
        return self._place.engine.latency + self._holdback

    @property
    def stats(self) -> Stats:
        stats = self._place.engine.stats()
        waited = self._timing.due - self._place.position
        if stats.delay_ms is None or waited <= 0:
            return stats
        return dataclasses.replace(stats, delay_ms=stats.delay_ms + 1000 * waited / self._rate)

    @property
    def queued_seconds(self) -> float:
        """How much of the reference has yet to be played."""
        return max(self._place.ahead, 0) / self._rate

    @property
    def dropped_frames(self) -> int:
        """Frames of the reference that were lost to a queue of over five minutes."""
        return self._dropped

    def reset(self) -> None:
        """Forget everything, the echo path too."""
        with self._lock:
            self._tracker = Tracker(Engine(self._rate, self._options), start=State.GREETING)
            self._chunks = samples.Chunks("reference")
            self._resampler = Resampler(self._rate, self._rate)
            self._held: Audio | None = None
            self._place = self._tracker.place
            self._timing = Timing(self._tracker)
            self._dropped = 0

    def push_reference(self, block: ArrayLike, samplerate: int | None = None) -> None:
        """Queue what the loudspeaker plays next, however far ahead."""
        with self._lock:
            rate = self._resampler.source_rate
            if (self._rate if samplerate is None else samplerate) != rate:
                rate = self._rate if samplerate is None else check_samplerate(samplerate)
            audio = self._chunks.read(block, trusting=rate == self._rate)
            if not len(audio):
                return
            place, timing = self._place, self._timing
            resumed = timing.resumes()
            if resumed or rate != self._resampler.source_rate:
                place.reference.append(self._resampler.flush())
            if rate != self._resampler.source_rate:
                self._resampler = Resampler(rate, self._rate)
            if resumed:
                timing.start()
            missed = timing.go_on()
            audio = self._resampler.process(audio)
            place.reference.append(audio)
            timing.pushed(len(audio))
            if missed:
                place.mend(missed)
            if (excess := place.ahead - MAX_QUEUE_SECONDS * self._rate) > 0:
                place.position += excess
                place.reference.forget(place.position)
                self._dropped += excess

    def interrupt(self) -> float:
        """Drop the reference that has not been played. Returns the seconds played of its utterance.

        An utterance starts after an interruption, or after half a second with nothing to play.
        """
        with self._lock:
            self._tracker.cut(self._timing.unsure)
            self._chunks.end()
            self._resampler.flush()
            start = self._timing.utterance
            self._timing.utterance = None
            return 0.0 if start is None else max(self._place.reference.end - start, 0) / self._rate

    @overload
    def process_mic(self, block: Pcm) -> bytes: ...  # type: ignore[overload-overlap]
    @overload
    def process_mic(self, block: ArrayLike) -> Audio: ...
    def process_mic(self, block: ArrayLike) -> Audio | bytes:
        """Clean a block. The result has its type and shape."""
        engine = self._place.engine
        plain = samples.ready(block, block, engine.dtype)
        mic: Audio = block if plain else samples.checked("mic", block)  # type: ignore[assignment]
        if not len(mic):
            return samples.like(block, mic.copy())
        with self._lock:
            self._timing.before_mic(len(mic))
            out = self._tracker.process(
                self._held_back(mic if plain else samples.to_float(mic, engine.dtype))
            ).out
        return out if plain else samples.like(block, samples.from_float(out, mic.dtype))

    def _held_back(self, mic: Audio) -> Audio:
        if not self._holdback:
            return mic
        if self._held is None or self._held.shape[1:] != mic.shape[1:]:
            self._held = np.zeros((self._holdback, *mic.shape[1:]), mic.dtype)
        due, self._held = np.split(np.concatenate([self._held, mic]), [len(mic)])
        return due

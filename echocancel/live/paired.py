"""Cancels echo from a reference and a microphone that arrive separately, on clocks of their own."""

import threading
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import samples
from ..canceller import EchoCanceller
from ..errors import check_number
from ..samples import Audio
from ..stats import Stats
from .reference_queue import ReferenceQueue


class Block(NamedTuple):
    """The inputs as the canceller got them, and its output, which lags by its latency."""

    mic: Audio
    reference: Audio
    out: Audio


class PairedCanceller:
    """An `EchoCanceller` for callers with their own audio transport. It needs no PortAudio.

    Push the reference as it goes to the loudspeaker, and process the microphone as it arrives.
    Each may come from its own thread, in blocks of any size.

    Args:
        samplerate: Of both signals.
        holdback_ms: Delays the microphone, for a reference that can arrive after its own echo.
        options: Those of `EchoCanceller`.
    """

    def __init__(self, samplerate: int, *, holdback_ms: float = 0.0, **options: Any) -> None:
        self._canceller = EchoCanceller(samplerate, **options)
        holdback_ms = check_number("holdback_ms", holdback_ms, 0, 1000)
        self._holdback = round(holdback_ms / 1000 * self._canceller.samplerate)
        self._lock = threading.Lock()
        self.reset()

    @property
    def latency_samples(self) -> int:
        return self._canceller.latency_samples + self._holdback

    @property
    def stats(self) -> Stats:
        return self._canceller.stats

    @property
    def dropped_frames(self) -> int:
        """Frames of the reference that were lost to a queue of over a minute."""
        return self._queue.dropped_frames

    def reset(self) -> None:
        """Forget everything. Call it from the thread that processes the microphone."""
        with self._lock:
            self._canceller.reset()
            self._queue = ReferenceQueue(self._canceller.samplerate)
            self._held: Audio | None = None

    def push_reference(self, block: ArrayLike) -> None:
        """Queue what the loudspeaker is about to play."""
        audio = samples.sane(samples.mixed(samples.to_float(samples.checked("reference", block))))
        with self._lock:
            self._queue.push(audio)

    def process_mic(self, block: ArrayLike) -> Audio:
        """Clean a block. The result has its type and shape."""
        mic = samples.checked("mic", block)
        return self._process(mic).out if len(mic) else mic.copy()

    def _process(self, mic: Audio, patience: int = 0) -> Block:
        """Up to `patience` frames wait for a reference that is late, and come in a later block."""
        held = self._held
        if held is None or (held.dtype, held.shape[1:]) != (mic.dtype, mic.shape[1:]):
            held = np.zeros((self._holdback, *mic.shape[1:]), mic.dtype)
        count = len(held) + len(mic) - self._holdback
        with self._lock:
            slip = self._queue.ask(len(mic))
            if max(count - patience, 0) <= self._queue.available < count:
                count = self._queue.available
            reference = self._queue.take(count)
        if slip:
            self._canceller._slip(*slip)
        mic, self._held = np.split(np.concatenate([held, mic]), [count])
        return Block(mic, reference, self._canceller.process(mic, reference))

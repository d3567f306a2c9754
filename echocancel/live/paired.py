"""Pairs a reference and a microphone that arrive separately, on clocks of their own.

The reference is a queue, which each microphone frame advances by one. Different clocks make that
queue grow or run dry. It then slips by a few milliseconds, and the canceller is told by how much,
so that it keeps the echo path that it has learned.
"""

import math
import threading
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import samples
from ..canceller import EchoCanceller
from ..errors import check_number
from ..samples import Audio
from ..stats import Stats

MAX_QUEUE_SECONDS = 60
PAST_SECONDS = 1.5  # handed to the canceller at a slip: the longest delay, and its tail
CUSHION_SECONDS = 0.004  # left in the queue at its emptiest
GAP_SECONDS = 0.12  # a reference that is later than this had paused; a less late one was held up
WINDOW_SECONDS = 0.5  # over which the queue's least length is taken
MIN_PUSHES = 3  # in a window; fewer say nothing about the pace
CREEP_SECONDS, CREEP_WINDOWS = 0.012, 20  # a surplus this small and this lasting is drift
FAULT_SECONDS = 0.04  # a larger one is a late start or lost audio, which the canceller has not seen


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
        self._rate = self._canceller.samplerate
        self._holdback = self._frames(check_number("holdback_ms", holdback_ms, 0, 1000) / 1000)
        self._ring = np.empty(self._frames(MAX_QUEUE_SECONDS + PAST_SECONDS), np.float32)
        self._lock = threading.Lock()
        self._least_spare: float = math.inf
        self._consumed = self._pushed = self._pushes = 0
        self.reset()

    @property
    def latency_samples(self) -> int:
        return self._canceller.latency_samples + self._holdback

    @property
    def stats(self) -> Stats:
        return self._canceller.stats

    def reset(self) -> None:
        """Forget everything. Call it from the thread that processes the microphone."""
        with self._lock:
            self._canceller.reset()
            self._ring.fill(0)
            self._held: Audio | None = None
            self._written = self._position = self._frames(PAST_SECONDS)
            self._paused, self._came_late = True, False
            self._creep: list[float] = []
            self.dropped_frames = 0
            """Frames of the reference that were lost to a queue of over a minute."""
            self._start_window()

    def push_reference(self, block: ArrayLike) -> None:
        """Queue what the loudspeaker is about to play."""
        audio = samples.sane(samples.mixed(samples.to_float(samples.checked("reference", block))))
        limit = self._frames(MAX_QUEUE_SECONDS)
        with self._lock:
            if (missed := self._position - self._written) > 0 and len(audio):
                if self._paused or missed > self._frames(GAP_SECONDS):
                    self._written = self._position
                else:
                    self._came_late = True
            self._paused = self._paused and not len(audio)
            self._written += len(audio)
            self._pushes += 1
            self._pushed += len(audio)
            kept = audio[-limit:]
            self._ring[self._span(self._written - len(kept), self._written)] = kept
            if (excess := self._written - self._position - limit) > 0:
                self._position += excess
                self.dropped_frames += excess

    def process_mic(self, block: ArrayLike) -> Audio:
        """Clean a block. The result has its type and shape."""
        return self._process(block)[2]

    def _process(self, block: ArrayLike) -> tuple[Audio, Audio, Audio]:
        """The mic and the reference as the canceller got them, and its output."""
        mic = samples.checked("mic", block)
        if not len(mic):
            return mic, mic, mic.copy()
        if self._holdback:
            mic = self._hold_back(mic)
        with self._lock:
            past, slip = self._keep_pace(len(mic))
            reference = self._take(len(mic))
        if past is not None:
            self._canceller._slip(past, slip)
        return mic, reference, self._canceller.process(mic, reference)

    def _hold_back(self, mic: Audio) -> Audio:
        held = self._held
        if held is None or (held.dtype, held.shape[1:]) != (mic.dtype, mic.shape[1:]):
            held = np.zeros((self._holdback, *mic.shape[1:]), mic.dtype)
        older, self._held = np.split(np.concatenate([held, mic]), [len(mic)])
        return older

    def _keep_pace(self, frames: int) -> tuple[Audio | None, int]:
        """After a slip: the reference's new past, and how much longer the delay has become."""
        spare, cushion = self._written - self._position - frames, self._frames(CUSHION_SECONDS)
        self._least_spare = min(self._least_spare, spare)
        self._consumed += frames
        if self._came_late:
            # The canceller got silence for this audio. Mend that, and wait longer from now on.
            move = delay_change = min(spare - cushion, 0)
            self._came_late = False
        else:
            move = self._surplus() - cushion
            if move <= 0:
                return None, 0
            delay_change = move if move < self._frames(FAULT_SECONDS) else 0
        self._position += move
        self._creep.clear()
        self._start_window()
        start = self._position - self._frames(PAST_SECONDS)
        return self._ring[self._span(start, self._position)], delay_change

    def _surplus(self) -> int:
        """What has lain in the queue all along, while the reference came at the mic's pace."""
        if self._consumed < self._frames(WINDOW_SECONDS):
            return 0
        if self._pushes < MIN_PUSHES and self._consumed < self._frames(8 * WINDOW_SECONDS):
            return 0
        least = self._least_spare
        # A burst from a synthesiser is no surplus: the loudspeaker has yet to play it.
        steady = self._pushes >= MIN_PUSHES and 0.7 < self._pushed / self._consumed < 1.3
        self._start_window()
        if not steady or least < self._frames(CREEP_SECONDS):
            self._creep.clear()
            return 0
        self._creep.append(least)
        lasting = len(self._creep) >= CREEP_WINDOWS
        large = len(self._creep) >= 2 and min(self._creep[-2:]) > self._frames(2 * FAULT_SECONDS)
        return int(min(self._creep[-2:]) if large else min(self._creep) if lasting else 0)

    def _take(self, frames: int) -> Audio:
        start, self._position = self._position, self._position + frames
        missing = self._span(max(start, self._written), self._position)
        self._ring[missing] = 0
        return self._ring[self._span(start, self._position)]

    def _start_window(self) -> None:
        self._least_spare = math.inf
        self._consumed = self._pushed = self._pushes = 0

    def _span(self, start: int, stop: int) -> Audio:
        return np.arange(start, stop) % len(self._ring)

    def _frames(self, seconds: float) -> int:
        return round(seconds * self._rate)

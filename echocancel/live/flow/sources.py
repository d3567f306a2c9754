"""The two ways in which a microphone and its reference reach the canceller."""

from collections import deque

import numpy as np

from ...engine import Engine
from ...pairing.place import MOST_DELAY
from ...pairing.tracked import Block, Tracked
from ...pairing.tracker import REAL_TIME
from ...samples import Audio
from .copies import CopyTest

HELD_UP_SECONDS = 0.5  # The mic waits this long for a reference that is held up.
WINDOW_SECONDS = 0.5  # The least wait is taken over this long.
WINDOWS = 3  # A wait that is wrong in this many in a row is drift, and no hold-up.
SLIP_SECONDS = 0.004  # Drift is put right from this much on.
REST_SECONDS = 3.0  # A little longer than `playback` in the stages needs to see a rest.


def clean_duplex(engine: Engine, frames: Audio) -> Block:
    """We play the sound, so each frame holds the mic and both loudspeakers."""
    mic = np.ascontiguousarray(frames[:, 0])
    reference = np.ascontiguousarray(frames[:, 1:])
    return Block(mic, reference, engine.process(mic, reference))


class Loopback:
    """Pairs two streams on clocks of their own. For the audio thread.

    The mic waits for the reference, however that bursts. What has been recorded lies in the past.
    So a reference that has just come is placed to end `holdback` before the mic does, and it can
    then only be early.
    """

    def __init__(self, engine: Engine) -> None:
        self._tracked = Tracked(engine, REAL_TIME)
        self._copy_test = CopyTest(engine.samplerate)
        self._rate = engine.samplerate
        self._holdback = 0
        self._waiting = np.zeros(0, np.float32)  # Of the mic.
        self._placed = False
        self._least_waits: deque[int] = deque(maxlen=WINDOWS)
        self._window_frames = 0
        self._copied_windows = 0

    @property
    def hears_a_copy(self) -> bool:
        """Whether the reference is the microphone itself."""
        return self._copied_windows >= WINDOWS

    @property
    def set_back_seconds(self) -> float:
        """How far the reference is held back, for an echo beyond the canceller's own reach."""
        surplus = -max(self._least_waits, default=0) / self._rate
        return surplus if surplus > HELD_UP_SECONDS else 0.0

    def start_anew(self, holdback_seconds: float) -> None:
        """A stream has changed, or lost its place in time. The echo path is kept."""
        self._holdback = round(holdback_seconds * self._rate)
        self._placed = False
        self._copied_windows = 0

    def rest(self) -> None:
        """The microphone has been closed, so what waits of it would be old when it is back.

        The canceller counts time in samples. It is given a silence, to know that a call has ended.
        """
        self._waiting = self._waiting[:0]
        self._tracked.cut()
        self._tracked.process(np.zeros(round(REST_SECONDS * self._rate), np.float32))

    def clean(self, mic: Audio, reference: Audio) -> Block | None:
        """Takes what has just come of each."""
        tracked = self._tracked
        self._copy_test.append(mic, reference)
        self._waiting = np.concatenate([self._waiting, mic])
        if len(reference) and self._placed:
            tracked.append(reference)
        elif len(reference):
            self._place(reference)
        wait = len(self._waiting) - tracked.ahead
        if wait > self._holdback + HELD_UP_SECONDS * self._rate:
            self._placed = False
        if self._placed:
            self._judge(wait, len(mic))
            count = min(len(self._waiting), tracked.ahead)
        else:
            count = len(self._waiting) - self._holdback
        if count <= 0:
            return None
        block = tracked.process(self._waiting[:count], wait=self._placed)
        self._waiting = self._waiting[len(block.mic) :]
        return block if len(block.mic) else None

    def _place(self, audio: Audio) -> None:
        tracked = self._tracked
        start = len(self._waiting) - self._holdback - len(audio)  # From the position.
        tracked.shift(max(tracked.ahead - start, 0))
        tracked.pause_until(tracked.position + start)
        tracked.append(audio)
        tracked.propose()
        self._least_waits.clear()
        self._placed = True

    def _judge(self, wait: int, frames: int) -> None:
        """Keep the least wait at the hold-back, as the clocks drift apart."""
        waits, tracked = self._least_waits, self._tracked
        self._window_frames += frames
        if waits and self._window_frames < WINDOW_SECONDS * self._rate:
            waits[-1] = min(waits[-1], wait)
            return
        self._window_frames = 0
        if waits:
            self._copied_windows = self._copied_windows + 1 if self._copy_test.finds_one() else 0
        too_long = max(min(waits, default=0) - self._holdback, 0)
        too_short = max(self._holdback - max(waits, default=0), 0)
        # An echo that is later than the canceller can reach needs the reference held back.
        if too_short + tracked.delay > MOST_DELAY * self._rate:
            too_short = 0
        if len(waits) == WINDOWS and too_long + too_short > SLIP_SECONDS * self._rate:
            tracked.slip(too_short - too_long)
            waits.clear()
        waits.append(len(self._waiting) - tracked.ahead)

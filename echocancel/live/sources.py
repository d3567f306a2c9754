"""The two ways in which a microphone and its reference reach the canceller."""

from collections import deque
from typing import Protocol

import numpy as np

from ..engine import Engine
from ..errors import DeviceError
from ..pairing.place import Block
from ..pairing.states import Event
from ..pairing.tracker import Tracker
from ..resampler import Resampler
from ..samples import Audio

MAX_BACKLOG_SECONDS = 2.0  # older audio is dropped; the ring must hold this at any rate
KEPT_SECONDS = 0.5  # of such a backlog
PATIENCE_SECONDS = 0.5  # the mic waits this long for a reference that is held up
WINDOW_SECONDS, WINDOWS = 0.5, 3  # a wait that is wrong for longer than a hold-up lasts is drift
SLIP_SECONDS = 0.004  # and is put right from this much on


class Input(Protocol):
    samplerate: int
    restarts: int  # how often it has lost its place in time

    @property
    def unread(self) -> int: ...

    def read(self, skip: int) -> Audio:
        """All that is unread, but for so many of its first frames, as (frames, channels)."""


class Source:
    """Drains inputs, at the canceller's rate. After a stall, all lose the same time."""

    def __init__(self, inputs: list[Input], engine: Engine) -> None:
        self._inputs, self.engine = inputs, engine
        self._resamplers = [Resampler(each.samplerate, engine.samplerate) for each in inputs]
        self.skipped_seconds = 0.0

    def step(self) -> Block | None:
        """Clean whatever has arrived."""
        if not (backlog := max(each.unread / each.samplerate for each in self._inputs)):
            return None
        skipped = backlog - KEPT_SECONDS if backlog > MAX_BACKLOG_SECONDS else 0.0
        self.skipped_seconds += skipped
        pairs = zip(self._inputs, self._resamplers, strict=True)
        return self._clean(
            [r.process(each.read(round(skipped * each.samplerate))) for each, r in pairs]
        )

    def _clean(self, arrived: list[Audio]) -> Block | None:
        raise NotImplementedError


class OwnPlayback(Source):
    """One duplex stream: we play the sound, so each frame holds the mic and both loudspeakers."""

    def _clean(self, arrived: list[Audio]) -> Block | None:
        mic, reference = (np.ascontiguousarray(arrived[0][:, c]) for c in (0, slice(1, None)))
        return Block(mic, reference, self.engine.process(mic, reference))


class Loopback(Source):
    """Two streams on clocks of their own. The mic waits for the reference, however that bursts.

    What has been recorded lies in the past. So a reference that has just come is placed to end
    `holdback` before the mic does, and it can then only be early.
    """

    def __init__(self, mic: Input, reference: Input, engine: Engine, holdback_ms: float) -> None:
        # The mic is drained first, so that the reference is never the staler of the two.
        super().__init__([mic, reference], engine)
        self._tracker, self._rate = Tracker(engine), engine.samplerate
        self._holdback = round(holdback_ms / 1000 * self._rate)
        self._waiting = np.zeros(0, np.float32)
        self._placed: int | None = None  # the inputs' `restarts`; None while no reference comes
        self._least_waits: deque[int] = deque(maxlen=WINDOWS)
        self._window = self._copies = 0

    def _clean(self, arrived: list[Audio]) -> Block | None:
        tracker, restarts = self._tracker, sum(each.restarts for each in self._inputs)
        self._waiting = np.concatenate([self._waiting, arrived[0][:, 0]])
        if len(arrived[1]) and self._placed != restarts:
            self._placed = restarts
            self._place(arrived[1])
        elif len(arrived[1]):
            tracker.place.reference.append(arrived[1])
        wait = len(self._waiting) - tracker.place.ahead
        if wait > self._holdback + PATIENCE_SECONDS * self._rate:
            self._placed = None
        if self._placed is None:
            count = len(self._waiting) - self._holdback
        else:
            self._judge(wait, len(arrived[0]))
            count = min(len(self._waiting), tracker.place.ahead)
        if count <= 0:
            return None
        block = tracker.process(self._waiting[:count], wait=self._placed is not None)
        self._waiting = self._waiting[len(block.mic) :]
        return block

    def _place(self, audio: Audio) -> None:
        place = self._tracker.place
        start = place.position + len(self._waiting) - self._holdback - len(audio)
        place.position += max(place.reference.end - start, 0)
        place.reference.end = max(place.reference.end, start)
        place.reference.append(audio)
        place.mend()
        self._tracker.tell(Event.PROPOSAL)
        self._least_waits.clear()

    def _judge(self, wait: int, frames: int) -> None:
        """Keep the least wait at the hold-back, as the clocks drift apart."""
        waits = self._least_waits
        self._window += frames
        if waits and self._window < WINDOW_SECONDS * self._rate:
            waits[-1] = min(waits[-1], wait)
            return
        self._window = 0
        self._refuse_a_copy()
        error = max(min(waits, default=0) - self._holdback, 0)
        error += min(max(waits, default=0) - self._holdback, 0)
        if len(waits) == WINDOWS and abs(error) > SLIP_SECONDS * self._rate:
            self._tracker.place.slip(-error)
            waits.clear()
        waits.append(len(self._waiting) - self._tracker.place.ahead)

    def _refuse_a_copy(self) -> None:
        self._copies = self._copies + 1 if self._tracker.searches.hears_a_copy() else 0
        if self._copies >= WINDOWS:
            raise DeviceError(
                "The reference is the microphone itself, so your voice was being removed as echo. "
                "Use the reference device 'system', or one that carries what is played."
            )

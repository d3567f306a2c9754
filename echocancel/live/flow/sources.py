"""The two ways in which a microphone and its reference reach the canceller."""

from collections import deque

import numpy as np

from ...engine import Engine
from ...pairing.place import MOST_DELAY, Block
from ...pairing.states import Event
from ...pairing.tracker import Tracker
from ...samples import Audio

HELD_UP_SECONDS = 0.5  # The mic waits this long for a reference that is held up.
WINDOW_SECONDS = 0.5  # The least wait is taken over this long.
WINDOWS = 3  # A wait that is wrong in this many in a row is drift, and no hold-up.
SLIP_SECONDS = 0.004  # Drift is put right from this much on.
REST_SECONDS = 3.0  # A little longer than `playback` in the stages needs to see a rest.
ROOM_SECONDS = 0.008  # No sound gets out of a loudspeaker and into a microphone sooner.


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
        self._tracker = Tracker(engine)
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
        self._tracker.cut(0)
        self._tracker.process(np.zeros(round(REST_SECONDS * self._rate), np.float32))

    def clean(self, mic: Audio, reference: Audio) -> Block | None:
        """Takes what has just come of each."""
        place = self._tracker.place
        self._waiting = np.concatenate([self._waiting, mic])
        if len(reference) and self._placed:
            place.reference.append(reference)
        elif len(reference):
            self._place(reference)
        wait = len(self._waiting) - place.ahead
        if wait > self._holdback + HELD_UP_SECONDS * self._rate:
            self._placed = False
        if self._placed:
            self._judge(wait, len(mic))
            count = min(len(self._waiting), place.ahead)
        else:
            count = len(self._waiting) - self._holdback
        if count <= 0:
            return None
        block = self._tracker.process(self._waiting[:count], wait=self._placed)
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
        self._placed = True

    def _judge(self, wait: int, frames: int) -> None:
        """Keep the least wait at the hold-back, as the clocks drift apart."""
        waits, place = self._least_waits, self._tracker.place
        self._window_frames += frames
        if waits and self._window_frames < WINDOW_SECONDS * self._rate:
            waits[-1] = min(waits[-1], wait)
            return
        self._window_frames = 0
        if waits:
            self._look_for_a_copy(waits[-1])
        too_long = max(min(waits, default=0) - self._holdback, 0)
        too_short = max(self._holdback - max(waits, default=0), 0)
        # An echo that is later than the canceller can reach needs the reference held back.
        if too_short + (place.channel.fit().delay or 0) > MOST_DELAY * self._rate:
            too_short = 0
        if len(waits) == WINDOWS and too_long + too_short > SLIP_SECONDS * self._rate:
            place.slip(too_short - too_long)
            waits.clear()
        waits.append(len(self._waiting) - place.ahead)

    def _look_for_a_copy(self, wait: int) -> None:
        """A very dry echo is as like the reference as a copy, but it comes later."""
        delay = self._tracker.searches.delay_of_a_copy()
        if delay is not None and delay - wait < ROOM_SECONDS * self._rate:
            self._copied_windows += 1
        else:
            self._copied_windows = 0

"""Records whatever a Windows computer plays.

PortAudio has neither WASAPI's loopback nor a way to follow the default output, and `soundcard` has.
"""

import threading
import time
from collections import deque
from typing import Any

import numpy as np

from .. import samples
from ..errors import DeviceError
from ..samples import Audio
from . import devices

RATE, CHANNELS = 48000, 2  # WASAPI's loopback garbles one channel
BUFFER_SECONDS = 0.5  # it must last a stall
FOLLOW_SECONDS = 0.25  # between looks at which output is the default
PATIENCE_SECONDS = 3.0  # for an output that has gone to be replaced


class SystemSound:
    """An input for `Loopback`, like a `Stream`'s."""

    samplerate, lost_seconds, glitches = RATE, 0.0, 0

    def __init__(self) -> None:
        self._blocks: deque[Audio] = deque()
        self._thread = threading.Thread(target=self._work, name="echocancel system", daemon=True)
        self._started, self._stop = threading.Event(), threading.Event()
        self._failure: Exception | None = None
        self._heard_at, self.restarts = 0.0, 0

    @property
    def unread(self) -> int:
        return sum(map(len, self._blocks.copy()))

    def read(self, skip: int) -> Audio:
        """All that is unread, but for so many of its first frames."""
        blocks = [self._blocks.popleft() for _ in range(len(self._blocks))]
        return np.concatenate([np.zeros((0, CHANNELS), np.float32), *blocks])[skip:]

    def start(self) -> None:
        self._thread.start()
        self._started.wait(2 * PATIENCE_SECONDS)
        self.check(quiet=False)

    def check(self, quiet: bool) -> None:
        if self._failure or not self._started.is_set():
            raise DeviceError(
                f"Cannot record what this computer plays ({self._failure or 'no answer'!r}). "
                + devices.advice("system")
            )

    def close(self) -> None:
        self._stop.set()
        if self._thread.is_alive():
            self._thread.join(PATIENCE_SECONDS)

    def _work(self) -> None:
        try:
            import soundcard  # on this thread, and first: it refuses a thread that has COM already

            devices.enter_com(shared=True)
            self._heard_at = time.monotonic()
            while not self._stop.is_set():
                try:
                    self._record(soundcard, soundcard.default_speaker().id)
                except (RuntimeError, IndexError):  # as when a headset is pulled out
                    if time.monotonic() - self._heard_at > PATIENCE_SECONDS:
                        raise
                    time.sleep(FOLLOW_SECONDS)
        except Exception as error:
            self._failure = error
        finally:
            self._started.set()

    def _record(self, soundcard: Any, output: str) -> None:
        """Until another output is the default."""
        loopback = soundcard.get_microphone(output, include_loopback=True)
        with loopback.recorder(RATE, CHANNELS, round(BUFFER_SECONDS * RATE)) as recorder:
            self.restarts += 1
            self._started.set()
            while not self._stop.is_set() and soundcard.default_speaker().id == output:
                self._heard_at = time.monotonic()
                while time.monotonic() - self._heard_at < FOLLOW_SECONDS:
                    self._blocks.append(samples.sane(recorder.record(None)))

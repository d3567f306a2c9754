"""Records what a Windows computer plays. PortAudio has no WASAPI loopback, and `soundcard` has."""

import contextlib
import threading
from typing import Any

import numpy as np

from ... import samples
from ...errors import DeviceError
from ...samples import Audio
from ..remedies import remedy
from ..ring import Ring
from .portaudio.library import enter_com

RATE = 48000
CHANNELS = 2  # WASAPI's loopback garbles one channel.
BUFFER_FRAMES = RATE // 2  # It must last through a stall.
OPENING_SECONDS = 3.0
HANDS_FREE = "hands-free"  # Opening this end of a Bluetooth headset would spoil its music.
COM_ERRORS = RuntimeError, IndexError  # `soundcard` raises these when a device has gone.


def soundcard() -> Any:
    """It is imported on a new thread, since it refuses one that has COM already."""
    loaded: list[Any] = []

    def load() -> None:
        try:
            import soundcard as module

            loaded.append(module)
        except Exception as error:
            loaded.append(error)

    thread = threading.Thread(target=load)
    thread.start()
    thread.join()
    if isinstance(loaded[0], Exception):
        raise _cannot_record(loaded[0])
    return loaded[0]


class WasapiBackend:
    """A `Backend` for the output that is `named`, or else for all but those in `own`."""

    def __init__(self, library: Any, named: str | None, own: frozenset[str]) -> None:
        self.follows = named is None
        self._library = library
        self._named = named
        self._own = own
        self._speakers: dict[str, Any] = {}

    def wanted(self) -> list[str]:
        try:
            default = self._library.default_speaker()
            speakers = {default.name: default}
            speakers |= {s.name: s for s in self._library.all_speakers() if s.name != default.name}
        except COM_ERRORS as error:
            raise _cannot_record(error) from None
        self._speakers = speakers
        # PortAudio's names may be cut short.
        if self._named:
            names = [name for name in speakers if name.startswith(self._named)][:1]
        else:
            names = [name for name in speakers if not name.startswith(tuple(self._own))]
            names = [n for n in names if n == default.name or HANDS_FREE not in n.casefold()]
        if not names:
            raise _cannot_record(f"{self._named or 'no loudspeaker'} is not there")
        return names

    def open(self, name: str) -> "Loopback":
        return Loopback(self._library, self._speakers[name], name)


class Loopback:
    """An `End` and an `Input`. It owns a thread, which is the one writer of its ring."""

    latency = 0.0
    restarts = 0
    lost_seconds = 0.0
    glitches = 0

    def __init__(self, library: Any, speaker: Any, name: str) -> None:
        self.name = name
        self.ring = Ring(RATE, CHANNELS)
        self._started = threading.Event()
        self._stop = threading.Event()
        self._failure: Exception | None = None
        self._thread = threading.Thread(
            target=self._work, args=(library, speaker), name="echocancel loopback", daemon=True
        )
        self._thread.start()
        if not self._started.wait(OPENING_SECONDS) or self._failure:
            self._stop.set()
            raise _cannot_record(self._failure or "no answer")

    @property
    def alive(self) -> bool:
        return self._failure is None

    @property
    def progress(self) -> int:
        return self.ring.written

    def read(self, skip: int) -> Audio:
        return self.ring.read(skip)

    def tune(self, quiet: bool) -> None:
        """Its buffer is long, and adds no delay."""

    def close(self) -> None:
        self._stop.set()
        self._thread.join(OPENING_SECONDS)

    def _work(self, library: Any, speaker: Any) -> None:
        try:
            enter_com(shared=True)
            loopback = library.get_microphone(speaker.id, include_loopback=True)
            with contextlib.ExitStack() as stack:
                recorder = stack.enter_context(loopback.recorder(RATE, CHANNELS, BUFFER_FRAMES))
                # An output that falls silent stops its loopback, and the next sound loses up to
                # 21 ms. A silent stream of our own keeps it going.
                player = stack.enter_context(speaker.player(RATE, CHANNELS, BUFFER_FRAMES))
                self._started.set()
                while not self._stop.is_set():
                    _play_silence(player, BUFFER_FRAMES // 2 - player.currentpadding)
                    self.ring.write(samples.sane(recorder.record(None)))
        except Exception as error:  # The control thread sees it, and opens the output anew.
            self._failure = error
        finally:
            self._started.set()


def _play_silence(player: Any, frames: int) -> None:
    """`player.play` would release all free frames, also those that it has not written."""
    if frames <= 0:
        return
    zeros = np.zeros((frames, CHANNELS), np.float32).tobytes()
    player._render_buffer(frames)[0][0 : len(zeros)] = zeros
    player._render_release(frames)


def _cannot_record(cause: object) -> DeviceError:
    return DeviceError(f"Cannot record what this computer plays ({cause}). {remedy('system')}")

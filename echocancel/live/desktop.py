"""The default devices of Linux's sound server, through all that happens to them in a day."""

import logging
import math
import os
import time
from collections.abc import Callable

import numpy as np

from ..errors import DeviceError
from ..samples import Audio
from . import devices, pulse, server, virtual_mic
from .bell import Bell
from .virtual_mic import VirtualMic

logger = logging.getLogger("echocancel")

BLOCK_SECONDS = 0.02  # each one costs more in waking up than in cancelling
# For low latency, and under PipeWire, whose way out takes longer. It is two of PipeWire's cycles.
QUICK_SECONDS = 512 / 48000
LOOK_SECONDS = 0.25  # between looks at whether all is well
RETRY_SECONDS = 0.5
PATIENCE_SECONDS = 2.0  # a recording that gives nothing for this long is dead


class Capture:
    """An input for `Loopback`. It outlives its recordings, and gives zeros while it has none."""

    def __init__(self, samplerate: int, channels: int, bell: Bell | None) -> None:
        self.samplerate, self._channels, self._bell = samplerate, channels, bell
        self.recording: pulse.Recording | None = None
        self.device, self.restarts, self.lost_seconds = "", 0, 0.0
        self._closed_at, self._quiet_for = time.monotonic(), 0.0

    @property
    def unread(self) -> int:
        if self.recording:
            return self.recording.inflow.unread
        return int((time.monotonic() - self._closed_at) * self.samplerate)

    def read(self, skip: int) -> Audio:
        """All that is unread, but for so many of its first frames."""
        if self.recording:
            audio = self.recording.inflow.read(skip)
            self._quiet_for *= not len(audio)
            return audio
        seconds = (frames := self.unread) / self.samplerate
        self._closed_at, self.lost_seconds = self._closed_at + seconds, self.lost_seconds + seconds
        return np.zeros((max(frames - skip, 0), self._channels), np.float32)

    def works(self) -> bool:
        """Ask once in LOOK_SECONDS, so that a pause of this whole process counts as no more."""
        self._quiet_for += LOOK_SECONDS
        return bool(self.recording and self.recording.alive and self._quiet_for < PATIENCE_SECONDS)

    def open(self, connection: pulse.Connection, device: str, seconds: float) -> None:
        recording = pulse.Recording(
            connection, device, self.samplerate, self._channels, seconds, self._bell
        )
        self.close()
        self.recording, self.device, self._quiet_for = recording, device, 0.0
        self.restarts += 1

    def close(self) -> None:
        if self.recording:
            self.recording.close()
            self._closed_at = time.monotonic()
        self.recording = None


class Desktop:
    """Records the `system`'s sound, can `hear` a microphone, and can `offer` a virtual one.

    The microphone is the default, unless one is `named`. Then its loss is an error.
    """

    def __init__(
        self,
        samplerate: int,
        hurry: bool,
        bell: Bell,
        *,
        system: bool,
        offer: bool,
        hear: bool,
        named: str | None = None,
    ) -> None:
        self._rate, self._hurry, self._named, self._offer = (
            samplerate,
            hurry,
            named,
            offer,
        )
        self.microphone = Capture(samplerate, 1, bell) if hear else None
        self.system = Capture(samplerate, 2, None) if system else None
        self._connection: pulse.Connection | None = None
        self._virtual: VirtualMic | None = None
        self._defaults: dict[str, str] = {}
        self._news: dict[str, str] = {}
        self._next_look, self._lost_before = 0.0, 0.0
        self._failing_since, self._told = math.inf, False
        self.glitches = 0

    @property
    def lost_seconds(self) -> float:
        heard = self.microphone.lost_seconds if self.microphone else 0
        return heard + self._lost_before + (self._virtual.lost_seconds if self._virtual else 0)

    def start(self) -> None:
        self._mend()

    def check(self, quiet: bool) -> None:
        """Call this often. It reopens whatever has gone or changed, and says so once."""
        if time.monotonic() < self._next_look:
            return
        try:
            news = self._mend()
        except DeviceError as error:
            if self._named and self.microphone and not self.microphone.recording:
                raise DeviceError(
                    f"The device {self._named!r} has stopped. Check that it is plugged in, "
                    "and start again."
                ) from None
            # A restart is over in a moment, and then needs only the line that says so.
            now = time.monotonic()
            self._failing_since = min(self._failing_since, now)
            if not self._told and now - self._failing_since > PATIENCE_SECONDS:
                self._told = True
                logger.warning("%s Waiting for that.", error)
            self._next_look = now + RETRY_SECONDS
        else:
            if news:
                logger.warning("%s", news)
            self._next_look = time.monotonic() + LOOK_SECONDS
            self._failing_since, self._told = math.inf, False

    def send(self, audio: Audio) -> None:
        if self._virtual:
            self._virtual.send(audio)

    def close(self) -> None:
        for capture in filter(None, (self.microphone, self.system)):
            capture.close()
        self._close_virtual()
        if self._connection:
            self._connection.close()
        self._connection = None

    def _mend(self) -> str:
        """Returns what has changed."""
        if self._connection and not self._connection.alive:
            self.close()
            self._news["server"] = "The sound server has restarted."
        connection = self._connection = self._connection or pulse.Connection()
        defaults = connection.defaults
        changed = defaults != self._defaults
        if self.system:
            self._follow(connection, self.system, changed, self._output, "the sound of")
        if self.microphone:
            self._follow(connection, self.microphone, changed, self._input, "the microphone")
        if self._offer and not (self._virtual and self._virtual.alive):
            if self._virtual:
                self._news["source"] = "The virtual microphone was removed, and is back."
            self._close_virtual()
            heard = self.microphone.device if self.microphone else ""
            self._virtual = VirtualMic(connection, self._rate, heard)
        news, self._news, self._defaults = " ".join(self._news.values()), {}, defaults
        return news

    def _follow(
        self,
        connection: pulse.Connection,
        capture: Capture,
        changed: bool,
        choose: Callable[[dict[str, str], str], str],
        what: str,
    ) -> None:
        if not (works := capture.works()):
            capture.close()
        elif not changed:
            return
        device = choose(connection.defaults, capture.device)
        if not works or device != capture.device:
            if capture.device:
                self._news[what] = f"Now listening to {what} {device.removesuffix('.monitor')!r}."
            seconds = QUICK_SECONDS if self._hurry or connection.is_pipewire else BLOCK_SECONDS
            capture.open(connection, device, seconds)

    def _output(self, defaults: dict[str, str], last: str) -> str:
        if (output := defaults["output"]) and output != virtual_mic.SINK:
            return f"{output}.monitor"
        if last:
            return last
        raise DeviceError(f"Cannot record what this computer plays. {devices.advice('system')}")

    def _input(self, defaults: dict[str, str], last: str) -> str:
        """The default, unless that is ours, or the loudspeaker's own sound."""
        if self._named:
            return self._named
        unfit = (
            virtual_mic.SOURCE,
            f"{virtual_mic.SINK}.monitor",
            f"{defaults['output']}.monitor",
            "",
        )
        if (default := os.environ.get("PULSE_SOURCE") or defaults["input"]) not in unfit:
            return default
        if last and self.microphone and self.microphone.recording:
            return last
        sources = [name for name, *_ in server.nodes("input") if name not in unfit]
        microphones = [name for name in sources if not name.endswith(".monitor")]
        for name in (last or virtual_mic.last_microphone(), *microphones):
            if name in sources:
                return name
        raise DeviceError(
            "The sound server has no microphone to clean. Plug one in, or name one from "
            "`echocancel devices` as the input device."
        )

    def _close_virtual(self) -> None:
        if self._virtual:
            self._lost_before += self._virtual.lost_seconds
            self._virtual.close()
        self._virtual = None

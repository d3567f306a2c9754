"""One PortAudio stream: an input, an output, or both."""

import sys
import threading
import time
from dataclasses import dataclass
from typing import Any

from ....errors import DeviceError
from ....samples import Audio
from ...channels import Picks, picked
from ...devices import Device
from ...wakeup import WakeUp
from ..clock import ClockWatch
from .callback import Buffers
from .library import portaudio
from .queue import Queue
from .sizing import Sizing

CLOCK_TOLERANCE_SECONDS = 0.015  # Beyond one block. Drift is at most 1 ms in a window.
PRIMING_SECONDS = 0.25  # Beyond the latency. One direction starts first, and PortAudio flags that.
CLOSING_SECONDS = 3.0  # Closing a vanished device can hang, and is not waited for any longer.
ALL_CHANNELS = 64


@dataclass(frozen=True)
class PortAudioBackend:
    """A `Backend` for devices that stay the same for the whole run."""

    source: Device | None
    sink: Device | None
    heard: int  # The most channels of `source` that are kept.
    samplerate: int  # Another is used if the devices refuse it.
    block_seconds: float
    latency: float | None  # None finds the least that works.
    wakeup: WakeUp | None
    picks: Picks = None  # Of a microphone.
    follows = False

    @property
    def devices(self) -> list[Device]:
        return [device for device in (self.source, self.sink) if device]

    def wanted(self) -> list[str]:
        return [" and ".join(dict.fromkeys(map(str, self.devices)))]

    def open(self, name: str) -> "Stream":
        for rate in self._rates():
            for inputs, outputs in self._layouts():
                try:
                    return Stream(self, name, rate, inputs, outputs)
                except portaudio().PortAudioError as error:
                    refusal = error
        raise _refused(name, refusal)

    def _rates(self) -> list[int]:
        own = [round(device.samplerate) for device in self.devices]
        # At any rate but the device's, PortAudio gives Core Audio the smallest buffer there is.
        first = own if sys.platform == "darwin" else []
        return list(dict.fromkeys([*first, self.samplerate, *own, 48000, 44100]))

    def _layouts(self) -> list[tuple[int, int]]:
        """Counts of inputs and outputs. Some drivers offer only their full set."""
        inputs = self.source.channels if self.source else 0
        outputs = self.sink.channels if self.sink else 0
        tries = (self.heard or 1, 2), (2, 2), (1, 1), (ALL_CHANNELS, ALL_CHANNELS)
        enough = (pair for pair in tries if pair[0] >= max(self.picks or [0]))
        return list(dict.fromkeys((min(inputs, i), min(outputs, o)) for i, o in enough))


class Stream(Queue):
    """An `End`, an `Input` of what it hears and plays, and an `Output`."""

    def __init__(
        self, backend: PortAudioBackend, name: str, samplerate: int, inputs: int, outputs: int
    ) -> None:
        self.name = name
        self.alive = True  # PortAudio does not say. A vanished device makes no progress.
        self.restarts = 0
        self._backend = backend
        self._sizing = Sizing(max(device.latency for device in backend.devices))
        latency = backend.latency or self._sizing.seconds
        priming = round((latency + PRIMING_SECONDS) * samplerate)
        heard = min(backend.heard, inputs)
        super().__init__(Buffers(samplerate, inputs, outputs, heard, priming, backend.wakeup))
        self.ring = self._buffers.capture
        # Asked for fixed duplex blocks, PortAudio on ALSA replays old samples, with no flag, when
        # input comes in odd bursts. Left to choose, it takes about a third of the latency.
        self._block_seconds = 0 if inputs and outputs else backend.block_seconds
        tolerance = (self._block_seconds or latency / 3) + CLOCK_TOLERANCE_SECONDS
        self._clock = ClockWatch(samplerate, tolerance)
        self._start(latency)

    @property
    def progress(self) -> int:
        return self.ring.written

    @property
    def lost_seconds(self) -> float:
        return self._clock.lost_seconds

    @property
    def glitches(self) -> int:
        return self._buffers.shared.glitches.item()

    def read(self, skip: int) -> Audio:
        self._clock.observe(self.ring.written, time.monotonic())
        return picked(
            self.ring.read(skip), self._backend.picks, self._buffers.shared.heard_channels
        )

    def enqueue(self, audio: Audio) -> None:
        self._clock.observe(self.ring.written, time.monotonic())
        super().enqueue(audio)

    def tune(self, quiet: bool) -> None:
        """A new size needs a new stream on the same buffers. The clock counts what is missed.

        A ring has one writer. So if the old stream will not close, no new one may start.
        """
        losses = self.glitches + self.lost_seconds
        if self._backend.latency or not self._sizing.observe(time.monotonic(), losses, quiet):
            return
        if not self._stop():
            self.alive = False
            return
        self.restarts += 1
        try:
            self._start(self._sizing.seconds)
        except portaudio().PortAudioError as error:
            raise _refused(self.name, error) from None

    def close(self) -> None:
        self._clock.settle()
        if self.alive:
            self._stop()

    def _start(self, latency: float) -> None:
        sounddevice, devices, shared = portaudio(), self._backend.devices, self._buffers.shared
        duplex = len(devices) == 2
        channels = shared.input_channels, shared.output_channels
        # This is sounddevice's documented base class for streams with a C callback.
        self._stream = sounddevice._StreamBase(
            "duplex" if duplex else devices[0].kind,
            samplerate=self.samplerate,
            blocksize=round(self._block_seconds * self.samplerate),
            device=[device.number for device in devices] if duplex else devices[0].number,
            channels=channels if duplex else sum(channels),
            dtype="float32",
            latency=latency,
            extra_settings=_extra_settings(devices[0]),
            callback=self._buffers.callback_address,
            userdata=sounddevice._ffi.cast("void*", self._buffers.handle.address),
        )
        granted = self._stream.latency[0] if duplex else self._stream.latency
        self.latency = float(granted) if shared.input_channels else 0.0
        try:
            self._stream.start()
        except sounddevice.PortAudioError:
            self._stream.close()
            raise

    def _stop(self) -> bool:
        """Returns whether its callback is certain not to run again."""
        # The thread's arguments keep the buffers alive for as long as the callback may run.
        closing = threading.Thread(
            target=lambda stream, _: stream.close(), args=(self._stream, self), daemon=True
        )
        closing.start()
        closing.join(CLOSING_SECONDS)
        return not closing.is_alive()


def _extra_settings(device: Device) -> Any:
    """WASAPI otherwise refuses two devices of different rates."""
    if device.host_api == "Windows WASAPI":
        return portaudio().WasapiSettings(auto_convert=True)
    return None


def _refused(name: str, refusal: Exception) -> DeviceError:
    return DeviceError(
        f"Cannot open {name} ({refusal}). Close other programs that hold it, or choose another "
        "from `echocancel devices`."
    )

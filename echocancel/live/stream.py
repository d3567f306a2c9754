"""One PortAudio stream on the ring buffers, and the watch on whether it keeps up."""

import math
import threading
import time

from ..errors import DeviceError
from . import devices, rings, server
from .bell import Bell
from .devices import Device
from .sizing import Sizing

CLOCK_WINDOW_SECONDS = 1.0
CLOCK_TOLERANCE_SECONDS = 0.015  # beyond one block; drift is at most 1 ms in a window
PRIMING_SECONDS = 0.25  # beyond the latency; one direction starts first, and PortAudio flags that
PATIENCE_SECONDS = 3.0  # a device that is silent this long is gone


class Stream:
    """Opens at `samplerate` if the devices allow it, and otherwise at a rate of theirs.

    With no `latency` given, it finds the least that works.
    """

    def __init__(
        self,
        source: Device | None,
        sink: Device | None,
        samplerate: int,
        block_seconds: float,
        latency: float | None,
        rows: tuple[int, ...],
        bell: Bell | None,
    ) -> None:
        sd, used = devices.portaudio(), [device for device in (source, sink) if device]
        self.name, self._used = " and ".join(dict.fromkeys(map(str, used))), used
        self._kind = "duplex" if source and sink else used[0].kind
        self._sizing = None if latency else Sizing(max(device.latency for device in used))
        latency = self._sizing.seconds if self._sizing else latency or 0
        # Asked for fixed duplex blocks, PortAudio on ALSA replays old samples, with no flag, when
        # input comes in odd bursts. Left to choose, it takes about a third of the latency.
        self._block_seconds = 0 if self._kind == "duplex" else block_seconds
        tolerance = (self._block_seconds or latency / 3) + CLOCK_TOLERANCE_SECONDS
        rates = dict.fromkeys([samplerate, *(round(d.samplerate) for d in used), 48000, 44100])
        # Some drivers offer only their full set of channels.
        layouts = dict.fromkeys([(2 if rows == rings.HEARD else 1, 2), (2, 2), (1, 1), (64, 64)])
        for rate, most in ((rate, most) for rate in rates for most in layouts):
            inputs, outputs = (
                min(d.channels, n) if d else 0 for d, n in zip((source, sink), most, strict=True)
            )
            priming = round((latency + PRIMING_SECONDS) * rate)
            self.rings = rings.Rings(rate, inputs, outputs, rows, priming, bell)
            self._layout = (inputs, outputs) if self._kind == "duplex" else inputs + outputs
            try:
                self._open(latency)
            except sd.PortAudioError as error:
                refusal = error
            else:
                self.samplerate, self.channels = rate, min(outputs or inputs, 2)
                self._clock = ClockWatch(rate, tolerance)
                self._last_count, self._last_check, self._quiet_for = 0, math.inf, 0.0
                return
        raise self._refused(refusal)

    def _open(self, latency: float) -> None:
        sd, indices = devices.portaudio(), [device.portaudio_index for device in self._used]
        steering = {name: value for device in self._used for name, value in device.steering.items()}
        with server.steered(steering):
            # sounddevice's documented base class for streams with a C callback
            self._stream = sd._StreamBase(
                self._kind,
                samplerate=self.rings.samplerate,
                blocksize=round(self._block_seconds * self.rings.samplerate),
                device=indices if self._kind == "duplex" else indices[0],
                channels=self._layout,
                dtype="float32",
                latency=latency,
                callback=self.rings.callback_address,
                userdata=sd._ffi.cast("void*", self.rings.address),
            )

    def _refused(self, refusal: Exception) -> DeviceError:
        return DeviceError(
            f"Cannot open {self.name} ({refusal}). Close other programs that hold it, or choose "
            "another from `echocancel devices`."
        )

    @property
    def latency(self) -> float:
        """The device's own, in seconds. Of the input, if there is one."""
        latency = self._stream.latency
        return float(latency[0] if isinstance(latency, tuple) else latency)

    @property
    def lost_seconds(self) -> float:
        return self._clock.lost_seconds

    @property
    def glitches(self) -> int:
        return self.rings.count("glitches")

    def start(self) -> None:
        try:
            self._stream.start()
        except devices.portaudio().PortAudioError as error:
            raise DeviceError(f"Cannot start {self.name} ({error}). Try another device.") from None

    def check(self, quiet: bool) -> None:
        """Call this often. Raises if the device has gone, and resizes its buffers."""
        count, now = self.rings.count("captured"), time.monotonic()
        self._clock.observe(count, now)
        # A pause of this whole process is not the device's silence.
        waited = min(max(now - self._last_check, 0), 0.1)
        self._quiet_for = self._quiet_for + waited if count == self._last_count else 0
        self._last_count, self._last_check = count, now
        if self._quiet_for > PATIENCE_SECONDS:
            raise DeviceError(
                f"The device {self.name} has stopped. Check that it is plugged in, and start again."
            )
        if self._sizing and self._sizing.observe(now, self.glitches + self.lost_seconds, quiet):
            self._reopen(self._sizing.seconds)

    def _reopen(self, latency: float) -> None:
        """On the same rings. The clock counts what is missed meanwhile."""
        self.close()
        try:
            self._open(latency)
        except devices.portaudio().PortAudioError as error:
            raise self._refused(error) from None
        self.rings.restarts += 1
        self.start()

    def close(self) -> None:
        self._clock.settle()
        # Closing a vanished device can hang. The thread also keeps the rings alive until then.
        closing = threading.Thread(
            target=lambda held=self._stream: (held.close(), self), daemon=True
        )
        closing.start()
        closing.join(PATIENCE_SECONDS)


class ClockWatch:
    """Counts lost audio against the clock, since some host APIs never flag it.

    Audio arrives late by a varying amount, but the least lateness of each second only steps up
    when frames are gone for good.
    """

    def __init__(self, samplerate: int, tolerance_seconds: float) -> None:
        self._samplerate, self._tolerance = samplerate, tolerance_seconds
        self.lost_seconds = 0.0
        self._baseline = self._least = self._window_start = math.inf
        self._looks = 0

    def observe(self, frames: int, now: float) -> None:
        if not frames:
            return
        self._window_start = min(self._window_start, now)
        self._least = min(self._least, now - frames / self._samplerate)
        self._looks += 1
        if now - self._window_start > CLOCK_WINDOW_SECONDS and self.settle():
            self._window_start = now

    def settle(self) -> bool:
        """End the window, if it holds enough looks to have seen the least lateness."""
        if self._looks < 20:
            return False
        if self._least - self._baseline > self._tolerance:
            self.lost_seconds += self._least - self._baseline
        self._baseline, self._least, self._looks = self._least, math.inf, 0
        return True

"""Records from a source of the sound server, and plays into a sink."""

import ctypes
import threading
import time
from ctypes import byref, c_int64, c_size_t, c_void_p

import numpy as np

from ....errors import DeviceError
from ....samples import Audio, as_stereo
from ...channels import Picks, picked
from ...ring import Ring
from ...wakeup import WakeUp
from ..clock import ClockWatch
from . import callback
from .connection import Connection, wait_until
from .library import BufferAttr, SampleSpec, function, pa

QUEUE_SECONDS = 2.5  # The server's queue. What is free of it tells how much waits.
CLOCK_TOLERANCE_SECONDS = 0.25  # The server loses nothing to a short delay, so only pauses count.
_FLOAT32 = 5
_SERVERS_CHOICE = 2**32 - 1
_READY = 2  # Lower states are on the way there, and higher ones are the end.
_DONT_MOVE, _ADJUST_LATENCY, _EARLY_REQUESTS = 0x200, 0x2000, 0x4000
# WirePlumber otherwise puts the default in the place of a device that has gone, and it may be ours.
_PROPERTIES = b"node.dont-fallback=true"
_ON_NEWS = ctypes.CFUNCTYPE(None, c_void_p, c_void_p)


class _Stream:
    """Owns a pa_stream of float32, which stays on its device and dies with it."""

    glitches = 0

    def __init__(
        self,
        connection: Connection,
        device: str,
        samplerate: int,
        channels: int,
        channel_map: bytes | None = None,
    ) -> None:
        self.name = device
        self.samplerate = samplerate
        self._connection = connection
        self._frame_bytes = 4 * channels
        spec = SampleSpec(_FLOAT32, samplerate, channels)
        with connection.locked():
            properties = c_void_p(pa("proplist_from_string", _PROPERTIES))
            arguments = connection.context, b"echocancel", byref(spec), channel_map, properties
            self._stream = c_void_p(pa("stream_new_with_proplist", *arguments))
            pa("proplist_free", properties)
        if not self._stream:
            raise DeviceError(f"The sound server refuses {samplerate} Hz. Choose 48000.")

    @property
    def alive(self) -> bool:
        return bool(self._stream) and pa("stream_get_state", self._stream) == _READY

    def tune(self, quiet: bool) -> None:
        """The server sizes its own buffers."""

    def close(self) -> None:
        with self._connection.locked():
            # libpulse may outlive what the callbacks point to.
            pa("stream_set_read_callback", self._stream, None, None)
            pa("stream_set_underflow_callback", self._stream, None, None)
            pa("stream_disconnect", self._stream)
            pa("stream_unref", self._stream)
            self._stream = c_void_p()

    def _bytes(self, seconds: float) -> int:
        return round(seconds * self.samplerate) * self._frame_bytes

    def _connect(self, function_name: str, buffer: BufferAttr, flag: int, *more: None) -> None:
        with self._connection.locked():
            where = self.name.encode(), byref(buffer), _DONT_MOVE | flag
            pa(function_name, self._stream, *where, *more)
        wait_until(lambda: pa("stream_get_state", self._stream) >= _READY)
        if not self.alive:
            self.close()
            raise DeviceError(
                f"The sound server cannot open {self.name!r}. See `echocancel devices`."
            )


class Recording(_Stream):
    """An `End` and an `Input`. Only the microphone has a `wakeup`, and counts what it loses."""

    latency = 0.0
    restarts = 0

    def __init__(
        self,
        connection: Connection,
        source: str,
        samplerate: int,
        channels: int,
        block_seconds: float,
        wakeup: WakeUp | None,
        picks: Picks = None,
        channel_map: bytes | None = None,
    ) -> None:
        super().__init__(connection, source, samplerate, channels, channel_map)
        self._picks = picks
        self.ring = Ring(samplerate, channels, wakeup)
        self._clock = ClockWatch(samplerate, CLOCK_TOLERANCE_SECONDS) if wakeup else None
        self._handle = callback.handle_for(self.ring, _address("peek"), _address("drop"))
        on_fragments = c_void_p(callback.on_fragments.address(0, 0, self._handle))
        pa("stream_set_read_callback", self._stream, on_fragments, c_void_p(self._handle.address))
        buffer = BufferAttr(*[_SERVERS_CHOICE] * 4, fragsize=self._bytes(block_seconds))
        self._connect("stream_connect_record", buffer, _ADJUST_LATENCY)

    @property
    def progress(self) -> int:
        return self.ring.written

    @property
    def lost_seconds(self) -> float:
        return self._clock.lost_seconds if self._clock else 0.0

    def read(self, skip: int) -> Audio:
        if self._clock:
            self._clock.observe(self.ring.written, time.monotonic())
        return picked(self.ring.read(skip), self._picks, self.ring.channels)


class Playing(_Stream):
    """An `End` and an `Output`. The server's own queue is the only one."""

    progress = None
    lost_seconds = 0.0

    def __init__(
        self,
        connection: Connection,
        sink: str,
        samplerate: int,
        channels: int,
        block_seconds: float,
    ) -> None:
        super().__init__(connection, sink, samplerate, channels)
        self.underruns = 0
        self._stereo = channels == 2
        self._kept = 0  # Frames that were enqueued, and not dropped.
        self._closing = threading.Lock()  # The user's thread may still ask while it is closed.
        self._on_underrun = _ON_NEWS(self._count_underrun)
        pa("stream_set_underflow_callback", self._stream, self._on_underrun, None)
        block = self._bytes(block_seconds)
        buffer = BufferAttr(
            maxlength=_SERVERS_CHOICE,
            tlength=self._bytes(QUEUE_SECONDS),
            prebuf=self._frame_bytes,
            minreq=block,
            fragsize=_SERVERS_CHOICE,
        )
        self._connect("stream_connect_playback", buffer, _EARLY_REQUESTS, None, None)
        self._granted = BufferAttr.from_address(pa("stream_get_buffer_attr", self._stream))
        self.burst = self._granted.minreq // self._frame_bytes

    @property
    def unplayed(self) -> int:
        with self._closing:
            if not self.alive:
                return 0
            waiting = self._granted.tlength - pa("stream_writable_size", self._stream)
        frames = max(waiting, 0) // self._frame_bytes
        # The server reports no less than a burst, so a sound's end would seem to wait for ever.
        return 0 if self._stereo and frames < self.burst else frames

    @property
    def played(self) -> int:
        return self._kept - self.unplayed

    def enqueue(self, audio: Audio) -> None:
        data = (as_stereo(audio) if self._stereo else audio).astype(np.float32).tobytes()
        with self._connection.locked():
            pa("stream_write", self._stream, data, c_size_t(len(data)), None, c_int64(0), 0)
        self._kept += len(audio)

    def drop_queued(self) -> None:
        before = self.played
        with self._closing:
            if not self.alive:
                return
            with self._connection.locked():
                pa("operation_unref", c_void_p(pa("stream_flush", self._stream, None, None)))
        wait_until(lambda: not self.unplayed)
        self._kept = before

    def close(self) -> None:
        with self._closing:
            super().close()

    def _count_underrun(self, stream: int, data: int) -> None:
        self.underruns += 1


def _address(name: str) -> int:
    return ctypes.cast(function(f"stream_{name}"), c_void_p).value or 0

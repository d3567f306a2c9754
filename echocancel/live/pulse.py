"""The few calls of libpulse that we need. PipeWire answers them too.

PortAudio reaches the server through an ALSA plugin, which adds some 60 ms each way, and cannot
keep a recording on its source.
"""

import ctypes
import functools
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from ctypes import POINTER, Structure, byref, c_char_p, c_int, c_size_t, c_uint8, c_uint32, c_void_p
from typing import Any

import numpy as np

from ..errors import DeviceError
from ..samples import Audio
from . import inflow
from .bell import Bell

ANSWER_SECONDS = 2.0
ROOM_SECONDS = 2.0  # in the server's queue. What is left of it tells how much waits
_FLOAT32, _DEFAULT = 5, 2**32 - 1
_CONTEXT_READY, _STREAM_READY = 4, 2  # lower states are on the way there, and higher ones the end
_NO_AUTOSPAWN, _SERVER_EVENTS = 0x1, 0x80
_DONT_MOVE, _ADJUST_LATENCY, _EARLY_REQUESTS = 0x200, 0x2000, 0x4000


class _SampleSpec(Structure):
    _fields_ = ("format", c_int), ("rate", c_uint32), ("channels", c_uint8)


class _Buffer(Structure):
    _fields_ = [
        (name, c_uint32) for name in ("maxlength", "tlength", "prebuf", "minreq", "fragsize")
    ]


class _ServerInfo(Structure):
    _fields_ = (
        ("names", c_char_p * 4),
        ("spec", _SampleSpec),
        ("sink", c_char_p),
        ("source", c_char_p),
    )


_ON_EVENT = ctypes.CFUNCTYPE(None, c_void_p, c_int, c_uint32, c_void_p)
_ON_INFO = ctypes.CFUNCTYPE(None, c_void_p, POINTER(_ServerInfo), c_void_p)
_ON_NEWS = ctypes.CFUNCTYPE(None, c_void_p, c_void_p)
_RESULTS: dict[str, Any] = dict.fromkeys(
    (
        "threaded_mainloop_new",
        "threaded_mainloop_get_api",
        "context_new",
        "context_subscribe",
        "context_get_server_info",
        "stream_new",
    ),
    c_void_p,
)
_RESULTS |= dict.fromkeys(("stream_writable_size", "stream_get_buffer_attr"), c_size_t)
_WAITING = "threaded_mainloop_lock", "threaded_mainloop_stop"


@functools.cache
def _function(name: str) -> Any:
    """Only those that wait give up the GIL, since a busy thread would keep it for 5 ms."""
    try:
        library = (ctypes.CDLL if name in _WAITING else ctypes.PyDLL)("libpulse.so.0")
    except OSError:
        raise DeviceError(
            "libpulse is missing. Install pulseaudio-utils, which brings it."
        ) from None
    function = library[f"pa_{name}"]
    function.restype = _RESULTS.get(name, c_int)
    return function


def _pa(name: str, *arguments: Any) -> Any:
    return _function(name)(*arguments)


class Connection:
    """`defaults` holds the names of the default input and output, and follows their changes."""

    def __init__(self) -> None:
        self.defaults: dict[str, str] = {}
        self.is_pipewire = False
        self._loop = c_void_p(_pa("threaded_mainloop_new"))
        api = c_void_p(_pa("threaded_mainloop_get_api", self._loop))
        self.context = c_void_p(_pa("context_new", api, b"echocancel"))
        self._on_info, self._on_event = _ON_INFO(self._note), _ON_EVENT(self._ask)
        _pa("context_connect", self.context, None, _NO_AUTOSPAWN, None)
        _pa("threaded_mainloop_start", self._loop)
        if _wait(lambda: _pa("context_get_state", self.context) >= _CONTEXT_READY) and self.alive:
            with self.locked():
                _pa("context_set_subscribe_callback", self.context, self._on_event, None)
                _forget(_pa("context_subscribe", self.context, _SERVER_EVENTS, None, None))
                self._ask()
        if not (self.alive and _wait(lambda: bool(self.defaults))):
            self.close()
            raise DeviceError("The sound server does not answer. Check that `pactl info` works.")

    @property
    def alive(self) -> bool:
        return _pa("context_get_state", self.context) == _CONTEXT_READY

    @contextmanager
    def locked(self) -> Iterator[None]:
        _pa("threaded_mainloop_lock", self._loop)
        try:
            yield
        finally:
            _pa("threaded_mainloop_unlock", self._loop)

    def close(self) -> None:
        """After its streams."""
        _pa("threaded_mainloop_stop", self._loop)
        _pa("context_disconnect", self.context)
        _pa("context_unref", self.context)
        _pa("threaded_mainloop_free", self._loop)

    def _ask(self, *event: object) -> None:
        _forget(_pa("context_get_server_info", self.context, self._on_info, None))

    def _note(self, context: int, info: Any, data: int) -> None:
        if info:
            self.is_pipewire = b"PipeWire" in (info[0].names[3] or b"")
            names = {"input": info[0].source, "output": info[0].sink}
            self.defaults = {
                kind: (name or b"").decode(errors="replace") for kind, name in names.items()
            }


class _Stream:
    """Of float32. It stays on its device, and dies with it."""

    def __init__(self, connection: Connection, device: str, samplerate: int, channels: int) -> None:
        self.device, self._connection, self._channels = device, connection, channels
        self._bytes_per_second = 4 * channels * samplerate
        with connection.locked():
            spec = _SampleSpec(_FLOAT32, samplerate, channels)
            self._stream = c_void_p(
                _pa("stream_new", connection.context, b"echocancel", byref(spec), None)
            )
        if not self._stream:
            raise DeviceError(f"The sound server refuses {samplerate} Hz. Choose 48000.")

    @property
    def alive(self) -> bool:
        return _pa("stream_get_state", self._stream) == _STREAM_READY

    def close(self) -> None:
        with self._connection.locked():
            for event in ("read", "underflow"):  # libpulse may outlive what they point to
                _pa(f"stream_set_{event}_callback", self._stream, None, None)
            _pa("stream_disconnect", self._stream)
            _pa("stream_unref", self._stream)

    def _size(self, seconds: float) -> int:
        return round(seconds * self._bytes_per_second / (4 * self._channels)) * 4 * self._channels

    def _connect(self, direction: str, buffer: _Buffer, flag: int, *more: None) -> None:
        with self._connection.locked():
            where = self.device.encode(), byref(buffer), _DONT_MOVE | flag
            _pa(f"stream_connect_{direction}", self._stream, *where, *more)
        if not (
            _wait(lambda: _pa("stream_get_state", self._stream) >= _STREAM_READY) and self.alive
        ):
            self.close()
            raise DeviceError(
                f"The sound server cannot open {self.device!r}. See `echocancel devices`."
            )


class Recording(_Stream):
    """It comes to `inflow` in blocks of `seconds`."""

    def __init__(
        self,
        connection: Connection,
        device: str,
        samplerate: int,
        channels: int,
        seconds: float,
        bell: Bell | None,
    ) -> None:
        super().__init__(connection, device, samplerate, channels)
        peek, drop = (
            ctypes.cast(_function(f"stream_{n}"), c_void_p).value or 0 for n in ("peek", "drop")
        )
        self.inflow = inflow.Inflow(samplerate, channels, peek, drop, bell)
        callback, data = (
            inflow.callback.address(0, 0, self.inflow.handle),
            self.inflow.handle.address,
        )
        _pa("stream_set_read_callback", self._stream, c_void_p(callback), c_void_p(data))
        self._connect("record", _Buffer(*[_DEFAULT] * 4, self._size(seconds)), _ADJUST_LATENCY)


class Playing(_Stream):
    """Mono, as a `Sender`'s outlet. The server's own queue is the only one."""

    def __init__(
        self, connection: Connection, device: str, samplerate: int, seconds: float
    ) -> None:
        super().__init__(connection, device, samplerate, 1)
        self.samplerate, self.underruns = samplerate, 0
        self._on_underrun, block = _ON_NEWS(self._count), self._size(seconds)
        _pa("stream_set_underflow_callback", self._stream, self._on_underrun, None)
        wanted = _Buffer(_DEFAULT, self._size(ROOM_SECONDS), block, block, _DEFAULT)
        self._connect("playback", wanted, _EARLY_REQUESTS, None, None)
        self._granted = _Buffer.from_address(_pa("stream_get_buffer_attr", self._stream))

    @property
    def burst(self) -> int:
        return self._granted.minreq // 4

    @property
    def unplayed(self) -> int:
        return max(self._granted.tlength - _pa("stream_writable_size", self._stream), 0) // 4

    def enqueue(self, audio: Audio) -> None:
        data = audio.astype(np.float32).tobytes()
        with self._connection.locked():
            _pa("stream_write", self._stream, data, c_size_t(len(data)), None, ctypes.c_int64(0), 0)

    def _count(self, stream: int, data: int) -> None:
        self.underruns += 1


def _forget(operation: int | None) -> None:
    if operation:
        _pa("operation_unref", c_void_p(operation))


def _wait(done: Callable[[], bool]) -> bool:
    deadline = time.monotonic() + ANSWER_SECONDS
    while not done() and time.monotonic() < deadline:
        time.sleep(0.001)
    return done()

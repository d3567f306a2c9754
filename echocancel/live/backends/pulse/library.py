"""The functions and structures of libpulse that we use."""

import ctypes
import functools
from ctypes import Structure, c_char_p, c_int, c_size_t, c_uint8, c_uint32, c_uint64, c_void_p
from typing import Any

from ....errors import DeviceError

NO_INDEX = 2**32 - 1
MOST_CHANNELS = 32

_RESULTS: dict[str, Any] = {
    "stream_writable_size": c_size_t,
    "proplist_gets": c_char_p,
    "context_get_state": c_int,
    "stream_get_state": c_int,
}
_MAY_WAIT = "threaded_mainloop_lock", "threaded_mainloop_stop"


class SampleSpec(Structure):
    _fields_ = ("format", c_int), ("rate", c_uint32), ("channels", c_uint8)


class BufferAttr(Structure):
    _fields_ = (
        ("maxlength", c_uint32),
        ("tlength", c_uint32),
        ("prebuf", c_uint32),
        ("minreq", c_uint32),
        ("fragsize", c_uint32),
    )


class ChannelMap(Structure):
    _fields_ = ("channels", c_uint8), ("map", c_int * MOST_CHANNELS)


class _Volume(Structure):
    _fields_ = ("channels", c_uint8), ("values", c_uint32 * MOST_CHANNELS)


# Each structure below ends at the last field that we read.


class ServerInfo(Structure):
    _fields_ = (
        ("user_name", c_char_p),
        ("host_name", c_char_p),
        ("server_version", c_char_p),
        ("server_name", c_char_p),
        ("sample_spec", SampleSpec),
        ("default_sink_name", c_char_p),
        ("default_source_name", c_char_p),
    )


class DeviceInfo(Structure):
    """pa_sink_info and pa_source_info begin alike."""

    _fields_ = (
        ("name", c_char_p),
        ("index", c_uint32),
        ("description", c_char_p),
        ("sample_spec", SampleSpec),
        ("channel_map", ChannelMap),
        ("owner_module", c_uint32),
    )


class ModuleInfo(Structure):
    _fields_ = ("index", c_uint32), ("name", c_char_p), ("argument", c_char_p)


_STREAM_START = (
    ("index", c_uint32),
    ("name", c_char_p),
    ("owner_module", c_uint32),
    ("client", c_uint32),
    ("device", c_uint32),
    ("sample_spec", SampleSpec),
    ("channel_map", ChannelMap),
)
_STREAM_MIDDLE = (
    ("buffer_usec", c_uint64),
    ("device_usec", c_uint64),
    ("resample_method", c_char_p),
    ("driver", c_char_p),
)
_STREAM_END = ("proplist", c_void_p), ("corked", c_int)


class SinkInputInfo(Structure):
    _fields_ = (*_STREAM_START, ("volume", _Volume), *_STREAM_MIDDLE, ("mute", c_int), *_STREAM_END)


class SourceOutputInfo(Structure):
    _fields_ = (*_STREAM_START, *_STREAM_MIDDLE, *_STREAM_END)


@functools.cache
def function(name: str) -> Any:
    """Only those that may wait give up the GIL, since a busy thread would keep it for 5 ms."""
    try:
        library = (ctypes.CDLL if name in _MAY_WAIT else ctypes.PyDLL)("libpulse.so.0")
    except OSError:
        raise DeviceError("libpulse is missing. Install libpulse0, or pulseaudio-libs.") from None
    found = library[f"pa_{name}"]
    found.restype = _RESULTS.get(name, c_void_p)
    return found


def pa(name: str, *arguments: Any) -> Any:
    """Call pa_`name`."""
    return function(name)(*arguments)


def text(value: bytes | None) -> str:
    return (value or b"").decode(errors="replace")

"""A microphone of our own on Linux: a source of the sound server that apps can choose.

PulseAudio's pipe source has no clock, and so no backlog. PipeWire's has a long one, so there we
play into a sink, and apps hear its monitor under another name.
"""

import contextlib
import os
import re
import select
import shutil
import struct
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from ..errors import DeviceError
from ..samples import Audio
from . import pulse, server
from .sender import Sender

if sys.platform != "win32":
    import fcntl
    import termios

SOURCE, SINK = "echocancel", "echocancel_feed"
# A property that marks a module as ours, and tells a later run which microphone we heard.
_MARK = "echocancel.microphone"
APPEAR_SECONDS = 3.0  # PipeWire answers before the device is there
BLOCK_SECONDS = 256 / 48000  # PipeWire's shortest cycle
STALE_SECONDS = 0.15  # if half of this still waits in the pipe, nobody listens to the source


def last_microphone() -> str:
    """The one that a killed run heard, if any."""
    found = re.search(rf"{_MARK}=([^\s\"']+)", server.pactl("list", "short", "modules"))
    return found[1] if found else ""


class VirtualMic:
    """Takes over what a killed run has left, so that apps that listen to it keep doing so."""

    def __init__(self, connection: pulse.Connection, samplerate: int, microphone: str) -> None:
        self._rate, self._outlet = samplerate, contextlib.ExitStack()
        note = f"{_MARK}={re.sub(r'[^A-Za-z0-9_.:-]', '_', microphone) or 'none'}"
        self._naming = (
            f"source_name={SOURCE}",
            f'source_properties="device.description={SOURCE} {note}"',
        )
        if not server.has_pactl():
            raise DeviceError("A virtual microphone needs pactl. Install pulseaudio-utils.")
        _check_free()
        try:
            self._watched = made = (None if connection.is_pipewire else self._pipe()) or self._sink(
                connection
            )
            self._sender = made if isinstance(made, _Pipe) else Sender(made, samplerate)
        except BaseException:
            self.close()
            raise

    @property
    def alive(self) -> bool:
        return self._watched.alive

    @property
    def lost_seconds(self) -> float:
        return self._sender.lost_seconds

    def send(self, audio: Audio) -> None:
        self._sender.send(audio)

    def close(self) -> None:
        self._outlet.close()
        _unload(_ours())

    def _pipe(self) -> "_Pipe | None":
        """None where the server cannot see our files."""
        ours, form = _ours(), ("format=float32le", f"rate={self._rate}")
        if not any(form[1] in words and _file(words).is_fifo() for words in ours.values()):
            _unload(ours)
            folder = tempfile.mkdtemp(prefix="echocancel-", dir=os.environ.get("XDG_RUNTIME_DIR"))
            self._outlet.callback(shutil.rmtree, folder, ignore_errors=True)
            _load("input", SOURCE, "module-pipe-source", f"file={folder}/mic", *form, *self._naming)
        for file in filter(Path.is_fifo, map(_file, _ours().values())):
            self._outlet.callback(shutil.rmtree, file.parent, ignore_errors=True)
            return self._outlet.enter_context(contextlib.closing(_Pipe(file, self._rate)))
        _unload(_ours())
        return None

    def _sink(self, connection: pulse.Connection) -> pulse.Playing:
        sink = f"sink_name={SINK}", "sink_properties=device.description=echocancel-feed"
        if not (
            _load("output", SINK, "module-null-sink", *sink, "rate=48000", "norewinds=1")
            and _load(
                "input", SOURCE, "module-remap-source", *self._naming, f"master={SINK}.monitor"
            )
        ):
            raise DeviceError(
                "The sound server refused to make a microphone. Make a virtual cable by other "
                "means, and name it as the send device."
            )
        playing = pulse.Playing(connection, SINK, self._rate, BLOCK_SECONDS)
        return self._outlet.enter_context(contextlib.closing(playing))


class _Pipe:
    lost_seconds = 0.0

    def __init__(self, path: Path, samplerate: int) -> None:
        self._path, self._stale = path, 4 * round(STALE_SECONDS * samplerate)
        self._file, self._rate, self._unchecked = (
            os.open(path, os.O_RDWR | os.O_NONBLOCK),
            samplerate,
            0,
        )
        fcntl.flock(self._file, fcntl.LOCK_EX)  # tells another run that we are here
        self._room = select.poll()
        self._room.register(self._file, select.POLLOUT)

    @property
    def alive(self) -> bool:
        return self._path.exists()

    def send(self, audio: Audio) -> None:
        data = audio.astype(np.float32, copy=False).tobytes()
        self._unchecked += len(data)
        try:
            if self._unchecked > self._stale:
                self._unchecked = 0
                if (
                    struct.unpack("i", fcntl.ioctl(self._file, termios.FIONREAD, bytes(4)))[0]
                    > self._stale / 2
                ):
                    os.read(self._file, 2**20)
            for start in range(0, len(data), select.PIPE_BUF):  # each goes whole or not at all
                if start:
                    self._room.poll(20)
                os.write(self._file, data[start : start + select.PIPE_BUF])
        except BlockingIOError:
            self.lost_seconds += len(audio) / self._rate

    def close(self) -> None:
        os.close(self._file)


def _ours() -> dict[str, list[str]]:
    """The arguments of each module that echocancel has loaded, by its number."""
    modules = {row[0]: " ".join(row[2:]) for row in server.table("modules")}
    feed = f"sink_name={SINK} sink_properties=device.description=echocancel-feed"
    return {n: text.split() for n, text in modules.items() if f"{_MARK}=" in text or feed in text}


def _file(arguments: list[str]) -> Path:
    return Path(next((word[5:] for word in arguments if word.startswith("file=")), ""))


def _check_free() -> None:
    ours = _ours().values()
    for kind, name, argument in ("input", SOURCE, "source_name"), ("output", SINK, "sink_name"):
        if _exists(kind, name) and not any(f"{argument}={name}" in words for words in ours):
            raise DeviceError(
                f"The name {name!r} is taken by a device that is not ours, often one of "
                "module-echo-cancel. Rename or unload that: `pactl list short modules` shows it."
            )
    feeds = {row[0] for row in server.table("sinks") if row[1] == SINK}
    fed = any(row[1] in feeds for row in server.table("sink-inputs"))
    if fed or any(map(_locked, filter(Path.is_fifo, map(_file, ours)))):
        raise DeviceError(f"The virtual microphone {SOURCE!r} is being fed already. Stop that run.")


def _locked(path: Path) -> bool:
    file = os.open(path, os.O_RDWR | os.O_NONBLOCK)
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return True
    finally:
        os.close(file)
    return False


def _exists(kind: str, name: str) -> bool:
    return any(name == found for found, *_ in server.nodes(kind))


def _load(kind: str, name: str, *module: str) -> bool:
    """Unless it is there. Returns whether it is there now."""
    deadline = time.monotonic() + APPEAR_SECONDS
    loaded = _exists(kind, name) or server.pactl(
        "load-module", *module, "channels=1", "channel_map=mono"
    )
    while loaded and not _exists(kind, name) and time.monotonic() < deadline:
        time.sleep(0.02)
    return _exists(kind, name)


def _unload(modules: dict[str, list[str]]) -> None:
    for number in reversed(modules):
        server.pactl("unload-module", number)

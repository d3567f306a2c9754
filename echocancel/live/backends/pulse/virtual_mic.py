"""A microphone of our own on Linux: a source of the sound server that apps can choose.

Under PulseAudio it is a pipe source. PipeWire's has a long backlog, so there we play into a sink,
and apps hear its monitor under another name.
"""

import contextlib
import re
from pathlib import Path

from ....errors import DeviceError
from . import names
from .connection import wait_until
from .desktop import Desktop
from .names import FEED, MARK, SOURCE
from .pipe import Pipe
from .streams import Playing
from .world import Module, World

BLOCK_SECONDS = 256 / 48000  # This is PipeWire's shortest cycle.
MONO = "channels=1 channel_map=mono"


class VirtualMic:
    """The `Backend` that owns our modules in the server.

    It takes over what a killed run has left, so that apps that listen to it keep doing so. The
    caller must hold the `Claim`, which keeps other runs away.
    """

    follows = True

    def __init__(self, desktop: Desktop, samplerate: int, pipe: Path, make_default: bool) -> None:
        self._desktop = desktop
        self._server = desktop.server
        self._samplerate = samplerate
        self._pipe = pipe
        self._make_default = make_default
        self._former_default = ""
        self._has_modules = False

    def wanted(self) -> list[str]:
        if self._has_modules and SOURCE not in self._server.world.sources:
            self._unload()  # The source has gone. Its outlet dies now, and both come anew.
        return [SOURCE]

    def open(self, name: str) -> Pipe | Playing:
        self._check_free(self._server.world)
        microphone = self._desktop.microphone()
        if not self._former_default:
            default = self._server.world.default_source
            self._former_default = microphone if default in ("", SOURCE) else default
        self._has_modules = True
        naming = _naming(microphone)
        pipe = None if self._server.world.is_pipewire else self._open_pipe(naming)
        outlet = pipe or self._open_sink(naming)
        if self._make_default:
            self._server.set_default_source(SOURCE)
        return outlet

    def listeners(self) -> list[str]:
        return self._server.world.listening_to(SOURCE)

    def remove(self) -> None:
        """After its outlet is closed. A server that has gone has taken the modules with it."""
        if not self._has_modules:
            return
        with contextlib.suppress(DeviceError):
            if self._make_default and self._server.world.default_source == SOURCE:
                self._server.set_default_source(self._former_default)
            self._unload()

    def _open_pipe(self, naming: str) -> Pipe | None:
        """None where the server cannot see our files."""
        rate = str(self._samplerate)
        left = any(module.value("rate") == rate for module in self._ours(self._server.world))
        if not (left and self._pipe.is_fifo()):
            self._unload()
            form = f'file="{self._pipe}" format=float32le rate={rate}'
            self._load(SOURCE, "module-pipe-source", form, naming)
        if self._pipe.is_fifo():
            return Pipe(SOURCE, self._pipe, self._samplerate)
        self._unload()
        return None

    def _open_sink(self, naming: str) -> Playing:
        # PulseAudio's null sink would lag by two seconds. PipeWire refuses this argument.
        no_rewinds = "" if self._server.world.is_pipewire else "norewinds=1"
        sink = names.FEED_ARGUMENTS, "rate=48000", no_rewinds
        if not (
            self._load(f"{FEED}.monitor", "module-null-sink", *sink)
            and self._load(SOURCE, "module-remap-source", naming, f"master={FEED}.monitor")
        ):
            raise DeviceError(
                "The sound server refused to make a microphone. Make a virtual cable by other "
                "means, and name it as the send device."
            )
        return Playing(self._server.audio, FEED, self._samplerate, 1, BLOCK_SECONDS)

    def _load(self, source: str, module: str, *arguments: str) -> bool:
        """Unless its source is there. Returns whether it is there now."""

        def exists() -> bool:
            return source in self._server.world.sources

        if exists():
            return True
        # PipeWire answers before the device is there.
        return self._server.load_module(module, *arguments, MONO) and wait_until(exists, 0.02)

    def _unload(self) -> None:
        for module in reversed(self._ours(self._server.world)):
            self._server.unload_module(module.number)
        self._pipe.unlink(missing_ok=True)  # A server that was killed leaves it behind.

    def _ours(self, world: World) -> list[Module]:
        """A copy of our module's line, with a pipe somewhere else, is the user's own."""
        marked = names.marked_modules(world)
        return [module for module in marked if module.value("file") in ("", str(self._pipe))]

    def _check_free(self, world: World) -> None:
        ours = self._ours(world)
        for name, key, present in (
            (SOURCE, "source_name", world.sources),
            (FEED, "sink_name", world.sinks),
        ):
            if name in present and not any(module.value(key) == name for module in ours):
                raise DeviceError(
                    f"The name {name!r} is taken by a device that is not ours, often one of "
                    "module-echo-cancel. Rename or unload that: `pactl list short modules` shows "
                    "it. If it is echocancel's service, run `echocancel service remove`."
                )


def _naming(microphone: str) -> str:
    safe = re.sub(r"[^A-Za-z0-9_.:-]", "_", microphone) or "none"
    return f'source_name={SOURCE} source_properties="device.description={SOURCE} {MARK}={safe}"'

"""Sets up our plugin inside PipeWire's graph, in a `pipewire` process of its own."""

import json
import os
import re
import shutil
import subprocess
import time
from pathlib import Path
from typing import NamedTuple

from ...errors import DeviceError
from ...native import built
from ...native.sdk import replace
from ...options import Options
from .. import plugin_status
from ..backends.pulse import server
from ..backends.pulse.names import SOURCE
from ..backends.pulse.world import MONITOR, World
from ..status import runtime_file

OLDEST_PIPEWIRE = 0, 3, 65  # Older ones were not tried.
QUANTUM = "256/48000"
TRIAL_SECONDS = 5.0
LINEAR, DENOISE, LOW_LATENCY = 1, 2, 4  # The flags of echocancel.h.
SEARCH_PATH = "PIPEWIRE_MODULE_DIR"
_HOST_MODULES = "protocol-native", "client-node", "adapter"


class Microphone(NamedTuple):
    """A source of the sound server to listen to, rather than the default."""

    name: str
    required: bool  # If it is not, another may stand in while it is missing.


class Host(NamedTuple):
    """How to start the process."""

    command: list[str]
    environment: dict[str, str]


def folder() -> Path:
    """It holds copies, so that the service outlives the Python environment that installed it."""
    data = os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share"
    return Path(data) / "echocancel" / "pipewire"


def prepare(options: Options, microphone: Microphone | None) -> Host:
    """Writes its files, and tries them. Raises with the reason if the plugin cannot work here."""
    flags = _flags(options)
    program = _pipewire()
    system = _system_modules(program)
    for name in (built.PLUGIN, *built.library_names("linux")):
        replace(folder() / name, built.path(name).read_bytes())
    configuration = folder() / "echocancel.conf"
    replace(configuration, json.dumps(_configuration(flags, microphone), indent=2).encode())
    host = Host([program, "-c", str(configuration)], {SEARCH_PATH: f"{system}:{folder()}"})
    _try(host)
    return host


def remove() -> None:
    for name in (built.PLUGIN, *built.library_names("linux"), "echocancel.conf"):
        (folder() / name).unlink(missing_ok=True)


def microphone_named(wish: str, world: World) -> Microphone:
    """The whole name, or a part that only one source has."""
    found = [name for name in world.sources if wish.casefold() in name.casefold()]
    if wish not in found and len(found) != 1:
        raise DeviceError(f"{wish!r} is not the name of one of the sound server's sources.")
    return Microphone(wish if wish in found else found[0], required=True)


def _flags(options: Options) -> int:
    plain = Options(denoise=options.denoise, low_latency=options.low_latency)
    linear = Options(mode="linear", low_latency=options.low_latency)
    if options not in (plain, linear):
        raise DeviceError("It has only the options --mode linear, --denoise and --low-latency.")
    flags = {LINEAR: options == linear, DENOISE: options.denoise, LOW_LATENCY: options.low_latency}
    return sum(flag for flag, wanted in flags.items() if wanted)


def _pipewire() -> str:
    if not (program := shutil.which("pipewire")):
        raise DeviceError("The program `pipewire` is not on the PATH.")
    printed = subprocess.run([program, "--version"], capture_output=True, text=True, check=False)
    found = re.search(r"(\d+)\.(\d+)\.(\d+)", printed.stdout)
    if not found or tuple(map(int, found.groups())) < OLDEST_PIPEWIRE:
        raise DeviceError(f"It needs PipeWire {'.'.join(map(str, OLDEST_PIPEWIRE))} or later.")
    return program


def _system_modules(program: str) -> str:
    """PipeWire loads a module only from its search path, which must then name its own too."""
    if chosen := os.environ.get(SEARCH_PATH):
        return chosen
    prefix, machine = Path(program).resolve().parents[1], os.uname().machine
    for libraries in (*sorted(prefix.glob(f"lib/{machine}-*")), prefix / "lib64", prefix / "lib"):
        if (libraries / "pipewire-0.3" / "libpipewire-module-adapter.so").exists():
            return str(libraries / "pipewire-0.3")
    raise DeviceError(f"PipeWire's own modules were not found. Set {SEARCH_PATH} to their folder.")


def _configuration(flags: int, microphone: Microphone | None) -> dict[str, object]:
    lock = runtime_file("lock")
    arguments = {
        "flags": flags,
        "folder": str(lock.parent),
        "lock": str(lock),
        "report": str(runtime_file("report")),
        "microphone": _recording(plugin_status.MICROPHONE) | _target(microphone),
        "reference": _recording(plugin_status.REFERENCE) | {"stream.capture.sink": True},
        "source": _stream(SOURCE) | {"media.class": "Audio/Source"},
    }
    return {
        "context.spa-libs": {
            "audio.convert.*": "audioconvert/libspa-audioconvert",
            "support.*": "support/libspa-support",
        },
        "context.modules": [
            {"name": "libpipewire-module-rt", "flags": ["ifexists", "nofail"]},
            *({"name": f"libpipewire-module-{name}"} for name in _HOST_MODULES),
            {"name": built.PLUGIN.removesuffix(".so"), "args": arguments},
        ],
    }


def _stream(name: str) -> dict[str, object]:
    """The group gives all three one clock. The link group keeps us from recording ourselves."""
    return {
        "node.name": name.replace(" ", "_"),
        "node.description": name,
        "node.group": SOURCE,
        "node.link-group": SOURCE,
        "node.latency": QUANTUM,
        "node.virtual": True,
    }


def _recording(name: str) -> dict[str, object]:
    return _stream(name) | {"application.name": name, "media.class": "Stream/Input/Audio"}


def _target(microphone: Microphone | None) -> dict[str, object]:
    if not microphone:
        return {}
    return {
        "target.object": microphone.name.removesuffix(MONITOR),
        "stream.capture.sink": microphone.name.endswith(MONITOR),
        "node.dont-fallback": microphone.required,
        "node.dont-reconnect": microphone.required,
    }


def _try(host: Host) -> None:
    environment = os.environ | host.environment
    with subprocess.Popen(host.command, env=environment, stderr=subprocess.PIPE) as process:
        deadline = time.monotonic() + TRIAL_SECONDS
        appeared = False
        while not appeared and process.poll() is None and time.monotonic() < deadline:
            time.sleep(0.05)
            world = server.look()
            appeared = world is not None and SOURCE in world.sources
        process.terminate()
        said = process.communicate()[1].decode(errors="replace").strip().splitlines()
    if not appeared:
        raise DeviceError(f"PipeWire did not load it: {said[0] if said else 'it gave no reason'}")

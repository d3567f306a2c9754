"""Sets up our plugin inside PipeWire's graph, in a `pipewire` process of its own."""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from ...errors import DeviceError
from ...files.writing.output import make_folder
from ...native import built
from ...native.sdk import replace
from ...options import Options
from .. import plugin_status
from ..backends.pulse.names import SOURCE
from ..backends.pulse.world import MONITOR, World
from ..status import runtime_file
from . import trial
from .trial import Host

OLDEST_PIPEWIRE = 0, 3, 65  # Older ones were not tried.
QUANTUM = "256/48000"
LINEAR, DENOISE, LOW_LATENCY = 1, 2, 4  # The flags of echocancel.h.
SEARCH_PATH = "PIPEWIRE_MODULE_DIR"
OUTDATED = (
    "The installed plugin is older than this package, or from another build of it. It keeps its "
    "faults until you run `echocancel service install` again, with your options."
)
_LIBRARIES = built.PLUGIN, *built.library_names("linux")
_CONFIGURATION = "echocancel.conf"
_HOST_MODULES = "protocol-native", "client-node", "adapter"


class Microphone(NamedTuple):
    """A source of the sound server to listen to, rather than the default."""

    name: str
    required: bool  # If it is not, another may stand in while it is missing.


def folder() -> Path:
    """It holds copies, so that the service outlives the Python environment that installed it."""
    data = os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share"
    return Path(data) / "echocancel" / "pipewire"


def try_out(options: Options) -> None:
    """Raises with the reason if the plugin cannot work here. An installed one is not touched."""
    flags = _flags(options) & LOW_LATENCY | LINEAR
    make_folder(folder().parent)
    # It lies beside the real one, since the system's temporary folder may forbid running code.
    with tempfile.TemporaryDirectory(prefix="trial-", dir=folder().parent) as staging:
        microphone = Microphone(trial.MICROPHONE, required=True)
        trial.run(_write(Path(staging), trial.NAME, flags, microphone, trial.LOUDSPEAKER))


def install(options: Options, microphone: Microphone | None) -> Host:
    return _write(folder(), SOURCE, _flags(options), microphone, None)


def remove() -> None:
    for name in (*_LIBRARIES, _CONFIGURATION):
        (folder() / name).unlink(missing_ok=True)


def is_outdated() -> bool:
    """Whether a plugin is installed that is not this package's."""
    if sys.platform != "linux" or not (folder() / built.PLUGIN).exists():
        return False
    try:
        return any((folder() / n).read_bytes() != built.path(n).read_bytes() for n in _LIBRARIES)
    except OSError:
        return True


def microphone_named(wish: str, world: World) -> Microphone | None:
    """By its whole name, or a part that only one source has."""
    names = [name for name in world.sources if not name.startswith(SOURCE)]
    found = [wish] if wish in names else [n for n in names if wish.casefold() in n.casefold()]
    return Microphone(found[0], required=True) if len(found) == 1 else None


def _write(
    place: Path, source: str, flags: int, microphone: Microphone | None, output: str | None
) -> Host:
    program = _pipewire()
    system = _system_modules(program)
    for name in _LIBRARIES:
        replace(place / name, built.path(name).read_bytes())
    configuration = json.dumps(_configuration(source, flags, microphone, output), indent=2)
    replace(place / _CONFIGURATION, configuration.encode())
    return Host([program, "-c", str(place / _CONFIGURATION)], {SEARCH_PATH: f"{system}:{place}"})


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


def _configuration(
    source: str, flags: int, microphone: Microphone | None, output: str | None
) -> dict[str, object]:
    """Without a `microphone` or an `output`, it follows the default one."""
    reference = {"stream.capture.sink": True, **({"target.object": output} if output else {})}
    lock = runtime_file("lock", source)
    arguments = {
        "flags": flags,
        "folder": str(lock.parent),
        "lock": str(lock),
        "report": str(runtime_file("report", source)),
        "microphone": _recording(plugin_status.MICROPHONE, source) | _target(microphone),
        "reference": _recording(plugin_status.REFERENCE, source) | reference,
        "source": _stream(source, source) | {"media.class": "Audio/Source"},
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


def _stream(name: str, group: str) -> dict[str, object]:
    """The group gives all three one clock. The link group keeps us from recording ourselves."""
    return {
        "node.name": name.replace(" ", "_"),
        "node.description": name,
        "node.group": group,
        "node.link-group": group,
        "node.latency": QUANTUM,
        "node.virtual": True,
    }


def _recording(name: str, group: str) -> dict[str, object]:
    return _stream(name, group) | {"application.name": name, "media.class": "Stream/Input/Audio"}


def _target(microphone: Microphone | None) -> dict[str, object]:
    if not microphone:
        return {}
    return {
        "target.object": microphone.name.removesuffix(MONITOR),
        "stream.capture.sink": microphone.name.endswith(MONITOR),
        "node.dont-fallback": microphone.required,
        "node.dont-reconnect": microphone.required,
    }

"""A microphone of our own on Linux: a sink to send to, and a source that apps can choose."""

import re
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

from ..errors import DeviceError
from . import server

SOURCE, SINK = "echocancel", "echocancel_feed"
_REAL = "echocancel.microphone"  # a property that tells a later run which microphone we heard
APPEAR_SECONDS = 3.0  # PipeWire answers before the device is there


def real_microphone() -> str:
    """The default source, unless that is ours."""
    sources = [name for name, *_ in server.nodes("input") if not name.startswith(SOURCE)]
    left = re.findall(rf"{_REAL}=([^\s\"']+)", server.pactl("list", "short", "modules"))
    microphones = [name for name in sources if not name.endswith(".monitor")]
    for name in (server.default("input"), *left, *microphones):
        if name in sources:
            return name
    raise DeviceError(
        "The sound server has no microphone to clean. Plug one in, or name one from "
        "`echocancel devices` as the input device."
    )


def check_server() -> None:
    if not server.pactl("info"):
        raise DeviceError(
            "A virtual microphone needs PulseAudio or PipeWire, and pactl. Install "
            "pulseaudio-utils, and check that `pactl info` works."
        )


@contextmanager
def made(microphone: str) -> Iterator[None]:
    """Takes over what a killed run has left, so that apps that listen to it keep doing so."""
    feeds = {row[0] for row in server.table("sinks") if row[1] == SINK}
    if any(row[1] in feeds for row in server.table("sink-inputs")):
        raise DeviceError(f"The virtual microphone {SOURCE!r} is being fed already. Stop that run.")
    sink = f"sink_name={SINK}", "sink_properties=device.description=echocancel-feed"
    note = f"{_REAL}={re.sub(r'[^A-Za-z0-9_.:-]', '_', microphone)}"
    source = f"source_name={SOURCE}", f'source_properties="device.description={SOURCE} {note}"'
    try:
        _load("output", SINK, "module-null-sink", *sink, "rate=48000", "norewinds=1")
        _load("input", SOURCE, "module-remap-source", *source, f"master={SINK}.monitor")
        with _staying_with_the_microphone():
            yield
    finally:
        for row in reversed(server.table("modules")):
            if {sink[0], source[0]} & set(" ".join(row[2:]).split()):
                server.pactl("unload-module", row[0])


def _staying_with_the_microphone() -> AbstractContextManager[None]:
    """When ours is made the default, PulseAudio moves every recording to it, and no flag that
    PortAudio can set prevents that."""
    homes: dict[str, str] = {}

    def move_back() -> None:
        for stream, source in server.recordings().items():
            if source != SOURCE:
                homes[stream] = source
            elif stream in homes:
                server.pactl("move-source-output", stream, homes[stream])

    return server.watching("source-output", move_back)


def _load(kind: str, name: str, *module: str) -> None:
    def exists() -> bool:
        return any(name == found for found, *_ in server.nodes(kind))

    if exists():
        return
    deadline = time.monotonic() + APPEAR_SECONDS
    loaded = server.pactl("load-module", *module, "channels=1", "channel_map=mono")
    while not exists():
        if not loaded or time.monotonic() > deadline:
            raise DeviceError(
                f"The sound server refused to load {module[0]}. Make a virtual cable by other "
                "means, and name it as the send device."
            )
        time.sleep(0.02)

"""Reads how the plugin inside PipeWire does, from its report and from the sound server."""

import struct
from pathlib import Path
from typing import Any

from ..stats import of_kernel
from .advisor import AUDIBLE_LOSS_SECONDS, DROPS, ZEROS_LATER_SECONDS
from .backends.pulse import server
from .backends.pulse.names import SOURCE
from .backends.pulse.world import MONITOR, World
from .remedies import only_zeros

# The names under which its two recordings show in the sound server.
MICROPHONE = "echocancel microphone"
REFERENCE = "echocancel reference"
RATE = 48000
# `struct report` in pipewire_status.h. A plugin that was installed earlier may lack its end.
_REPORT = struct.Struct("11d8x")
_DROPPED_LATELY = struct.Struct("d")


def read(report: Path) -> dict[str, Any]:
    """The fields of a `Status`. Raises OSError or `struct.error` while the plugin starts."""
    content = report.read_bytes()
    pid, dropped_frames, zero_seconds, *stats = _REPORT.unpack_from(content)
    rest = content[_REPORT.size :]
    dropped_lately = _DROPPED_LATELY.unpack_from(rest)[0] if rest else dropped_frames / RATE
    fields = {"pid": int(pid), "plugin": True, "stats": of_kernel(stats)}
    fields["dropped_frames"] = int(dropped_frames)
    world = server.look()
    if not world or SOURCE not in world.sources:
        return fields
    listeners = world.listening_to(SOURCE)
    fields |= {"name": SOURCE, "listeners": listeners}
    if not listeners:
        return fields
    reference = _recorded_by(REFERENCE, world)
    microphone = _recorded_by(MICROPHONE, world)
    causes = {
        only_zeros(): zero_seconds > ZEROS_LATER_SECONDS,
        DROPS: dropped_lately > AUDIBLE_LOSS_SECONDS,
    }
    warnings = [message for message, holds in causes.items() if holds]
    warnings += [
        f"A program plays on {sink!r}. The plugin hears only the default output, so any echo of "
        "that stays. Make it the default, or run `echocancel service install --no-plugin`."
        for sink in world.sinks
        if world.playing_into(sink) and sink + MONITOR not in (reference, microphone)
    ]
    return fields | {"microphone": microphone, "reference": reference, "warnings": warnings}


def _recorded_by(application: str, world: World) -> str | None:
    return next((name for name in world.sources if application in world.listening_to(name)), None)

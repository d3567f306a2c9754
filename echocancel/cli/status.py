"""echocancel status"""

from typing import TYPE_CHECKING

from . import arguments, console

if TYPE_CHECKING:
    from ..live.status import Status


def status(as_json: arguments.Json = False) -> None:
    """Say whether a virtual microphone runs, on which devices, who listens, and how it does."""
    from ..live.service import plugin
    from ..live.status import read

    found = read()
    if plugin.is_outdated():
        found.warnings.append(plugin.OUTDATED)
    if as_json:
        console.print_json(found.flat())
    elif found.running:
        _print(found)
    else:
        print(
            "No virtual microphone runs. Start one with `echocancel service install`, or with\n"
            "`echocancel live --reference-device system --virtual-mic`."
        )
    console.remark([], found.warnings)


def _print(found: "Status") -> None:
    from ..live.status import CURRENT_SECONDS

    stats = found.stats
    where = "inside PipeWire, " if found.plugin else ""
    print(f"Running     as {found.name!r}, {where}in process {found.pid}")
    if found.listeners is not None:
        print(f"Listeners   {', '.join(found.listeners) or 'none'}")
    if not found.microphone:
        print("Microphone  closed")
        return
    print(f"Microphone  {found.microphone}")
    print(f"Reference   {found.reference or 'none'}")
    if stats.echo_detected:
        delay = console.number(stats.delay_ms, "ms", 0)
        print(f"Echo        {stats.erle_db:.0f} dB removed, at a delay of {delay}")
    elif stats.reference_silent_seconds >= CURRENT_SECONDS:
        print("Echo        not measured, since the reference is silent")
    elif stats.reference_unmatched_seconds >= CURRENT_SECONDS:
        print("Echo        not found in the microphone: headphones, or the wrong reference")
    else:
        print("Echo        none is heard")
    print(f"Voice       {'talking' if stats.near_active else 'quiet'}")
    if found.dropped_frames is not None:
        print(f"Dropped     {found.dropped_frames} frames")
    if found.cpu_load is not None:
        print(f"CPU         {found.cpu_load:.0%} of a core")

"""echocancel service"""

import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..errors import DeviceError, EchoCancelError
from ..options import Options
from . import arguments, console

if TYPE_CHECKING:
    from ..live.backends.pulse.world import World
    from ..live.service.plugin import Host

STARTING_SECONDS = 15.0

app = typer.Typer(
    no_args_is_help=True,
    rich_markup_mode=None,
    help="Start the virtual microphone at each login. It needs Linux with systemd.",
)


@app.command()
def install(
    default: arguments.Default = False,
    input_device: arguments.InputDevice = None,
    algorithm: arguments.Algorithm = Options.algorithm,
    mode: arguments.Mode = Options.mode,
    tail_ms: arguments.TailMs = Options.tail_ms,
    order: arguments.Order = None,
    parameters: arguments.Parameters = None,
    denoise: arguments.Denoise = False,
    low_latency: arguments.LowLatency = False,
    no_plugin: Annotated[
        bool,
        typer.Option("--no-plugin", help="Run `live` under PipeWire too. It follows every output."),
    ] = False,
) -> None:
    """Write and enable the user unit, and start it now. Run it again to change the options."""
    from ..live import LiveCanceller, status
    from ..live.backends.pulse import server
    from ..live.service import default as default_source
    from ..live.service import plugin, systemd

    options = arguments.canceller_options(
        algorithm, mode, tail_ms, order, parameters, denoise, low_latency
    )
    LiveCanceller(48000, **options)  # A bad option must fail here, and not at each login.
    systemd.check_manager()
    if not server.look():
        raise DeviceError("No sound server answers. Start PulseAudio or PipeWire first.")
    default_source.give_back()
    systemd.stop()
    if status.read().running:
        raise DeviceError("A virtual microphone is running already. Stop that run first.")

    world = server.look()
    host = None
    if world and world.is_pipewire and not no_plugin:
        host = _plugin_host(world, Options(**options), input_device, default)
    if host:
        _say_if_kept(systemd.install(*host))
    else:
        plugin.remove()
        _say_if_kept(systemd.install(_live_command(options, input_device, default), {}))
    _wait_until_it_runs()
    if world and host and default:
        default_source.take(world.default_source)
    where = " inside PipeWire" if host else ""
    choose = "It is the default microphone." if default else "Choose it in your app."
    print(f"The microphone 'echocancel' runs{where}, and starts at each login. {choose}")


@app.command()
def remove() -> None:
    """Stop the service and delete its unit. The former default microphone comes back."""
    from ..live.service import default, plugin, systemd

    systemd.check_manager()
    if not systemd.unit_file().exists():
        print("The service is not installed.")
        return
    try:
        default.give_back()
    except DeviceError as error:
        console.remark([], [f"The former default microphone was not restored. {error}"])
    _say_if_kept(systemd.remove())
    plugin.remove()
    print("The service is removed.")


def _plugin_host(
    world: "World", options: Options, input_device: str | None, default: bool
) -> "Host | None":
    from ..live.service import plugin

    try:
        microphone = None
        if input_device is not None:
            microphone = plugin.microphone_named(input_device, world)
        elif default:  # Ours is about to take the default's place.
            microphone = plugin.Microphone(world.default_source, required=False)
        return plugin.prepare(options, microphone)
    except EchoCancelError as error:
        console.remark([f"The PipeWire plugin cannot be used, so Python runs instead. {error}"])
        return None


def _live_command(options: dict[str, Any], input_device: str | None, default: bool) -> list[str]:
    command = [sys.executable, "-m", "echocancel", "live", "--reference-device", "system"]
    command += ["--virtual-mic", *arguments.canceller_flags(options)]
    if default:
        command.append("--default")
    if input_device is not None:
        command.append(f"--input-device={input_device}")
    return command


def _wait_until_it_runs() -> None:
    from ..live import status

    deadline = time.monotonic() + STARTING_SECONDS
    while not status.read().name:
        if time.monotonic() > deadline:
            raise DeviceError(
                "The service is installed, but its microphone has not appeared. It keeps trying: "
                "`journalctl --user -u echocancel` says why, and `echocancel service remove` "
                "ends that."
            )
        time.sleep(0.1)


def _say_if_kept(kept: Path | None) -> None:
    if kept:
        console.remark([f"The unit that you had written is kept as {kept}."])

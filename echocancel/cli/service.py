"""echocancel service"""

import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..errors import DeviceError, EchoCancelError
from ..options import Options
from . import arguments, console

if TYPE_CHECKING:
    from ..live.backends.pulse.world import World
    from ..live.channels import Picks
    from ..live.service.plugin import Microphone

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
    mic_channels: arguments.LiveMicChannels = None,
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
    """Try the service, and then install and start it. Run it again to change the options."""
    from ..live import LiveCanceller, channels, status
    from ..live.backends.pulse import server
    from ..live.service import command, plugin, systemd
    from ..live.service import default as default_source

    options = arguments.canceller_options(
        algorithm, mode, tail_ms, order, parameters, denoise, low_latency
    )
    LiveCanceller(48000, **options)  # A bad option must fail here, and not at each login.
    picks = channels.picks_of(arguments.numbers("--mic-channels", mic_channels))
    systemd.check_manager()
    if not (world := server.look()):
        raise DeviceError("No sound server answers. Start PulseAudio or PipeWire first.")
    in_pipewire = _try_out(world, Options(**options), input_device, picks, no_plugin)

    default_source.give_back()
    systemd.stop()
    if status.read().running:
        raise DeviceError("A virtual microphone is running already. Stop that run first.")
    world = server.look() or world
    if in_pipewire:
        host = plugin.install(Options(**options), _microphone(world, input_device, default))
    else:
        plugin.remove()
        host = command.host(_live_flags(options, input_device, mic_channels, default))
    _say_if_kept(systemd.install(*host))
    _wait_until_it_runs()
    if in_pipewire and default:
        default_source.take(world.default_source)
    where = " inside PipeWire" if in_pipewire else ""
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


def _try_out(
    world: "World", options: Options, input_device: str | None, picks: "Picks", no_plugin: bool
) -> bool:
    """Returns whether the plugin is to be used. Raises if no service would work.

    It changes nothing, so a service that is installed goes on running.
    """
    from ..live.service import command, plugin

    in_server = input_device is None or plugin.microphone_named(input_device, world) is not None
    if input_device is not None and not in_server:
        command.check_microphone(input_device, picks)
    if world.is_pipewire and not no_plugin:
        try:
            if picks or not in_server:
                raise DeviceError("It takes only a whole source of the sound server, by its name.")
            plugin.try_out(options)
            return True
        except EchoCancelError as error:
            console.remark([f"The PipeWire plugin cannot be used, so Python runs instead. {error}"])
    if input_device is not None and in_server:
        command.check_microphone(input_device, picks)
    try:
        command.try_out(options.low_latency)
    except DeviceError as error:
        raise DeviceError(
            f"The new service failed its trial, so nothing was changed. {error} Check the sound "
            "server, and try again when the machine is less busy."
        ) from None
    return False


def _microphone(world: "World", input_device: str | None, default: bool) -> "Microphone | None":
    from ..live.service import plugin

    if input_device is not None:
        return plugin.microphone_named(input_device, world)
    # Ours is about to take the default's place.
    return plugin.Microphone(world.default_source, required=False) if default else None


def _live_flags(
    options: dict[str, Any], input_device: str | None, mic_channels: str | None, default: bool
) -> list[str]:
    flags = arguments.canceller_flags(options)
    if default:
        flags.append("--default")
    if input_device is not None:
        flags.append(f"--input-device={input_device}")
    if mic_channels is not None:
        flags.append(f"--mic-channels={mic_channels}")
    return flags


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
        console.remark([f"The unit that you had written or edited is kept as {kept}."])

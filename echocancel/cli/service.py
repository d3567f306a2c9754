"""echocancel service"""

import sys
import time
from pathlib import Path

import typer

from ..errors import DeviceError
from ..options import Options
from . import arguments, console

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
) -> None:
    """Write and enable the user unit, and start it now. Run it again to change the options."""
    from ..live import LiveCanceller, status
    from ..live.service import systemd

    options = arguments.canceller_options(
        algorithm, mode, tail_ms, order, parameters, denoise, low_latency
    )
    LiveCanceller(48000, **options)  # A bad option must fail here, and not at each login.
    systemd.check_manager()
    systemd.stop()
    if status.read().running:
        raise DeviceError("A virtual microphone is running already. Stop that run first.")

    command = [sys.executable, "-m", "echocancel", "live", "--reference-device", "system"]
    command += ["--virtual-mic", *arguments.canceller_flags(options)]
    if default:
        command.append("--default")
    if input_device is not None:
        command.append(f"--input-device={input_device}")
    _say_if_kept(systemd.install(command))
    _wait_until_it_runs()
    choose = "It is the default microphone." if default else "Choose it in your app."
    print(f"The microphone 'echocancel' runs, and starts at each login. {choose}")


@app.command()
def remove() -> None:
    """Stop the service and delete its unit. The former default microphone comes back."""
    from ..live.service import systemd

    systemd.check_manager()
    if not systemd.unit_file().exists():
        print("The service is not installed.")
        return
    _say_if_kept(systemd.remove())
    print("The service is removed.")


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

"""The command line. A command imports what it needs when it runs, so that --help is instant."""

import gc
import io
import signal
import sys
import warnings
from typing import Annotated

import typer

from .. import __version__
from ..errors import EchoCancelError
from . import (
    algorithms,
    compare,
    compile,
    console,
    debleed,
    demo,
    devices,
    erle,
    experiment,
    live,
    process,
    sdk,
    service,
    simulate,
    status,
)

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    demo.demo,
    process.process,
    debleed.debleed,
    live.live,
    status.status,
    devices.devices,
    erle.erle,
    simulate.simulate,
    compare.compare,
    algorithms.algorithms,
    experiment.experiment,
    sdk.sdk,
    compile.compile,
):
    app.command()(command)
app.add_typer(service.app, name="service")


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"echocancel {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Take what a loudspeaker plays out of what a microphone hears."""


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # Then any name can be printed.
    for name in console.STOP_SIGNALS:  # They act as Ctrl-C does, so that partial files are removed.
        if signal.getsignal(name) == signal.SIG_DFL:
            signal.signal(name, signal.default_int_handler)
    warnings.showwarning = lambda message, *where, **more: console.note(f"Warning: {message}")
    try:
        app(prog_name="echocancel")
    except (EchoCancelError, OSError) as error:
        console.note(f"Error: {error}")
        sys.exit(1)
    except MemoryError:
        console.note("Error: Out of memory. Use a shorter recording or a shorter tail.")
        sys.exit(1)
    finally:
        gc.freeze()  # Files are closed by now, and a last collection would only delay the exit.

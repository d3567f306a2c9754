"""echocancel live"""

import dataclasses
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from ..errors import InputError, check_number
from ..options import Options
from . import arguments, console

if TYPE_CHECKING:
    from ..live.session import Summary
    from ..live.worker import Worker
    from ..pairing.place import Block

QUIET_SECONDS = 8.0
PROMPTS = {
    0.0: "Please keep quiet while the loudspeaker talks.",
    QUIET_SECONDS: "Now talk over it.",
}


def live(
    play: Annotated[Path | None, Option(metavar="FILE", help="Play this, and cancel it.")] = None,
    raw: arguments.Raw = None,
    reference_device: Annotated[
        str | None,
        Option(
            metavar="NAME", help="`system` for all that this computer plays, or a loopback device."
        ),
    ] = None,
    send_device: Annotated[
        str | None, Option(metavar="NAME", help="Send the cleaned audio to this virtual cable.")
    ] = None,
    virtual_mic: Annotated[
        bool, Option("--virtual-mic", help="Offer the cleaned audio to other apps as a microphone.")
    ] = False,
    input_device: Annotated[
        str | None, Option(metavar="NAME", help="The microphone: a number or part of a name.")
    ] = None,
    output_device: Annotated[str | None, Option(metavar="NAME", help="The loudspeaker.")] = None,
    samplerate: Annotated[int, Option(help="Of the canceller and the recordings.")] = 48000,
    blocksize: Annotated[int | None, Option(help="Frames in a block. 10 ms by default.")] = None,
    latency_ms: Annotated[
        float | None,
        Option(help="The devices' buffering. By default, the least that loses no audio."),
    ] = None,
    holdback_ms: Annotated[
        float | None, Option(help="The least that the microphone waits for a reference device.")
    ] = None,
    algorithm: arguments.Algorithm = Options.algorithm,
    mode: arguments.Mode = Options.mode,
    tail_ms: arguments.TailMs = Options.tail_ms,
    order: arguments.Order = None,
    parameters: arguments.Parameters = None,
    denoise: arguments.Denoise = False,
    low_latency: arguments.LowLatency = False,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="OUT.wav", help="Record the cleaned audio.")
    ] = None,
    save_inputs: Annotated[
        Path | None, Option(metavar="DIR", help="Record mic.wav and reference.wav, for `process`.")
    ] = None,
    duration: Annotated[
        float | None, Option(metavar="SECONDS", help="Run this long, even if the file ends sooner.")
    ] = None,
    as_json: arguments.Json = False,
) -> None:
    """Cancel echo from the microphone, live.

    With no --play and no --reference-device, it tests this computer with built-in speech. It stops
    when the sound ends, or on Ctrl-C.
    """
    from ..files.reading.reader import Recording
    from ..files.writing.output import check_outputs, make_folder
    from ..live import session
    from ..live.routing import Wishes
    from ..live.settings import Settings
    from ..live.worker import Worker
    from ..simulate import builtin_speech

    if play and reference_device is not None:
        raise InputError("Give --play or --reference-device, not both: only one is the reference.")
    if duration is not None:
        check_number("--duration", duration, 0.01, 1e9)
    wishes = Wishes(input_device, output_device, reference_device, send_device, virtual_mic)
    options = arguments.canceller_options(
        algorithm, mode, tail_ms, order, parameters, denoise, low_latency
    )
    settings = Settings.of(samplerate, blocksize, wishes, latency_ms, holdback_ms, options)
    if not (output or save_inputs):  # then only the meters read, and waking for them costs CPU
        settings = dataclasses.replace(settings, readsize=samplerate // 5)
    canceller = Worker(settings)
    recording = Recording(play, raw=arguments.raw_format(raw)) if play else None
    sound, prompts = recording.at_most_stereo(samplerate) if recording else None, {}
    if not play and reference_device is None:
        sound, prompts = iter([builtin_speech("far", samplerate)]), PROMPTS
    channels = 2 if sound is None or (recording and recording.channels == 2) else 1
    paths = [output]
    if save_inputs:
        make_folder(save_inputs)
        paths += [save_inputs / name for name in session.INPUT_NAMES]
    check_outputs([(path, [".wav"]) for path in paths], [play])

    with _stop_request() as stop, canceller, _display(canceller, dict(prompts)) as show:
        if virtual_mic:
            console.note(f"Choose {canceller.microphone_name!r} as the microphone in your app.")

        def report(seconds: float, block: "Block") -> bool:
            show(seconds, block)
            return not stop.is_set()

        summary = session.run(
            canceller,
            sound,
            sound_channels=channels,
            duration=duration,
            out=output,
            inputs=save_inputs,
            report=report,
        )
    console.remark(recording.notices if recording else [], summary.warnings)
    _print_summary(summary, as_json)


def _print_summary(summary: "Summary", as_json: bool) -> None:
    if as_json:
        console.print_json(vars(summary))
    else:
        print(f"ERLE     {summary.erle_db:.1f} dB while only the loudspeaker was heard")
        print(f"Delay    {console.number(summary.delay_ms, 'ms', 0, 'no echo found')}")
        print(f"Dropped  {summary.dropped_frames} frames in {summary.audio_seconds:.1f} s")
    if summary.error:
        console.note(f"Error: {summary.error}")
        raise Exit(1)


@contextmanager
def _stop_request() -> Iterator[threading.Event]:
    """A signal sets a flag, so that it cannot fall in the middle of a write."""
    stop = threading.Event()
    watched = [
        n
        for n in console.STOP_SIGNALS
        if n.name != "SIGHUP" or signal.getsignal(n) != signal.SIG_IGN
    ]
    before = {name: signal.signal(name, lambda *_: stop.set()) for name in watched}
    try:
        yield stop
    finally:
        for name, handler in before.items():
            signal.signal(name, handler)


@contextmanager
def _display(
    canceller: "Worker", prompts: dict[float, str]
) -> Iterator[Callable[[float, "Block"], None]]:
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    from ..measuring.energies import decibels

    def meter(name: str, level_db: float) -> str:
        bar = "#" * round(min(max(level_db + 80, 0), 80) / 2)
        return f"{name:12}{bar:.<40} {max(level_db, -99):4.0f} dBFS"

    def show(seconds: float, block: "Block") -> None:
        for due in [due for due in prompts if due <= seconds]:
            console.note(prompts.pop(due))
        if not sys.stderr.isatty():
            return
        stats, names = canceller.engine.stats(), ("microphone", "reference", "cleaned")
        lines = [
            meter(n, float(decibels((a**2).mean()))) for n, a in zip(names, block, strict=True)
        ]
        lines.append(
            f"{seconds:.0f} s   ERLE {stats.erle_db:.0f} dB"
            f"   delay {console.number(stats.delay_ms, 'ms', 0)}"
            f"   CPU {canceller.cpu_load:.0%}   dropped {canceller.dropped_frames}"
            + "   talking"
            * stats.near_active
        )
        screen.update(Text("\n".join(lines)), refresh=True)

    screen = Live(console=Console(stderr=True), auto_refresh=False, transient=True)
    if sys.stderr.isatty():
        screen.start()
    try:
        yield show
    finally:
        screen.stop()

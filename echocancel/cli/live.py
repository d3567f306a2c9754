"""echocancel live"""

import dataclasses
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option, confirm

from ..errors import InputError, check_number
from ..options import Options
from . import arguments, console

if TYPE_CHECKING:
    from ..pairing.tracked import Block
    from .live_session import Summary
    from .self_test import Verdict

METER_SECONDS = 0.2


def live(
    play: Annotated[Path | None, Option(metavar="FILE", help="Play this, and cancel it.")] = None,
    raw: arguments.Raw = None,
    reference_device: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="`system` for all that this computer plays, "
            "a loopback device, or on Windows an output.",
        ),
    ] = None,
    send_device: Annotated[
        str | None, Option(metavar="NAME", help="Send the cleaned audio to this virtual cable.")
    ] = None,
    virtual_mic: Annotated[
        bool, Option("--virtual-mic", help="Offer the cleaned audio to other apps as a microphone.")
    ] = False,
    default: arguments.Default = False,
    input_device: arguments.InputDevice = None,
    mic_channels: arguments.LiveMicChannels = None,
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
    from ..live import LiveCanceller
    from ..simulate import builtin_speech
    from . import live_display
    from .live_session import Plan, Session

    if play and reference_device is not None:
        raise InputError("Give --play or --reference-device, not both: only one is the reference.")
    if duration is not None:
        check_number("--duration", duration, 0.01, 1e9)
    records = bool(output or save_inputs)
    if blocksize is None and not records:  # Only the meters read, and waking for them costs CPU.
        blocksize = round(METER_SECONDS * samplerate)
    canceller = LiveCanceller(
        samplerate,
        blocksize=blocksize,
        input_device=input_device,
        mic_channels=arguments.numbers("--mic-channels", mic_channels),
        output_device=output_device,
        reference_device=reference_device,
        send_device=send_device,
        virtual_mic=virtual_mic,
        on_demand=virtual_mic and reference_device is not None and not records,
        make_default=default,
        latency_ms=latency_ms,
        holdback_ms=holdback_ms,
        **arguments.canceller_options(
            algorithm, mode, tail_ms, order, parameters, denoise, low_latency
        ),
    )
    recording = Recording(play, raw=arguments.raw_format(raw)) if play else None
    test = None
    if recording:
        sound = recording.at_most_stereo(samplerate)
        plan = Plan(sound, 2 if recording.channels == 2 else 1, duration, output, save_inputs)
    elif reference_device is None:
        from .self_test import ONLY_A_TEST, SelfTest

        test = SelfTest(samplerate)
        plan = Plan(iter([builtin_speech("far", samplerate)]), 1, duration, output, save_inputs)
        console.remark([ONLY_A_TEST] if virtual_mic else [])
    else:
        plan = Plan(None, 2, duration, output, save_inputs)
    _check_files(output, save_inputs, play)

    with (
        _stop_request() as stop,
        live_display.logged_lines(),
        canceller,
        live_display.meters(canceller) as show,
    ):
        if virtual_mic:
            console.note(f"Choose {canceller.microphone_name!r} as the microphone in your app.")

        def report(seconds: float, block: "Block") -> bool:
            show(seconds, block)
            if test:
                test.add(seconds, block)
            return not stop.is_set()

        summary = Session(canceller, report).run(plan)
    verdict = test.verdict(summary.echo_detected) if test and not summary.error else None
    console.remark(recording.notices if recording else [], summary.warnings)
    _print_summary(summary, verdict, as_json)
    if test and verdict and not as_json and _wants_to_listen():
        test.play_back(input_device, output_device)


def _check_files(output: Path | None, save_inputs: Path | None, play: Path | None) -> None:
    from ..files.writing.output import check_outputs, make_folder
    from .live_session import INPUT_NAMES

    paths = [output]
    if save_inputs:
        make_folder(save_inputs)
        paths += [save_inputs / name for name in INPUT_NAMES]
    check_outputs([(path, [".wav"]) for path in paths], [play])


def _print_summary(summary: "Summary", verdict: "Verdict | None", as_json: bool) -> None:
    if as_json:
        console.print_json(vars(summary) | {"verdict": verdict and dataclasses.asdict(verdict)})
    else:
        lines = verdict.lines() if verdict else []
        if not verdict and summary.erle_db:
            print(f"ERLE         {summary.erle_db:.1f} dB while only the loudspeaker was heard")
        print(f"Delay        {console.number(summary.delay_ms, 'ms', 0, 'no echo found')}")
        print(f"Dropped      {summary.dropped_frames} frames in {summary.audio_seconds:.1f} s")
        for line in lines:
            print(line)
    if summary.error:
        console.note(f"Error: {summary.error}")
        raise Exit(1)


def _wants_to_listen() -> bool:
    at_terminal = sys.stdin.isatty() and sys.stderr.isatty()
    return at_terminal and confirm("Play back what a listener would have heard?", err=True)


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

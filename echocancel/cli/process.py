"""echocancel process"""

import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from ..errors import InputError, check_number
from ..options import Options
from . import arguments, console

if TYPE_CHECKING:
    from ..files.cleaning.process import Progress, Result

    Clean = Callable[[Path, Path, Path, Progress], Result]

MAX_OFFSET_SECONDS = 86_400


def process(
    mic: Annotated[
        Path, Argument(metavar="MIC", help="The microphone's recording, a folder, or - for stdin.")
    ],
    output: Annotated[
        Path,
        Option(
            "--output",
            "-o",
            metavar="OUT",
            help="The cleaned file or video, a folder, or - for stdout.",
        ),
    ],
    reference: Annotated[
        Path | None,
        Argument(metavar="[REFERENCE]", help="What the loudspeaker played, or a folder."),
    ] = None,
    algorithm: arguments.Algorithm = Options.algorithm,
    mode: arguments.Mode = Options.mode,
    tail_ms: arguments.TailMs = Options.tail_ms,
    order: arguments.Order = None,
    parameters: arguments.Parameters = None,
    denoise: arguments.Denoise = False,
    low_latency: arguments.LowLatency = False,
    mic_track: arguments.MicTrack = None,
    reference_track: arguments.ReferenceTrack = None,
    mic_channels: Annotated[
        str | None, Option(metavar="N[,N]", help="Use only these channels of MIC, counted from 1.")
    ] = None,
    reference_channels: Annotated[
        str | None, Option(metavar="N[,N]", help="Likewise of REFERENCE; with one file, of MIC.")
    ] = None,
    raw: arguments.Raw = None,
    reference_raw: arguments.ReferenceRaw = None,
    mix: Annotated[
        bool, Option("--mix", help="Write the cleaned mic and the reference as one track.")
    ] = False,
    offset: Annotated[
        float | None,
        Option(
            metavar="SECONDS",
            help="How much later a sound is in MIC than in REFERENCE. Found by itself up to ±30 s.",
        ),
    ] = None,
    streaming: Annotated[
        bool, Option("--streaming", help="Do not look ahead: give exactly what a live run would.")
    ] = False,
    plot: arguments.Plot = None,
    csv: Annotated[
        Path | None, Option(metavar="FILE", help="Write the figures as a table.")
    ] = None,
    as_json: arguments.Json = False,
) -> None:
    """Clean a recording, or folders of them.

    The output has the mic's rate, length and channels, and is aligned with it. One file may hold
    both, as tracks or channels. One folder is searched for NAME_mic and NAME_ref files, and for
    files with several tracks; two folders are paired by name.
    """
    from ..files import PIPE
    from ..files.cleaning import choice
    from ..files.cleaning import process as files
    from ..files.reading.container import Container
    from ..files.writing.output import PLOT_TYPES, check_outputs, check_pipe
    from ..files.writing.video import VIDEO_TYPES
    from ..files.writing.writer import AUDIO_TYPES

    options = arguments.canceller_options(
        algorithm, mode, tail_ms, order, parameters, denoise, low_latency
    )
    wishes = (
        choice.Wish(mic_track, _numbers("--mic-channels", mic_channels)),
        choice.Wish(reference_track, _numbers("--reference-channels", reference_channels)),
    )
    mic_format = arguments.raw_format(raw)
    reference_format = arguments.raw_format(reference_raw, "--reference-raw") or mic_format
    if offset is not None:
        check_number("--offset", offset, -MAX_OFFSET_SECONDS, MAX_OFFSET_SECONDS)

    def clean(mic: Path, played: Path, target: Path, progress: "Progress") -> "Result":
        first = Container(mic, mic_format)
        several = len(first.tracks) > 1 or mic == PIPE
        one_file = played is mic or (played == mic and several)
        second = first if one_file else Container(played, reference_format)
        return files.process(
            *choice.choose(first, second, *wishes),
            target,
            options,
            offset_seconds=offset,
            streaming=streaming,
            mix=mix,
            progress=progress,
        )

    if mic.is_dir() and (reference is None or reference.is_dir()):
        if plot or output == PIPE:
            raise InputError("--plot and -o - take one recording. Name files, not folders.")
        _clean_folders(
            mic, reference, bool(mic_channels or reference_channels), output, clean, csv, as_json
        )
        return
    if piped := output == PIPE:
        check_pipe()
    outputs = [(None if piped else output, AUDIO_TYPES | VIDEO_TYPES), (plot, PLOT_TYPES)]
    check_outputs([*outputs, (csv, None)], [mic, reference])
    with console.progress("Cleaning") as progress:
        result = clean(mic, reference or mic, output, progress)
    if plot:
        from .. import plots

        plots.levels(plot, mic.name, result.energies)
    row = {"mic": mic, "reference": reference or mic, "output": output, **_figures(result)}
    _write_table(csv, [{"name": mic.name, **row}])
    console.remark(result.notices, result.warnings)
    with redirect_stdout(sys.stderr if piped else sys.stdout):
        if as_json:
            console.print_json(row)
        else:
            _print_figures("standard output" if piped else output, result)


def _print_figures(output: Path | str, result: "Result") -> None:
    print(f"Wrote {output}")
    print(f"ERLE    {result.erle_db:.1f} dB over the whole file, any near voice included")
    print(f"Delay   {console.number(result.delay_ms, 'ms', 0, 'no echo found')}")
    if result.offset_seconds is not None and not 0 <= result.offset_seconds <= 1:
        print(f"Offset  {result.offset_seconds:+.3f} s between the two recordings")
    print(f"Speed   {result.times_real_time:.0f} times real time")


def _numbers(flag: str, text: str | None) -> list[int] | None:
    try:
        return None if text is None else [int(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"Cannot read {flag} {text}. Write it as 1 or 1,2.") from None


def _figures(result: "Result") -> dict[str, Any]:
    return {key: value for key, value in vars(result).items() if key != "energies"}


def _write_table(path: Path | None, rows: list[dict[str, Any]]) -> None:
    from ..files.writing.output import write_csv

    if path:
        keys = ["name", "erle_db", "delay_ms", "drift_ppm", "audio_seconds", "error"]
        cells = ([*map(row.get, keys), " ".join(row.get("warnings", []))] for row in rows)
        write_csv(path, [*keys, "warnings"], cells)


def _clean_folders(
    folder: Path,
    references: Path | None,
    by_channel: bool,
    output: Path,
    clean: "Clean",
    csv: Path | None,
    as_json: bool,
) -> None:
    from ..files.cleaning import batch

    pairs, rows = batch.find_pairs(folder, references, by_channel), []
    passed_over = batch.passed_over(pairs, [folder, references or folder], output)
    batch.prepare(pairs, output, csv)
    console.remark(
        f"Passed over {path}: {'a subfolder' if path.is_dir() else 'it belongs to no pair'}."
        for path in passed_over
    )
    with console.progress(f"Cleaning {len(pairs)} recordings") as progress:
        for pair, result in batch.clean_all(pairs, output, clean, progress):
            row: dict[str, Any] = {"name": pair.name}
            if isinstance(result, str):
                console.note(f"Error: {result}")
                row["error"] = result
            else:
                console.remark(result.notices, result.warnings, f"{pair.name}: ")
                row |= {"output": pair.output(output), "error": None, **_figures(result)}
            rows.append(row)
    _write_table(csv, rows)
    erles = [row["erle_db"] for row in rows if not row["error"]]
    failed = len(rows) - len(erles)
    if as_json:
        mean = sum(erles) / len(erles) if erles else None
        counts = {"cleaned": len(erles), "failed": failed, "passed_over": passed_over}
        console.print_json({"erle_db": mean, **counts, "pairs": rows})
    else:
        cells = (
            (
                row["name"],
                console.number(row.get("erle_db"), "dB", missing="failed"),
                console.number(row.get("delay_ms"), "ms", 0),
            )
            for row in rows
        )
        console.print_table(("name", "ERLE", "delay"), cells)
        print(f"Cleaned {len(erles)} of {len(rows)} into {output}")
    if failed:
        raise Exit(1)

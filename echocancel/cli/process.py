"""echocancel process"""

import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from ..errors import InputError, check_number
from ..limits import MAX_OFFSET_SECONDS
from ..options import Options
from . import arguments, console

if TYPE_CHECKING:
    from ..cleaning.process import Result
    from ..files.reading.container import Container
    from ..parallel import Progress

    Clean = Callable[[Path, list[Path], Path, Progress], Result]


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
    references: Annotated[
        list[Path] | None,
        Argument(
            metavar="[REFERENCE]...",
            help="What the loudspeaker played, or a folder. Each remote guest may have a file.",
        ),
    ] = None,
    algorithm: arguments.Algorithm = Options.algorithm,
    mode: arguments.Mode = Options.mode,
    tail_ms: arguments.TailMs = Options.tail_ms,
    order: arguments.Order = None,
    parameters: arguments.Parameters = None,
    denoise: arguments.Denoise = False,
    low_latency: arguments.LowLatency = False,
    mic_track: arguments.MicTrack = None,
    reference_track: Annotated[
        str | None, Option(metavar="N[,N]", help="Likewise of REFERENCE; with one file, of MIC.")
    ] = None,
    mic_channels: Annotated[
        str | None, Option(metavar="N[,N]", help="Use only these channels of MIC, counted from 1.")
    ] = None,
    reference_channels: Annotated[
        str | None, Option(metavar="N[,N]", help="Likewise of REFERENCE; with one file, of MIC.")
    ] = None,
    raw: arguments.Raw = None,
    reference_raw: arguments.ReferenceRaw = None,
    mix: Annotated[
        bool, Option("--mix", help="Write the cleaned mic and the references as one track.")
    ] = False,
    room_tone: Annotated[
        bool, Option("--room-tone", help="Keep the room's noise at its own level under the echo.")
    ] = False,
    removed: Annotated[
        Path | None, Option(metavar="FILE", help="Also write what was taken out, to listen to.")
    ] = None,
    offset: arguments.Offset = None,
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
    from ..aligning import choice
    from ..cleaning import process as files
    from ..files import PIPE
    from ..files.reading.container import Container
    from ..files.writing.output import PLOT_TYPES, check_outputs, check_pipe
    from ..files.writing.video import VIDEO_TYPES
    from ..files.writing.writer import AUDIO_TYPES

    options = arguments.canceller_options(
        algorithm, mode, tail_ms, order, parameters, denoise, low_latency
    )
    mic_wish = choice.Wish(mic_track, arguments.numbers("--mic-channels", mic_channels))
    channels = arguments.numbers("--reference-channels", reference_channels)
    tracks = arguments.numbers("--reference-track", reference_track)
    mic_format = arguments.raw_format(raw)
    reference_format = arguments.raw_format(reference_raw, "--reference-raw") or mic_format
    if offset is not None:
        check_number("--offset", offset, -MAX_OFFSET_SECONDS, MAX_OFFSET_SECONDS)

    def clean(mic: Path, played: list[Path], target: Path, progress: "Progress") -> "Result":
        first = Container(mic, mic_format)
        holds_both = len(first.tracks) > 1 or mic == PIPE
        containers = [
            first
            if path is mic or (path == mic and holds_both)
            else Container(path, reference_format)
            for path in played
        ]
        wishes = [(file, choice.Wish(n, channels)) for file, n in _with_tracks(containers, tracks)]
        if offset is not None and len(wishes) > 1:
            raise InputError("--offset takes one reference, since each has its own. Leave it out.")
        return files.process(
            *choice.choose(first, mic_wish, wishes),
            target,
            options,
            offset_seconds=offset,
            streaming=streaming,
            mix=mix,
            room_tone=room_tone,
            removed=removed,
            progress=progress,
        )

    references = references or []
    if mic.is_dir() and all(path.is_dir() for path in references):
        if plot or removed or output == PIPE or len(references) > 1:
            raise InputError(
                "--plot, --removed, -o - and several references take one recording. Name files, "
                "not folders."
            )
        by_channel = bool(mic_channels or reference_channels)
        _clean_folders(mic, next(iter(references), None), by_channel, output, clean, csv, as_json)
        return
    if piped := output == PIPE:
        check_pipe()
    main = None if piped else output, AUDIO_TYPES | VIDEO_TYPES
    outputs = main, (removed, AUDIO_TYPES), (plot, PLOT_TYPES), (csv, None)
    check_outputs(outputs, [mic, *references])
    references = references or [mic]
    with console.progress("Cleaning") as progress:
        result = clean(mic, references, output, progress)
    if plot:
        from ..measuring import curves

        curves.levels(plot, mic.name, result.energies)
    row = {"mic": mic, "reference": references[0], "output": output, **_figures(result)}
    _write_table(csv, [{"name": mic.name, **row}])
    console.remark(result.notices, result.warnings)
    with redirect_stdout(sys.stderr if piped else sys.stdout):
        if as_json:
            console.print_json(row)
        else:
            _print_figures("standard output" if piped else output, result)


def _with_tracks(
    files: list["Container"], tracks: list[int] | None
) -> list[tuple["Container", int | None]]:
    """One file may have several tracks, and several files one track, or one each."""
    if tracks is None or len(tracks) == 1:
        return [(file, tracks[0] if tracks else None) for file in files]
    if len(files) not in (1, len(tracks)):
        raise InputError(
            f"--reference-track names {len(tracks)} tracks for {len(files)} files. Name one track, "
            "or one for each."
        )
    return list(zip(files * len(tracks), tracks, strict=False))


def _print_figures(output: Path | str, result: "Result") -> None:
    print(f"Wrote {output}")
    if result.far_end_erle_db is not None:
        print(
            f"ERLE    {result.far_end_erle_db:.1f} dB where the far end is alone (model-labelled)"
        )
    elif result.echo_detected:
        print("ERLE    not measured: the far end is hardly ever alone")
    print(f"Level   {result.erle_db:.1f} dB lower over the whole file, any near voice included")
    for echo in result.references:
        whose = f" for {echo.reference}" if len(result.references) > 1 else ""
        print(f"Delay   {console.number(echo.delay_ms, 'ms', 0, 'no echo found')}{whose}")
        if echo.offset_seconds is not None and not 0 <= echo.offset_seconds <= 1:
            print(f"Offset  {echo.offset_seconds:+.3f} s between the two recordings")
    print(f"Speed   {result.times_real_time:.0f} times real time")


def _figures(result: "Result") -> dict[str, Any]:
    figures = {key: value for key, value in vars(result).items() if key != "energies"}
    return figures | {"references": [vars(echo) for echo in result.references]}


def _write_table(path: Path | None, rows: list[dict[str, Any]]) -> None:
    from ..files.writing.output import write_csv

    if path:
        keys = ["name", "erle_db", "delay_ms", "drift_ppm", "audio_seconds", "error"]
        cells = (
            [*map(row.get, keys), " ".join(row.get("warnings", [])), row.get("far_end_erle_db")]
            for row in rows
        )
        write_csv(path, [*keys, "warnings", "far_end_erle_db"], cells)


def _mean(values: list[float]) -> float | None:
    return sum(values) / len(values) if values else None


def _clean_folders(
    folder: Path,
    references: Path | None,
    by_channel: bool,
    output: Path,
    clean: "Clean",
    csv: Path | None,
    as_json: bool,
) -> None:
    from ..cleaning import batch
    from ..files.pairs import find_pairs, passed_over

    pairs = find_pairs(folder, references, by_channel)
    rows = []
    unused = passed_over(pairs, [folder, references or folder], output)
    batch.prepare(pairs, output, csv)
    console.remark(
        f"Passed over {path}: {'a subfolder' if path.is_dir() else 'it belongs to no pair'}."
        for path in unused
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
        far_end = [row["far_end_erle_db"] for row in rows if row.get("far_end_erle_db") is not None]
        means = {"far_end_erle_db": _mean(far_end), "erle_db": _mean(erles)}
        counts = {"cleaned": len(erles), "failed": failed, "passed_over": unused}
        console.print_json({**means, **counts, "pairs": rows})
    else:
        cells = (
            (
                row["name"],
                "failed" if row["error"] else console.number(row["far_end_erle_db"], "dB"),
                console.number(row.get("erle_db"), "dB"),
                console.number(row.get("delay_ms"), "ms", 0),
            )
            for row in rows
        )
        console.print_table(("name", "ERLE, far end alone", "whole file", "delay"), cells)
        print(f"Cleaned {len(erles)} of {len(rows)} into {output}")
    if failed:
        raise Exit(1)

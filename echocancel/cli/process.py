"""echocancel process"""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from ..errors import InputError, check_number
from ..options import Options
from . import arguments, console

if TYPE_CHECKING:
    from ..files.process import Progress, Result

    Clean = Callable[[Path, Path, Path, Progress], Result]

MAX_OFFSET_SECONDS = 86_400


def process(
    mic: Annotated[Path, Argument(metavar="MIC", help="The microphone's recording, or a folder.")],
    output: Annotated[
        Path,
        Option("--output", "-o", metavar="OUT", help="The cleaned file, or a folder for them."),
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
    mic_channels: Annotated[
        str | None, Option(metavar="N[,N]", help="Use only these channels of MIC, counted from 1.")
    ] = None,
    reference_channels: Annotated[
        str | None, Option(metavar="N[,N]", help="Likewise of REFERENCE; with one file, of MIC.")
    ] = None,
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

    The output has the mic's rate, length and channels, and is aligned with it. One folder is
    searched for NAME_mic and NAME_lpb files; two folders are paired by name.
    """
    from ..files import process as files
    from ..files.output import PLOT_TYPES, check_outputs
    from ..files.reader import Recording
    from ..files.writer import AUDIO_TYPES

    options = arguments.canceller_options(algorithm, mode, tail_ms, order, parameters)
    picks = (
        _numbers("--mic-channels", mic_channels),
        _numbers("--reference-channels", reference_channels),
    )
    if offset is not None:
        check_number("--offset", offset, -MAX_OFFSET_SECONDS, MAX_OFFSET_SECONDS)

    def clean(mic: Path, reference: Path, target: Path, progress: "Progress") -> "Result":
        heard = Recording(mic)
        played = heard if reference is mic else Recording(reference)
        return files.process(
            heard.pick(picks[0]),
            played.pick(picks[1]),
            target,
            options,
            offset_seconds=offset,
            streaming=streaming,
            progress=progress,
        )

    if mic.is_dir() and (reference is None or reference.is_dir()):
        if plot:
            raise InputError("--plot draws one recording. Leave it out, or name two files.")
        _clean_folders(mic, reference, output, clean, csv, as_json)
        return
    if reference is None and not all(picks):
        raise InputError(
            "The reference is missing. Name a second file, or, if one file holds both, give "
            "--mic-channels and --reference-channels."
        )
    check_outputs([(output, AUDIO_TYPES), (plot, PLOT_TYPES), (csv, None)], [mic, reference])
    console.announce_compilation()
    with console.progress("Cleaning") as progress:
        result = clean(mic, reference or mic, output, progress)
    if plot:
        from .. import plots

        plots.levels(plot, mic.name, result.energies)
    row = {"mic": mic, "reference": reference or mic, "output": output, **_figures(result)}
    _write_table(csv, [{"name": mic.name, **row}])
    console.remark(result.notices, result.warnings)
    if as_json:
        console.print_json(row)
        return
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
    from ..files.output import write_csv

    if path:
        keys = ["name", "erle_db", "delay_ms", "drift_ppm", "audio_seconds", "error"]
        cells = ([*map(row.get, keys), " ".join(row.get("warnings", []))] for row in rows)
        write_csv(path, [*keys, "warnings"], cells)


def _clean_folders(
    folder: Path,
    references: Path | None,
    output: Path,
    clean: "Clean",
    csv: Path | None,
    as_json: bool,
) -> None:
    from ..files import batch

    pairs, rows = batch.find_pairs(folder, references), []
    batch.prepare(pairs, output, csv)
    console.announce_compilation()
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
        console.print_json(
            {"erle_db": mean, "cleaned": len(erles), "failed": failed, "pairs": rows}
        )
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

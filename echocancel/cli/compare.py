"""echocancel compare"""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from ..errors import check_number
from ..options import SUBBAND_ALGORITHMS, Options
from . import arguments, console

if TYPE_CHECKING:
    from ..measuring.comparison import Score

CURVES = "curves.csv"


def compare(
    mic: Annotated[Path, Argument(metavar="MIC", help="The microphone's recording.")],
    reference: Annotated[Path, Argument(metavar="REFERENCE", help="What the loudspeaker played.")],
    algorithms: Annotated[
        list[str] | None,
        Option(
            "--algorithm", metavar="NAME", help="Repeat it for each, or say all. Five by default."
        ),
    ] = None,
    mode: arguments.Mode = "linear",
    tail_ms: arguments.TailMs = Options.tail_ms,
    order: arguments.Order = None,
    parameters: Annotated[
        list[str] | None,
        Option(
            "--parameter",
            metavar="[ALGORITHM.]NAME=VALUE",
            help="Textbook mode: as kwong.gamma=0.1, or step=0.5 for each that has a step.",
        ),
    ] = None,
    denoise: arguments.Denoise = False,
    low_latency: arguments.LowLatency = False,
    mic_track: arguments.MicTrack = None,
    reference_track: arguments.ReferenceTrack = None,
    raw: arguments.Raw = None,
    reference_raw: arguments.ReferenceRaw = None,
    change_at: Annotated[
        float | None, Option(metavar="SECONDS", help="When the echo path changes.")
    ] = None,
    target_db: Annotated[float, Option(help="The ERLE that counts as converged.")] = 12.0,
    plot: arguments.Plot = None,
    signals: Annotated[
        Path | None, Option(metavar="FILE", help="Draw the desired and the error signals.")
    ] = None,
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="DIR", help="Save each output, and the ERLE curves."),
    ] = None,
    csv: Annotated[Path | None, Option(metavar="FILE", help="Write the table.")] = None,
    as_json: arguments.Json = False,
) -> None:
    """Run the algorithms on one pair, as they would run live.

    The time to converge, or to recover, is how long the far end talks before ERLE reaches
    --target-db and keeps it for 200 ms. In textbook mode, the defaults follow the reference's
    level.
    """
    from .. import samples
    from ..files.reading.reader import Recording
    from ..files.writing.output import PLOT_TYPES, check_outputs, make_folder, write_csv
    from ..measuring import comparison, curves
    from ..measuring.stretches import UNCOVERED, listed

    settings = comparison.with_parameters(
        [
            Options(name, mode, tail_ms, order, denoise=denoise, low_latency=low_latency)
            for name in _names(algorithms, mode)
        ],
        arguments.parameter_values(parameters),
    )
    check_number("--target-db", target_db, 0, 200)
    saved = []
    if output:
        make_folder(output)
        saved = [output / CURVES, *(output / f"{each.algorithm}.wav" for each in settings)]
    pictures = (plot, PLOT_TYPES), (signals, PLOT_TYPES)
    check_outputs([*pictures, *((path, None) for path in (csv, *saved))], [mic, reference])
    mic_format = arguments.raw_format(raw)
    reference_format = arguments.raw_format(reference_raw, "--reference-raw") or mic_format
    mic_file = Recording(mic, mic_track, mic_format)
    reference_file = Recording(reference, reference_track, reference_format)
    if change_at is not None:
        check_number("--change-at", change_at, 0.01, mic_file.seconds)
    rate = mic_file.samplerate
    heard = mic_file.read(rate)
    played = samples.padded(samples.joined(list(reference_file.at_most_stereo(rate))), len(heard))
    notices = mic_file.notices + reference_file.notices
    if reference_file.seconds < mic_file.seconds - 1:
        notices.append(UNCOVERED.format(listed([(reference_file.seconds, mic_file.seconds)])))
    with console.progress("Comparing") as progress:
        scores = comparison.compare(heard, played, rate, settings, target_db, change_at, progress)

    title, events = f"{mic.name}, {mode} mode", {"path change": change_at} if change_at else {}
    if plot:
        curves.erles(plot, title, {score.algorithm: score.energies for score in scores}, events)
    if signals:
        curves.signals(signals, title, heard, {s.algorithm: s.out for s in scores}, rate, events)
    if output:
        _save(output, scores, rate)
    results = [score.figures for score in scores]
    if csv:
        rows = ({**row, "parameters": _listed(row["parameters"])}.values() for row in results)
        write_csv(csv, list(results[0]), rows)
    console.remark(notices)
    if as_json:
        console.print_json({"mode": mode, "results": results, "notices": notices})
    else:
        _print_table(scores, changes=change_at is not None)


def _save(folder: Path, scores: list["Score"], samplerate: int) -> None:
    """As floats, since an algorithm that diverges goes beyond full scale."""
    from ..files.writing.output import write_csv
    from ..files.writing.writer import write
    from ..measuring.curves import erle_curve

    for score in scores:
        write(folder / f"{score.algorithm}.wav", score.out, samplerate, "FLOAT")
    drawn = [erle_curve(score.energies) for score in scores]
    rows = zip(drawn[0][0], *(erles for _, erles in drawn), strict=True)
    cells = (["" if math.isnan(value) else round(float(value), 3) for value in row] for row in rows)
    write_csv(folder / CURVES, ["seconds", *(f"{s.algorithm} erle_db" for s in scores)], cells)


def _names(given: list[str] | None, mode: str) -> list[str]:
    from ..filters.catalogue import names

    everything = names() if mode == "textbook" else SUBBAND_ALGORITHMS
    chosen: list[str] = []
    for name in given or SUBBAND_ALGORITHMS:
        chosen += everything if name == "all" else [name]
    return list(dict.fromkeys(chosen))


def _listed(parameters: dict[str, float]) -> str:
    return " ".join(f"{name}={value:.4g}" for name, value in parameters.items())


def _print_table(scores: list["Score"], changes: bool) -> None:
    def milliseconds(seconds: float | None, missing: str = "never") -> str:
        return console.number(None if seconds is None else 1000 * seconds, "ms", 0, missing)

    rows = (
        (
            score.algorithm,
            console.number(score.far_end_erle_db, "dB"),
            console.number(score.double_talk_loss_db, "dB"),
            console.number(score.erle_db, "dB"),
            milliseconds(score.converge_seconds),
            milliseconds(score.recover_seconds, "never" if changes else "-"),
            milliseconds(score.cpu_seconds),
        )
        for score in scores
    )
    header = (
        "algorithm",
        "ERLE, far end",
        "voice lost",
        "whole file",
        "converges",
        "recovers",
        "CPU",
    )
    console.print_table(header, rows)

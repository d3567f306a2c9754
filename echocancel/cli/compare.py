"""echocancel compare"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ..errors import check_number
from ..options import SUBBAND_ALGORITHMS, Options
from . import arguments, console


def compare(
    mic: Annotated[Path, Argument(metavar="MIC", help="A recording with no near voice.")],
    reference: Annotated[Path, Argument(metavar="REFERENCE", help="What the loudspeaker played.")],
    algorithms: Annotated[
        list[str] | None,
        Option("--algorithm", metavar="NAME", help="Repeat it for each. Five by default."),
    ] = None,
    mode: arguments.Mode = "linear",
    tail_ms: arguments.TailMs = Options.tail_ms,
    order: arguments.Order = None,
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
    as_json: arguments.Json = False,
) -> None:
    """Run the algorithms on one pair, as they would run live.

    The times to converge and to recover end with the first 200 ms that reach --target-db, if
    the next 200 ms keep it.
    """
    from .. import comparison, samples
    from ..files.cleaning import diagnosis
    from ..files.reading.reader import Recording
    from ..files.writing.output import PLOT_TYPES, check_outputs

    names = dict.fromkeys(algorithms or SUBBAND_ALGORITHMS)
    settings = [
        arguments.canceller_options(name, mode, tail_ms, order, None, denoise, low_latency)
        for name in names
    ]
    check_number("--target-db", target_db, 0, 200)
    check_outputs([(plot, PLOT_TYPES)], [mic, reference])
    mic_format = arguments.raw_format(raw)
    reference_format = arguments.raw_format(reference_raw, "--reference-raw") or mic_format
    files = (
        Recording(mic, mic_track, mic_format),
        Recording(reference, reference_track, reference_format),
    )
    if change_at is not None:
        check_number("--change-at", change_at, 0.01, files[0].seconds)
    rate, scores = files[0].samplerate, []
    heard = files[0].read(rate)
    played = samples.padded(samples.joined(list(files[1].at_most_stereo(rate))), len(heard))
    if files[1].seconds < files[0].seconds - 1:
        files[1].notices.append(diagnosis.uncovered(files[1].seconds, files[0].seconds))
    with console.progress("Comparing") as progress:
        for options in settings:
            scores.append(comparison.score(heard, played, rate, options, target_db, change_at))
            progress(len(scores) / len(settings))
    if plot:
        from .. import plots

        events = {"path change": change_at} if change_at else {}
        curves = {score.algorithm: score.energies for score in scores}
        plots.curves(plot, f"{mic.name}, {mode} mode", curves, events)
    console.remark(notices := files[0].notices + files[1].notices)
    if as_json:
        results = [{k: v for k, v in vars(score).items() if k != "energies"} for score in scores]
        console.print_json({"mode": mode, "results": results, "notices": notices})
        return
    rows = (
        (
            score.algorithm,
            console.number(score.erle_db, "dB"),
            console.number(score.converge_seconds, "s", 2, "never"),
            console.number(score.recover_seconds, "s", 2, "never" if change_at else "-"),
            console.number(1000 * score.cpu_seconds, "ms", 0),
        )
        for score in scores
    )
    console.print_table(("algorithm", "ERLE", "converges", "recovers", "CPU time"), rows)

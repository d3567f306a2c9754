"""echocancel erle"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from . import arguments, console


def erle(
    mic: Annotated[Path, Argument(metavar="MIC", help="The microphone's recording.")],
    out: Annotated[Path, Argument(metavar="OUT", help="Its cleaned version.")],
    start: Annotated[float, Option(metavar="SECONDS", help="Measure from here.")] = 0.0,
    end: Annotated[float | None, Option(metavar="SECONDS", help="Measure up to here.")] = None,
    track: Annotated[
        int | None, Option(metavar="N", help="The audio track, in files that have several.")
    ] = None,
    raw: arguments.Raw = None,
    plot: arguments.Plot = None,
    csv: Annotated[Path | None, Option(metavar="FILE", help="Write ERLE for each 200 ms.")] = None,
    as_json: arguments.Json = False,
) -> None:
    """Measure how much echo was removed.

    ERLE is 10 log10 of the mic's energy over the output's. The figure only means something where
    the near end is silent: a near voice stays in the output, as it should, and lowers it.
    """
    from ..files.cleaning.measure import measure
    from ..files.reading.container import Container
    from ..files.reading.reader import Recording
    from ..files.writing.output import PLOT_TYPES, check_outputs, write_csv

    check_outputs([(plot, PLOT_TYPES), (csv, None)], [mic, out])
    files = [Container(path, arguments.raw_format(raw)) for path in (mic, out)]
    several = [len(file.tracks) > 1 for file in files]
    before, after = (
        Recording(file, track if own or not any(several) else None)
        for file, own in zip(files, several, strict=True)
    )
    with console.progress("Measuring") as progress:
        energies = measure(before, after, start, end, progress)
    if plot:
        from .. import plots

        plots.levels(plot, f"{mic.name} and {out.name}", energies)
    if csv:
        rows = zip(*energies.levels(), strict=True)
        table = ([round(float(v), 3) for v in (t, m - o, m, o)] for t, m, o in rows)
        write_csv(csv, ["seconds", "erle_db", "mic_dbfs", "out_dbfs"], table)
    notices = before.notices + after.notices
    console.remark(notices)
    if as_json:
        span = {"start_seconds": start, "end_seconds": start + energies.seconds}
        console.print_json({"erle_db": energies.erle_db, **span, "notices": notices})
    else:
        print(
            f"ERLE {energies.erle_db:.1f} dB from {start:.2f} to {start + energies.seconds:.2f} s"
        )

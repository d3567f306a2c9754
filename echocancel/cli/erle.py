"""echocancel erle"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ..errors import InputError, check_number
from ..limits import MAX_OFFSET_SECONDS
from . import arguments, console

ADVICE = (
    "With no reference, this is the whole sound's figure, and a near voice spoils it: keeping the "
    "voice lowers it, and muting raises it. Add --reference to measure echo and voice apart."
)


def erle(
    mic: Annotated[
        Path, Argument(metavar="MIC", help="The microphone's recording, or a folder of pairs.")
    ],
    outs: Annotated[
        list[Path],
        Argument(metavar="OUT...", help="What each canceller made of it, or a folder for each."),
    ],
    reference: Annotated[
        Path | None, Option(metavar="FILE", help="What the loudspeaker played, or a folder.")
    ] = None,
    near: Annotated[
        Path | None, Option(metavar="FILE", help="The true voice, as `simulate` writes it.")
    ] = None,
    min_erle: Annotated[
        float | None, Option(metavar="DB", help="Exit with 3 unless this much echo is removed.")
    ] = None,
    max_loss: Annotated[
        float | None, Option(metavar="DB", help="Exit with 3 if the voice loses more than this.")
    ] = None,
    min_double_talk_erle: Annotated[
        float | None,
        Option(metavar="DB", help="Exit with 3 unless this much goes while both talk. Up to 25."),
    ] = None,
    far_end_only: Annotated[
        bool, Option("--far-end-only", help="Nobody talks at the near end, so all of it is echo.")
    ] = False,
    start: Annotated[float, Option(metavar="SECONDS", help="Measure from here.")] = 0.0,
    end: Annotated[float | None, Option(metavar="SECONDS", help="Measure up to here.")] = None,
    offset: arguments.Offset = None,
    track: Annotated[
        int | None, Option(metavar="N", help="The audio track, in files that have several.")
    ] = None,
    reference_track: Annotated[
        int | None, Option(metavar="N", help="That of the reference; without --reference, of MIC.")
    ] = None,
    raw: arguments.Raw = None,
    reference_raw: arguments.ReferenceRaw = None,
    plot: arguments.Plot = None,
    report: Annotated[
        Path | None, Option(metavar="FILE.html", help="Write one page with plots and players.")
    ] = None,
    csv: Annotated[
        Path | None, Option(metavar="FILE", help="Write the levels and states over time.")
    ] = None,
    as_json: arguments.Json = False,
) -> None:
    """Measure any canceller: the echo that it removed, and what the voice paid.

    With --reference, the call is divided into far end alone, both, near end alone and silence,
    without looking at OUT. These states are model-labelled. ERLE is taken where the far end is
    alone and where both talk, and the voice's loss where it talks.

    Without it, there is only 10 log10 of the mic's energy over the output's.
    """
    from ..files.writing.output import PLOT_TYPES, check_outputs
    from ..measuring.clips import Reading
    from ..measuring.echo import DOUBLE_TALK_LIMIT_DB
    from ..measuring.limits import Limits
    from . import erle_results

    check_number("--start", start, 0)
    for flag, value, least in (
        ("--end", end, 0),
        ("--max-loss", max_loss, 0),
        ("--min-erle", min_erle, -200),
    ):
        if value is not None:
            check_number(flag, value, least)
    if min_double_talk_erle is not None:
        check_number("--min-double-talk-erle", min_double_talk_erle, -200, DOUBLE_TALK_LIMIT_DB)
    if near and far_end_only:
        raise InputError(
            "--near gives a voice, and --far-end-only says that there is none. Choose."
        )
    if offset is not None:
        check_number("--offset", offset, -MAX_OFFSET_SECONDS, MAX_OFFSET_SECONDS)
    inputs = [mic, *outs, reference, near]
    check_outputs([(plot, PLOT_TYPES), (report, (".html", ".htm")), (csv, None)], inputs)
    form = arguments.raw_format(raw)
    reference_form = arguments.raw_format(reference_raw, "--reference-raw") or form
    reading = Reading(
        track, reference_track, form, reference_form, offset, start, end, far_end_only
    )
    limits = Limits(min_erle, max_loss, min_double_talk_erle)
    wishes = erle_results.Wishes(limits, plot, report, csv, as_json)

    if mic.is_dir():
        if plot or near or not all(path.is_dir() for path in inputs if path):
            raise InputError(
                "With a folder for MIC, name folders for OUT and --reference too, and leave out "
                "--plot and --near."
            )
        erle_results.of_folders(mic, outs, reference, reading, wishes)
    elif reference or near or reference_track or far_end_only:
        played = reference or (mic if reference_track else None)
        erle_results.of_a_call(mic, outs, played, near, reading, wishes)
    elif len(outs) > 1 or report or limits.are_given:
        raise InputError(
            "Several outputs, --report and the limits need to know who talks when. Add "
            "--reference with what the loudspeaker played."
        )
    else:
        erle_results.of_whole_files(mic, outs[0], reading, wishes)
        console.remark([ADVICE])

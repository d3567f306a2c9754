"""echocancel debleed"""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument

from ..errors import InputError
from . import arguments, console


def debleed(
    tracks: Annotated[
        list[Path],
        Argument(
            metavar="TRACK...",
            help="2 to 16 files, or one whose channels or tracks are the microphones.",
        ),
    ],
    output: arguments.Folder,
    raw: arguments.Raw = None,
    plot: arguments.Plot = None,
    as_json: arguments.Json = False,
) -> None:
    """Take each person out of the other people's microphones.

    Each result has its track's name, rate, format, length and timing, and the room's own noise.
    The tracks may start at different times, and come from recorders whose clocks drift.
    """
    from ..files import PIPE
    from ..files.debleeding.debleed import debleed_files
    from ..files.writing.output import PLOT_TYPES, check_outputs, make_folder

    if PIPE in tracks:
        raise InputError("A result takes its track's name, and - has none. Name files.")
    if plot and plot.parent == output:
        make_folder(output)
    check_outputs([(plot, PLOT_TYPES)], tracks)
    with console.progress("Taking out the bleed") as progress:
        results = debleed_files(tracks, output, arguments.raw_format(raw), plot, progress)
    notices = list(dict.fromkeys(text for result in results for text in result.notices))
    warnings = [text for result in results for text in result.warnings]
    console.remark(notices, warnings)
    if as_json:
        each = [{k: v for k, v in asdict(result).items() if k != "audio"} for result in results]
        console.print_json({"tracks": each, "notices": notices, "warnings": warnings})
        return
    rows = [
        (result.name, bleed.source, f"{bleed.before_db:.0f} dB", f"{bleed.after_db:.0f} dB")
        for result in results
        for bleed in result.bleed
    ]
    if rows:
        console.print_table(("in", "the voice of", "was at", "is at"), rows)
        print("Levels are relative to the track's own voice, and include the room's noise.")
    changed = sum(result.changed for result in results)
    print(f"Cleaned {changed} of {len(results)} tracks into {output}")

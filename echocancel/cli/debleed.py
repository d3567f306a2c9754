"""echocancel debleed"""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from ..errors import InputError
from . import arguments, console

if TYPE_CHECKING:
    from ..debleeding.debleed import CleanedTrack


def debleed(
    tracks: Annotated[
        list[Path],
        Argument(
            metavar="TRACK...",
            help="2 to 16 files, or one whose channels or tracks are the microphones.",
        ),
    ],
    output: arguments.Folder,
    in_sync: Annotated[
        bool, Option("--in-sync", help="The tracks are known to start together.")
    ] = False,
    reference: Annotated[
        list[Path] | None,
        Option(metavar="FILE", help="Music or a remote guest that was played into the room."),
    ] = None,
    mic_track: Annotated[
        str | None, Option(metavar="N[,N]", help="Only these tracks are mics, counted from 1.")
    ] = None,
    mic_channels: Annotated[
        str | None,
        Option(metavar="N[,N]", help="Only these channels are. Others stay as they are."),
    ] = None,
    reference_track: Annotated[
        str | None, Option(metavar="N[,N]", help="The reference's tracks, in its file or in TRACK.")
    ] = None,
    reference_channels: Annotated[
        str | None, Option(metavar="N[,N]", help="Likewise its channels.")
    ] = None,
    removed: Annotated[
        Path | None, Option(metavar="DIR", help="Also write what was taken out, to listen to.")
    ] = None,
    pairs: Annotated[
        bool, Option("--pairs", help="Also print how much of each person is in each track.")
    ] = False,
    raw: arguments.Raw = None,
    plot: arguments.Plot = None,
    as_json: arguments.Json = False,
) -> None:
    """Take each person out of the other people's microphones.

    Each result has its track's name, rate, format, length and timing, and the room's own noise.
    The tracks may start at different times, and come from recorders whose clocks drift.
    """
    from ..debleeding.debleed import debleed_files
    from ..debleeding.tracks import Choice, pick
    from ..files import PIPE
    from ..files.reading.container import Container
    from ..files.writing.output import PLOT_TYPES, check_outputs, make_folder

    if PIPE in tracks:
        raise InputError("A result takes its track's name, and - has none. Name files.")
    if plot and plot.parent == output:
        make_folder(output)
    check_outputs([(plot, PLOT_TYPES)], tracks)
    mic_choice = Choice(
        arguments.numbers("--mic-track", mic_track),
        arguments.numbers("--mic-channels", mic_channels),
    )
    reference_choice = Choice(
        arguments.numbers("--reference-track", reference_track),
        arguments.numbers("--reference-channels", reference_channels),
    )
    raw_format = arguments.raw_format(raw)
    played = [Container(path, raw_format) for path in reference or []]
    # A shell's * takes in the reference too.
    taken = {file.path.resolve() for file in played}
    sources = [Container(path, raw_format) for path in tracks if path.resolve() not in taken]
    mics, references = pick(sources, mic_choice, played, reference_choice)
    with console.progress("Taking out the bleed") as progress:
        results = debleed_files(sources, mics, references, output, in_sync, removed, plot, progress)
    notices = [text for file in references for text in file.notices]
    notices = list(dict.fromkeys(notices + [text for each in results for text in each.notices]))
    warnings = [text for result in results for text in result.warnings]
    console.remark(notices, warnings)
    if as_json:
        each = [{k: v for k, v in asdict(result).items() if k != "audio"} for result in results]
        console.print_json({"tracks": each, "notices": notices, "warnings": warnings})
        return
    _print_tables(results, pairs)
    changed = sum(result.changed for result in results)
    print(f"Wrote {len(results)} tracks to {output}, {changed} of them changed")


def _print_tables(results: list["CleanedTrack"], pairs: bool) -> None:
    def level(decibels: float | None) -> str:
        return console.number(decibels, "dB", 0)

    def outcome(result: "CleanedTrack") -> str:
        done = "cleaned" if result.changed else "unchanged"
        return f"{done}, see the warning" if result.warnings else done

    console.print_table(
        ("Track", "Bleed before", "After", "Result"),
        [(r.name, level(r.before_db), level(r.after_db), outcome(r)) for r in results],
    )
    if pairs:
        print()
        console.print_table(
            ("Track", "Voice", "Before", "After"),
            [
                (result.name, bleed.source, level(bleed.before_db), level(bleed.after_db))
                for result in results
                for bleed in result.bleed
            ],
        )
    print("Bleed is all that a track holds while only others talk, relative to its own voice.")

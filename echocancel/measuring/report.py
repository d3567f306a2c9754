"""Writes a page that can be handed on: for one call, or for folders of clips."""

import datetime
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from .. import __version__
from . import page, pictures, table, verdict
from .clips import Measured
from .measurement import Measurement

LEAD_SECONDS = 1.5  # A player starts this long before the worst second.
METHOD = (
    "ERLE is the echo that was removed, which reads up to 60 dB, and up to 25 dB while both talk. "
    "The voice's loss is taken in the bands where the echo lies 10 dB under the mic. All is "
    "measured above 200 Hz. This is no certification to an ITU standard."
)
# The figures by which the worst clips are chosen.
WORST_BY = {
    "far_end_erle_db": "leaves the most echo",
    "double_talk_loss_db": "takes the most from the voice",
}

Clips = dict[str, dict[str, Measurement]]  # By the output's name, and then by the clip's.


class Run(NamedTuple):
    """What a reader must know beside the figures."""

    command: str
    labelling: str
    failures: list[str] | None  # The limits that were missed. It is None if none were given.


def of_a_call(path: Path, measured: Measured, names: list[str], run: Run) -> None:
    results = dict(zip(names, measured.results, strict=True))
    outputs = dict(zip(names, measured.outputs, strict=True))
    rows: list[list[page.Cell]] = [
        [(line.label, _which_way(line)), *(_split(table.figure(r, line)) for r in results.values())]
        for line in table.LINES
    ]
    body = [
        *_opening({name: vars(result) for name, result in results.items()}, run),
        page.paragraphs(_remarks({n: r.warnings for n, r in results.items()}), "warning"),
        page.heading("The figures"),
        page.table(["", *names], rows),
        page.items([f"A dash for {text}" for text in table.reasons(measured.results)], "aside"),
        page.items(_remarks({name: result.notices for name, result in results.items()}), "aside"),
        page.paragraphs([METHOD], "aside"),
        page.heading("Over time"),
        page.picture(
            lambda file: pictures.draw(file, "", measured.call.talk, outputs, measured.results),
            "Levels, ERLE and the voice's loss, over the four states",
        ),
        *_worst_moments(measured, names),
    ]
    page.write(path, f"Echo cancellation in {Path(measured.call.mic.name).name}", body)


def of_folders(
    path: Path,
    folder: Path,
    results: Clips,
    errors: dict[str, str],
    measure_again: Callable[[str], Measured],
    run: Run,
) -> None:
    """The sound of so many clips is not kept, so the worst ones are measured again."""
    means = {name: table.means(list(clips.values())) for name, clips in results.items()}
    count = len(next(iter(results.values())))
    header: list[page.Cell] = [(line.label, _which_way(line)) for line in table.HEADLINES]
    mean_rows: list[list[page.Cell]] = [
        [label, *(table.cell(own[line.key], line) for own in means.values())]
        for label, line in zip(header, table.HEADLINES, strict=True)
    ]
    body = [
        *_opening(means, run),
        page.paragraphs([table.counted(count, len(errors))], "failure" if errors else "aside"),
        page.items(errors.values(), "aside"),
        page.heading("The means"),
        page.table(["", *means], mean_rows),
        page.paragraphs([table.DASHES], "aside"),
        page.items(_remarks({name: table.dashes(own) for name, own in results.items()}), "aside"),
        page.paragraphs([METHOD], "aside"),
    ]
    if count:
        picture = page.picture(
            lambda file: pictures.draw_clips(file, results), "Each clip's figures"
        )
        body += [page.heading("Every clip"), picture, *_worst_clips(results, measure_again)]
        rows: list[list[page.Cell]] = [
            [(clip, name if len(results) > 1 else ""), *table.headlines(vars(own[clip]))]
            for clip in next(iter(results.values()))
            for name, own in results.items()
        ]
        warnings = {
            name: [f"{clip}: {text}" for clip, result in own.items() for text in result.warnings]
            for name, own in results.items()
        }
        body += [page.heading("All figures"), page.table(["", *header], rows)]
        body.append(page.paragraphs(_remarks(warnings), "warning"))
    page.write(path, f"Echo cancellation in {folder.resolve().name}", body)


def _opening(figures: dict[str, dict[str, float | None]], run: Run) -> Iterator[str]:
    today = datetime.date.today().isoformat()
    yield page.paragraphs(
        [f"Measured on {today} by echocancel {__version__}: {run.command}"], "aside"
    )
    met = ["All that was measured meets the limits."] if run.failures == [] else []
    yield page.items([*verdict.sentences(figures), *met], "verdict")
    if run.failures:
        yield page.items([f"Missed a limit. {text}" for text in run.failures], "verdict failure")
    yield page.paragraphs([run.labelling], "aside")


def _which_way(line: table.Line) -> str:
    return f"{line.better} is better" if line.better else ""


def _split(figure: str) -> page.Cell:
    """What follows the unit goes on a second line, which keeps the columns narrow."""
    value, unit, rest = figure.partition(" dB ")
    return (value + unit).strip(), rest


def _remarks(texts: dict[str, list[str]]) -> list[str]:
    """Each stands once, with the outputs that it is about, unless it is about all."""
    about = defaultdict(list)
    for name, own in texts.items():
        for text in dict.fromkeys(own):
            about[text].append(name)
    return [
        text if len(names) == len(texts) else f"{', '.join(names)}: {text}"
        for text, names in about.items()
    ]


def _worst_moments(measured: Measured, names: list[str]) -> Iterator[str]:
    """Only the mic and the output in question are played, or eight would need 144 players."""
    yield page.heading("The worst moments")
    for name, result in zip(names, measured.results, strict=True):
        for seconds, what in (
            (result.worst_erle_at_seconds, "leaves the most echo"),
            (result.worst_loss_at_seconds, "takes the most from the voice"),
        ):
            if seconds is not None:
                yield page.heading(f"{name} {what} at {seconds:.1f} s", 3)
                yield _players(measured, names, [name], seconds)


def _worst_clips(results: Clips, measure_again: Callable[[str], Measured]) -> Iterator[str]:
    causes = defaultdict(list)
    for name, own in results.items():
        for line in (line for line in table.LINES if line.key in WORST_BY):
            values = {c: v for c, r in own.items() if (v := getattr(r, line.key)) is not None}
            if values:
                clip = (min if line.better == "higher" else max)(values, key=values.__getitem__)
                causes[clip].append((name, line, values[clip]))
    yield page.heading("The worst clips")
    for clip, found in causes.items():
        yield page.heading(clip, 3)
        said = (f"{n} {WORST_BY[line.key]} here: {table.cell(v, line)}." for n, line, v in found)
        yield page.items(said, "aside")
        name, line, _ = found[0]
        result = results[name][clip]
        is_echo = line.key == "far_end_erle_db"
        seconds = result.worst_erle_at_seconds if is_echo else result.worst_loss_at_seconds
        wanted = [name for name, _, _ in found]
        yield _players(measure_again(clip), list(results), wanted, seconds or 0.0)


def _players(measured: Measured, names: list[str], wanted: list[str], seconds: float) -> str:
    start = max(seconds - LEAD_SECONDS, 0)
    sounds = [(f"microphone, from {start:.1f} s", measured.call.mic, start)]
    for name, output in zip(names, measured.outputs, strict=True):
        if name in wanted:
            sounds.append((name, output.recording, start + (output.delay_seconds or 0)))
    return page.players(sounds)

"""Runs `echocancel erle` on what it was given, and prints and writes the results."""

import math
import shlex
import sys
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from typer import Exit

from ..files.pairs import find_pairs
from ..files.writing.output import write_csv
from ..measuring import clips, curves, pictures, report, table, whole_file
from ..measuring.clips import Measured, Reading
from ..measuring.energies import decibels
from ..measuring.limits import Limits
from ..measuring.measurement import Measurement
from ..measuring.talk import State
from . import console

LIMIT_MISSED = 3  # The exit status.


@dataclass(frozen=True)
class Wishes:
    limits: Limits
    plot: Path | None
    report: Path | None
    csv: Path | None
    as_json: bool


def of_whole_files(mic: Path, out: Path, reading: Reading, wishes: Wishes) -> None:
    before, after = reading.recordings([mic, out])
    start = reading.start
    with console.progress("Measuring") as progress:
        energies = whole_file.measure(before, after, start, reading.end, progress)
    if wishes.plot:
        curves.levels(wishes.plot, f"{mic.name} and {out.name}", energies)
    if wishes.csv:
        rows = zip(*energies.levels(), strict=True)
        cells = ([round(float(v), 3) for v in (t, m - o, m, o)] for t, m, o in rows)
        write_csv(wishes.csv, ["seconds", "erle_db", "mic_dbfs", "out_dbfs"], cells)
    notices = before.notices + after.notices
    warnings = whole_file.warnings(energies)
    console.remark(notices, warnings)
    end = start + energies.seconds
    if wishes.as_json:
        figures = {"erle_db": energies.erle_db, "start_seconds": start, "end_seconds": end}
        console.print_json({**figures, "notices": notices, "warnings": warnings})
    else:
        print(f"ERLE {energies.erle_db:.1f} dB from {start:.2f} to {end:.2f} s")


def of_a_call(
    mic: Path,
    outs: list[Path],
    reference: Path | None,
    near: Path | None,
    reading: Reading,
    wishes: Wishes,
) -> None:
    outs = list(dict.fromkeys(outs))
    with console.progress("Measuring") as progress:
        measured = clips.measure_call(mic, outs, reference, near, reading, progress)
    names = _short_names(outs)
    results = dict(zip(names, measured.results, strict=True))
    outputs = dict(zip(names, measured.outputs, strict=True))
    labelling = _labelling(near, reading)
    failures = {name: wishes.limits.failures({name: result}) for name, result in results.items()}
    missed = [text for texts in failures.values() for text in texts]
    if wishes.plot:
        pictures.draw(wishes.plot, mic.name, measured.call.talk, outputs, measured.results)
    if wishes.report:
        report.of_a_call(wishes.report, measured, names, _run(wishes, labelling, missed))
    if wishes.csv:
        columns = [f"{name} dbfs" if len(names) > 1 else "out_dbfs" for name in names]
        write_csv(wishes.csv, ["seconds", "state", "counts", "mic_dbfs", *columns], _rows(measured))

    console.remark(measured.call.notices)
    for name, result in results.items():
        own = [notice for notice in result.notices if notice not in measured.call.notices]
        console.remark(own, result.warnings, f"{name}: " if len(names) > 1 else "")
    if wishes.as_json:
        end = min(measured.call.mic.seconds, math.inf if reading.end is None else reading.end)
        each = [
            {
                "output": path,
                **asdict(results[name]),
                "failures": failures[name],
                "erle_db": outputs[name].energies.erle_between(reading.start, end),
                "start_seconds": reading.start,
                "end_seconds": end,
                "states": "true voice" if near or reading.far_end_only else "model-labelled",
            }
            for name, path in zip(names, outs, strict=True)
        ]
        console.print_json(each[0] if len(each) == 1 else {"outputs": each})
    else:
        console.print_table(["", "Better", *names], table.side_by_side(measured.results))
        print("", *table.reasons(measured.results), labelling, sep="\n")
    _exit_on(missed)


def of_folders(
    mics: Path, outs: list[Path], references: Path | None, reading: Reading, wishes: Wishes
) -> None:
    outs = list(dict.fromkeys(outs))
    names = _short_names(outs)
    results: dict[str, dict[str, Measurement]] = {name: {} for name in names}
    errors = {}
    found = {pair.name: pair for pair in find_pairs(mics, references)}
    with console.progress("Measuring") as progress:
        for pair, outcome in clips.measure_pairs(list(found.values()), outs, reading, progress):
            clip = pair.name
            if isinstance(outcome, str):
                console.note(f"Error: {outcome}")
                errors[clip] = outcome
                continue
            for name, result in zip(names, outcome, strict=True):
                console.remark(result.notices, result.warnings, f"{name}, {clip}: ")
                results[name][clip] = result

    failures = {name: wishes.limits.failures(results[name]) for name in names}
    missed = [f"{name}: {text}" for name, texts in failures.items() for text in texts]
    labelling = _labelling(None, reading)
    if wishes.csv:
        cells = (
            [clip, name, *map((vars(r) | {"warnings": " ".join(r.warnings)}).get, table.CSV_KEYS)]
            for name in names
            for clip, r in results[name].items()
        )
        write_csv(wishes.csv, ["name", "output", *table.CSV_KEYS], cells)
    if wishes.report:

        def again(clip: str) -> Measured:
            return clips.measure_pair(found[clip], outs, reading)

        run = _run(wishes, labelling, missed)
        report.of_folders(wishes.report, mics, results, errors, again, run)
    if wishes.as_json:
        each: list[dict[str, Any]] = [
            {
                "output": path,
                **table.means(list(results[name].values())),
                "measured": len(results[name]),
                "failed": len(errors),
                "failures": failures[name],
                "pairs": [
                    *({"name": c, "error": None, **asdict(r)} for c, r in results[name].items()),
                    *({"name": clip, "error": error} for clip, error in errors.items()),
                ],
            }
            for name, path in zip(names, outs, strict=True)
        ]
        console.print_json(each[0] if len(each) == 1 else {"outputs": each})
    else:
        header = ["Clip", "Output", *(line.label for line in table.HEADLINES)]
        console.print_table(header, _clip_rows(results))
        dashes = dict.fromkeys(text for own in results.values() for text in table.dashes(own))
        print("", *dashes, table.DASHES, labelling, sep="\n")
    console.note(table.counted(len(found) - len(errors), len(errors)))
    _exit_on(missed, errors=bool(errors))


def _labelling(near: Path | None, reading: Reading) -> str:
    if reading.far_end_only:
        return table.NO_VOICE
    return table.FROM_TRUE_VOICE if near else table.MODEL_LABELLED


def _run(wishes: Wishes, labelling: str, missed: list[str]) -> report.Run:
    command = shlex.join(["echocancel", *sys.argv[1:]])
    return report.Run(command, labelling, missed if wishes.limits.are_given else None)


def _clip_rows(results: dict[str, dict[str, Measurement]]) -> Iterator[list[str]]:
    for clip in next(iter(results.values())):
        for name, own in results.items():
            yield [clip, name, *table.headlines(vars(own[clip]))]
    for name, own in results.items():
        yield ["mean", name, *table.headlines(table.means(list(own.values())))]


def _rows(measured: Measured) -> Iterator[list[object]]:
    talk = measured.call.talk
    powers = [measured.outputs[0].rows["mic"], *(output.rows["out"] for output in measured.outputs)]
    for row, seconds in enumerate(talk.times()):
        levels = (round(float(decibels(column[row])), 2) for column in powers)
        state = table.STATE_NAMES[State(talk.states[row])]
        yield [round(float(seconds), 3), state, int(talk.sure[row]), *levels]


def _short_names(paths: list[Path]) -> list[str]:
    """With their folders only where the names alone would be alike."""
    names = [path.name for path in paths]
    return names if len(set(names) - {""}) == len(paths) else list(map(str, paths))


def _exit_on(failures: list[str], errors: bool = False) -> None:
    for failure in failures:
        console.note(f"Failed: {failure}")
    if errors or failures:
        raise Exit(1 if errors else LIMIT_MISSED)

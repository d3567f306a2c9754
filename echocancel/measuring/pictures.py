"""Draws the levels of a call over its four states, and the figures of many clips."""

from pathlib import Path
from typing import Any

import numpy as np

from .. import plots
from ..samples import Audio
from .energies import decibels
from .measurement import MOST_DB, Measurement
from .table import LINES, STATE_NAMES
from .talk import State, Talk
from .walk import Output

SHADES = {
    State.FAR_END: "#dbe9f9",
    State.BOTH: "#fbe0c3",
    State.NEAR_END: "#d9f0d5",
    State.SILENCE: "#ffffff",
}
COLOURS = plots.OUT, "#c2410c", "#15803d", "#7e22ce", "#a16207", "#be185d", "#0e9aa7", "#111827"
MARKS = "osD^v<>P"
CLIP_FIGURES = "far_end_erle_db", "double_talk_erle_db", "double_talk_loss_db"
MOST_NAMED = 60  # The names of more clips would not fit.
MOST_LETTERS = 28
RATIO_SECONDS = 0.4  # ERLE and loss are drawn in steps this long.
LOWEST_DBFS = -110


def draw(
    path: Path, title: str, talk: Talk, outputs: dict[str, Output], results: list[Measurement]
) -> None:
    from matplotlib.patches import Patch

    with plots.figure(path, title, 3, sharex=True) as ((levels,), (erle,), (loss,)):
        fine = max(1, len(talk.states) // plots.MAX_POINTS)
        coarse = max(fine, round(RATIO_SECONDS / talk.row_seconds))
        times = _means(talk.times(), fine) + talk.row_seconds / 2
        coarse_times = _means(talk.times(), coarse) + talk.row_seconds / 2
        alone = talk.rows_of(State.FAR_END) & talk.has_echo
        voiced = talk.rows_of(State.BOTH) | talk.rows_of(State.NEAR_END)

        mic = next(iter(outputs.values())).rows["mic"]
        lines = levels.plot(times, _levels(mic, fine), color="0.45", linewidth=1)
        for number, (output, result) in enumerate(zip(outputs.values(), results, strict=True)):
            gain = 10 ** (max(result.output_gain_db or 0, 0) / 10)
            rows, colour = output.rows, COLOURS[number % len(COLOURS)]
            lines += levels.plot(times, _levels(rows["out"], fine), color=colour, linewidth=1)
            style = {"color": colour, "marker": ".", "markersize": 4, "linewidth": 1}
            erle.plot(
                coarse_times, _ratios(rows["mic"], rows["out"] / gain, alone, coarse), **style
            )
            voice, given = (output.octaves(name).sum(axis=0) for name in ("voice", "given"))
            kept = np.minimum(voice, given / gain)
            loss.plot(coarse_times, _ratios(voice, kept, voiced, coarse), **style)

        for panel in (levels, erle, loss):
            _shade(panel, talk, fine)
        levels.set_ylabel("level above 200 Hz (dBFS)")
        erle.set(ylabel="ERLE (dB)", ylim=(min(erle.get_ylim()[0], 0), 62))
        loss.set(ylabel="voice lost (dB)", xlabel="time (s)")
        loss.set_ylim(-0.5, max(loss.get_ylim()[1], 6))
        above = {"loc": "lower left", "bbox_to_anchor": (0, 1), "ncols": 4, "frameon": False}
        plots.legend(levels, lines, ["microphone", *outputs], **above)
        patches = [Patch(facecolor=shade, edgecolor="0.7") for shade in SHADES.values()]
        erle.legend(patches, [STATE_NAMES[state] for state in SHADES], **above)


def draw_clips(path: Path, results: dict[str, dict[str, Measurement]]) -> None:
    """A row for each clip, in the order of their ERLE, and a panel for each main figure."""
    first = next(iter(results.values()))
    clips = sorted(first, key=lambda clip: -(first[clip].far_end_erle_db or -np.inf))
    lines = [line for line in LINES if line.key in CLIP_FIGURES]
    with plots.figure(path, "", 1, len(lines), sharey=True) as (panels,):
        panels[0].figure.set_size_inches(9, 1.9 + 0.22 * min(len(clips), MOST_NAMED))
        for panel, line in zip(panels, lines, strict=True):
            dots = []
            for number, own in enumerate(results.values()):
                values = np.array([getattr(own[clip], line.key) for clip in clips], float)
                style = {
                    "color": COLOURS[number % len(COLOURS)],
                    "marker": MARKS[number % len(MARKS)],
                }
                dots += panel.plot(values, range(len(clips)), linestyle="", alpha=0.8, **style)
            panel.set_xlabel(f"{line.label} (dB)\n{line.better} is better")
        named = clips if len(clips) <= MOST_NAMED else []
        plots.row_names(panels[0], [clip[-MOST_LETTERS:] for clip in named])
        panels[0].set_ylim(-0.7, len(clips) - 0.3)
        plots.legend(panels[0].figure, dots, list(results), loc="outside upper center", ncols=4)


def _shade(panel: Any, talk: Talk, step: int) -> None:
    """Each step takes the state that most of it has."""
    shares = np.array([_means(talk.states == state, step) for state in State])
    states = shares.argmax(axis=0)
    edges = np.flatnonzero(np.diff(states, prepend=-1, append=-1))
    seconds = step * talk.row_seconds
    for state, shade in SHADES.items():
        runs = zip(edges[:-1], np.diff(edges), strict=True)
        spans = [
            (start * seconds, size * seconds) for start, size in runs if states[start] == state
        ]
        transform = panel.get_xaxis_transform()
        panel.broken_barh(spans, (0, 1), transform=transform, color=shade, linewidth=0, zorder=0)
    panel.set_xlim(0, max(len(states), 1) * seconds)


def _means(values: Audio, step: int) -> Audio:
    return np.asarray(values[: len(values) // step * step].reshape(-1, step).mean(axis=1))


def _levels(powers: Audio, step: int) -> Audio:
    return decibels(_means(powers, step)).clip(LOWEST_DBFS)


def _ratios(before: Audio, after: Audio, rows: Audio, step: int) -> Audio:
    """With gaps where few of a step's rows count."""
    ratios = decibels(_means(before * rows, step)) - decibels(_means(after * rows, step))
    return np.where(_means(rows, step) >= 0.3, ratios.clip(max=MOST_DB), np.nan)

"""Draws each track's level before and after."""

from pathlib import Path

import numpy as np

from .. import plots
from ..aligning.sketch import ROW_SECONDS, Sketch
from ..files.reading.reader import Recording
from ..measuring.energies import decibels
from ..samples import Audio
from .tracks import Track

RANGE_DB = 75


def draw(path: Path, tracks: list[Track]) -> None:
    with plots.figure(path, "Each track before and after", len(tracks), sharex=True) as axes:
        axes[0, 0].figure.set_figheight(0.9 + 1.7 * len(tracks))
        for (panel,), track in zip(axes, tracks, strict=True):
            times, before = _levels(track.original)
            after = _levels(track.cleaned)[1] if track.cleaned else before
            top = before.max(initial=-60) + 3
            shown = min(len(before), len(after))
            bottom = top - RANGE_DB
            areas = [
                panel.fill_between(times[:shown], bottom, levels[:shown], color=colour, linewidth=0)
                for levels, colour in ((before, plots.MIC), (after, plots.OUT))
            ]
            panel.set(ylim=(bottom, top), ylabel="dBFS")
            above = {"loc": "lower left", "bbox_to_anchor": (0, 0.95), "ncols": 2, "frameon": False}
            plots.legend(panel, areas, [f"{track.name}, before", "after"], **above)
        axes[-1, 0].set_xlabel("time (s)")


def _levels(sound: Recording) -> tuple[Audio, Audio]:
    powers = Sketch(sound).powers
    step = len(powers) // plots.MAX_POINTS + 1
    means = powers[: len(powers) // step * step].reshape(-1, step).mean(axis=1)
    return np.arange(len(means)) * step * ROW_SECONDS, decibels(means)

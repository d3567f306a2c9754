"""Draws levels and ERLE over time, for runs in which nobody knows who talks when."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ..plots import MAX_POINTS, MIC, OUT, figure, mark
from ..samples import Audio
from .energies import PAUSE_DB, WINDOW_SECONDS, Energies


def _erle_curve(energies: Energies) -> tuple[Audio, Audio]:
    """With gaps in the pauses, where there is no echo to remove."""
    times, mic, out = energies.levels(max(WINDOW_SECONDS, energies.seconds / MAX_POINTS))
    return times, np.where(mic > np.quantile(mic, 0.9) - PAUSE_DB, mic - out, np.nan)


def levels(path: Path, title: str, energies: Energies) -> None:
    with figure(path, title, 2, sharex=True) as ((top,), (bottom,)):
        times, mic, out = energies.levels(max(0.04, energies.seconds / MAX_POINTS))
        top.plot(times, mic.clip(-120), color=MIC, label="microphone")
        top.plot(times, out.clip(-120), color=OUT, label="cleaned")
        top.set_ylabel("level (dBFS)")
        top.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False)
        bottom.plot(*_erle_curve(energies), ".-", color=OUT, markersize=3)
        bottom.set(xlabel="time (s)", ylabel="ERLE (dB)")


def erles(
    path: Path, title: str, results: Mapping[str, Energies], events: Mapping[str, float]
) -> None:
    with figure(path, title, 1) as ((panel,),):
        panel.figure.set_figheight(4.5)
        for name, energies in results.items():
            panel.plot(*_erle_curve(energies), ".-", label=name, markersize=3)
        mark(panel, events)
        panel.set(xlabel="time (s)", ylabel="ERLE (dB)")
        panel.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)

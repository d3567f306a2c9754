"""Draws levels and ERLE over time, for runs in which nobody knows who talks when."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ..plots import MAX_POINTS, MIC, OUT, figure, mark
from ..samples import Audio
from .energies import MOMENT_SECONDS, PAUSE_DB, WINDOW_SECONDS, Energies

LEAST_POINTS = 120  # A short recording gets shorter windows.


def erle_curve(energies: Energies) -> tuple[Audio, Audio]:
    """With gaps in the pauses, where there is no echo to remove."""
    window = min(WINDOW_SECONDS, max(energies.seconds / LEAST_POINTS, MOMENT_SECONDS))
    times, mic, out = energies.levels(max(window, energies.seconds / MAX_POINTS))
    return times, np.where(mic > np.quantile(mic, 0.9) - PAUSE_DB, mic - out, np.nan)


def levels(path: Path, title: str, energies: Energies) -> None:
    with figure(path, title, 2, sharex=True) as ((top,), (bottom,)):
        times, mic, out = energies.levels(max(0.04, energies.seconds / MAX_POINTS))
        top.plot(times, mic.clip(-120), color=MIC, label="microphone")
        top.plot(times, out.clip(-120), color=OUT, label="cleaned")
        top.set_ylabel("level (dBFS)")
        top.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False)
        bottom.plot(*erle_curve(energies), ".-", color=OUT, markersize=3)
        bottom.set(xlabel="time (s)", ylabel="ERLE (dB)")


def erles(
    path: Path, title: str, results: Mapping[str, Energies], events: Mapping[str, float]
) -> None:
    with figure(path, title, 1) as ((panel,),):
        panel.figure.set_figheight(4.5)
        for name, energies in results.items():
            panel.plot(*erle_curve(energies), ".-", label=name, markersize=3)
        mark(panel, events)
        panel.set(xlabel="time (s)", ylabel="ERLE (dB)")
        panel.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def signals(
    path: Path,
    title: str,
    desired: Audio,
    errors: Mapping[str, Audio],
    samplerate: int,
    events: Mapping[str, float],
) -> None:
    """A panel for each algorithm, with its error over the desired signal, as papers draw them."""
    starts = np.arange(0, len(desired), len(desired) // MAX_POINTS + 1)
    reach = 1.1 * np.abs(desired).max() + 1e-9
    with figure(path, title, len(errors), sharex=True) as axes:
        axes[0, 0].figure.set_figheight(1.1 + 1.5 * len(errors))
        for (panel,), (name, error) in zip(axes, errors.items(), strict=True):
            for signal, colour, label in (desired, MIC, "desired (the mic)"), (error, OUT, "error"):
                low, high = (each.reduceat(signal, starts) for each in (np.minimum, np.maximum))
                panel.fill_between(starts / samplerate, low, high, color=colour, label=label)
            panel.set(ylabel=name, ylim=(-reach, reach))
            mark(panel, events, labelled=panel is axes[0, 0])
        axes[0, 0].legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False)
        axes[-1, 0].set_xlabel("time (s)")

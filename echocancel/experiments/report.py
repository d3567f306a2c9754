"""What an experiment is given, and what it leaves: a figure, its numbers, and verdicts."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import plots
from ..files.reading.reader import Recording
from ..files.writing.output import write_csv
from ..filters.base import Signal

POINTS = 300  # A longer curve is averaged down to this.
THEORY = {"color": "black", "linestyle": "--", "linewidth": 1.2}


@dataclass(frozen=True)
class Setup:
    trials: int | None = None  # None is the paper's number
    seed: int = 0
    speech: Recording | None = None


@dataclass(frozen=True)
class Claim:
    claim: str
    measured: str
    holds: bool


def db(power: ArrayLike) -> Any:
    return 10 * np.log10(np.maximum(power, 1e-30))


def averaged(curve: Signal, points: int = POINTS) -> tuple[Signal, Signal]:
    """The sample numbers and means of equal stretches."""
    step = max(1, len(curve) // points)
    means = curve[: len(curve) // step * step].reshape(-1, step).mean(axis=1)
    return np.arange(len(means)) * step + (step - 1) / 2, means


def gap_db(first: Signal, second: Signal, points: int = 40) -> float:
    """The greatest distance between two curves of power."""
    return float(np.max(np.abs(db(averaged(first, points)[1]) - db(averaged(second, points)[1]))))


def samples_to_reach(power: Signal, level_db: float, start: int = 0) -> float:
    """Infinite if it never does. Means of 50 samples keep a lucky dip from counting."""
    means = np.convolve(power[start:], np.ones(50) / 50, "valid")
    below = np.flatnonzero(db(means) <= level_db)
    return float(below[0] + 25) if len(below) else np.inf


def listing(values: dict[Any, float], form: str = ".0f") -> str:
    return ", ".join(
        f"{k} {format(v, form) if np.isfinite(v) else 'never'}" for k, v in values.items()
    )


@dataclass
class Report:
    stem: Path
    claims: list[Claim] = field(default_factory=list)
    _rows: list[tuple[str, str, str, float, float]] = field(default_factory=list)

    def claim(self, claim: str, measured: str, holds: Any) -> None:
        self.claims.append(Claim(claim, measured, bool(holds)))

    @contextmanager
    def figure(self, title: str, rows: int, columns: int) -> Iterator[Any]:
        with plots.figure(self.stem.with_suffix(".png"), title, rows, columns) as axes:
            yield axes
            for panel in axes.flat:
                panel.legend(fontsize=8, framealpha=0.7)
                if panel.get_xlabel() == "sample":
                    panel.locator_params(axis="x", nbins=5)
        write_csv(
            self.stem.with_suffix(".csv"), ["panel", "quantity", "curve", "x", "y"], self._rows
        )

    def line(self, panel: Any, name: str, x: ArrayLike, y: ArrayLike, **style: Any) -> None:
        """Set the panel's title and labels first: they name the curve in the table."""
        panel.plot(x, y, label=name, **{"linewidth": 1.2, **style})
        where = panel.get_title(), panel.get_ylabel(), name
        self._rows += [(*where, float(a), float(f"{b:.6g}")) for a, b in np.column_stack([x, y])]

    def curve(self, panel: Any, name: str, values: Signal, **style: Any) -> None:
        panel.set_xlabel("sample")
        self.line(panel, name, *averaged(values), **style)

    def power(self, panel: Any, name: str, power: Signal, **style: Any) -> None:
        panel.set_xlabel("sample")
        x, means = averaged(power)
        self.line(panel, name, x, db(means), **style)

"""Sets one parameter so that an algorithm ends at a given excess error, as the thesis does."""

import warnings
from collections.abc import Sequence

from ..filters import DivergenceWarning
from .report import db
from .trials import Curves, Scenario

TRIALS = 16


def final_db(run: Curves, end: int | None = None) -> float:
    """The excess error over the last fifth before `end`."""
    excess = run.excess[:end]
    return float(db(excess[-len(excess) // 5 :].mean()))


def tune(
    scenario: Scenario,
    name: str,
    knob: str,
    values: Sequence[float],
    target_db: float,
    seed: int,
    **fixed: float,
) -> float:
    """The first of `values`, boldest first, that reaches the target; else the closest."""

    def result(value: float) -> float:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DivergenceWarning)  # The boldest may well diverge.
            return final_db(scenario.run(name, TRIALS, seed, **fixed, **{knob: value}))

    results: dict[float, float] = {}
    for index, value in enumerate(values):
        results[value] = result(value)
        if results[value] <= target_db:
            bold = values[max(index - 1, 0)]
            for _ in range(5):
                middle = (bold + value) / 2
                bold, value = (bold, middle) if result(middle) <= target_db else (middle, value)
            return float(value)
    return float(min(results, key=results.__getitem__))

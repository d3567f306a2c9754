"""The figures of one output, and the few sums that all of them are made with."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..samples import Audio
from .energies import decibels

LEAST_SECONDS = 1.0  # A figure from less audio than this is chance.
MOST_DB = 60.0  # Beyond it nothing is left to hear, and one muted clip would rule a mean.
WORST_SECONDS = 1.0
LOUD_WITHIN_DB = 10  # A moment whose sound lies further under the call's is too soft to judge.


@dataclass
class Measurement:
    """What a canceller did to one call. Levels and ERLE are taken above 200 Hz.

    A figure that cannot be measured is None, and `reasons` says why under its name.
    """

    far_end_erle_db: float | None = None
    """The echo that was removed where the far end is alone, up to 60 dB."""
    double_talk_loss_db: float | None = None
    """What the voice lost while the far end talked too."""
    near_end_loss_db: float | None = None
    """What the voice lost while the far end was silent."""
    far_end_seconds: float = 0.0
    double_talk_seconds: float = 0.0
    near_end_seconds: float = 0.0
    output_delay_ms: float | None = None
    """How late the output is. That is taken out before all else is measured."""
    converge_seconds: float | None = None
    """How long the far end had talked alone before 20 dB of its echo went, and stayed gone."""
    worst_erle_db: float | None = None
    """The ERLE of the worst second, which starts at `worst_erle_at_seconds`."""
    worst_erle_at_seconds: float | None = None
    worst_loss_db: float | None = None
    """The voice's loss in the worst second, which starts at `worst_loss_at_seconds`."""
    worst_loss_at_seconds: float | None = None
    echo_dbfs: float | None = None
    """The mic's level where the far end is alone."""
    residual_dbfs: float | None = None
    """The output's level there."""
    noise_dbfs: float | None = None
    """The room's noise. Unless that is removed too, ERLE cannot pass `echo_dbfs` less this."""
    echo_return_loss_db: float | None = None
    """How far the echo lies under its reference before any cancelling."""
    reasons: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    settled_erle_db: float | None = None
    """The far end's ERLE once the canceller has converged."""
    double_talk_erle_db: float | None = None
    """The echo that was removed while both talked, up to `double_talk_erle_limit_db`."""
    double_talk_erle_limit_db: float | None = None
    """The most that this call can show of that, since the voice lies in all bands."""
    output_gain_db: float | None = None
    """A gain after the canceller. The other figures allow for one above 0 dB."""
    worst_octave_loss_db: float | None = None
    """The voice's loss in the octave round `worst_octave_hz`, which has lost the most."""
    worst_octave_hz: float | None = None

    def void(self, names: Iterable[str], reason: str) -> None:
        for name in names:
            setattr(self, name, None)
            self.reasons[name] = reason


def ratio_db(before: Any, after: Any) -> Audio:
    return np.asarray(np.minimum(decibels(before) - decibels(after), MOST_DB))


def window_sums(values: Audio, size: int) -> Audio:
    return np.convolve(values, np.ones(size), "valid")


def worst_second(
    rows: Audio, before: Audio, after: Audio, row_seconds: float, choose: Callable[[Audio], Any]
) -> tuple[float, float] | None:
    """The ratio and the start of the second that `choose` picks, of those mostly in `rows`."""
    size = round(WORST_SECONDS / row_seconds)
    if len(rows) < size or not rows.any():
        return None
    counts, befores, afters = (window_sums(x * rows, size) for x in (1, before, after))
    loud = befores * 10 ** (LOUD_WITHIN_DB / 10) > size * before[rows].mean()
    candidates = np.flatnonzero((counts > size / 2) & loud)
    if not len(candidates):
        return None
    ratios = ratio_db(befores[candidates], afters[candidates])
    chosen = choose(ratios)
    return float(ratios[chosen]), float(candidates[chosen] * row_seconds)


def too_short(who: str, seconds: float) -> str:
    return f"{who} for only {seconds:.1f} s, and a figure needs {LEAST_SECONDS:g} s."

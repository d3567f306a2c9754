"""Keeps a few figures for each moment of a run, and finds the moments that the user should know."""

from array import array
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...measuring.energies import decibels
from ...pairing.tracker import FITS
from ...samples import Audio
from ..following.run import STEP_SECONDS, Step
from .diagnosis import GOOD_DB, LITTLE_DB

JUMP_SECONDS = 0.008  # A smaller change of the delay may be one reflection outgrowing another.
STEADY_STEPS = 4  # The echo path must fit for so many steps before a delay counts.
AUDIBLE_DB = 25  # Sound counts down to this far under a signal's loud moments.
UNCOVERED_SECONDS = 1.0  # Recordings that were stopped together differ by less.
LOST_SECONDS = 2.0  # The echo is lost once the reference has played this long with no sign of it.
LONG_STEPS, MOSTLY = 30, 0.7  # Both count only the steps in which the reference plays.


class Jump(NamedTuple):
    at: float  # In seconds of the mic.
    by: float  # How much later the echo has become.

    def __str__(self) -> str:
        return (
            f"At {self.at:.1f} s the echo moves {abs(self.by):.3f} s "
            f"{'later' if self.by > 0 else 'earlier'}, as when a recording loses audio."
        )


class Log:
    def __init__(self) -> None:
        self._values = array("d")

    def add(self, step: Step) -> None:
        stats = step.stats
        lost = stats.reference_unmatched_seconds
        proved = stats.delay_ms is not None and step.gain > FITS / 2
        delay = step.shift + (stats.delay_ms or 0) / 1000 if proved else np.nan
        powers = [np.square(audio).mean() for audio in (step.mic, step.reference, step.out)]
        self._values.extend([*decibels(powers), step.shift, delay, lost, stats.near_active])

    def jumps(self) -> Iterator[Jump]:
        *_, delays, _, _ = self._columns()
        proved, last = np.flatnonzero(~np.isnan(delays)), None
        for n in range(len(proved) - STEADY_STEPS + 1):
            run = proved[n : n + STEADY_STEPS]
            if np.ptp(delays[run]) < JUMP_SECONDS / 2:
                if last is not None and abs(by := delays[run[-1]] - delays[last]) > JUMP_SECONDS:
                    yield Jump(float((last + 1) * STEP_SECONDS), float(by))
                last = run[-1]

    def uncovered(self, reference_seconds: float) -> Iterator[tuple[float, float, bool]]:
        """Stretches beyond the reference's ends, and whether the mic hears anything in them."""
        mic, _, _, shift, *_ = self._columns()
        place = (np.arange(len(mic)) + 0.5) * STEP_SECONDS - shift
        for start, stop in _runs((place < 0) | (place > reference_seconds)):
            if (stop - start) * STEP_SECONDS > UNCOVERED_SECONDS:
                audible = _audible(mic)[start:stop].sum() * STEP_SECONDS >= UNCOVERED_SECONDS
                yield start * STEP_SECONDS, stop * STEP_SECONDS, bool(audible)

    def uncleaned(self) -> Iterator[tuple[float, float]]:
        """Long stretches in which the reference plays, and what the mic hears stays."""
        mic, reference, out, _, _, unmatched, voice = self._columns()
        lost = np.zeros(len(mic), bool)
        for start, stop in _runs(unmatched > 0):
            lost[start:stop] = unmatched[start:stop].max() > LOST_SECONDS
        enough, double_talk = np.where(lost, GOOD_DB, LITTLE_DB), (voice > 0) & ~lost
        playing = np.flatnonzero(_audible(reference) & ~double_talk)
        stays = (_audible(mic) & (mic - out < enough))[playing]
        if len(stays) < LONG_STEPS:
            return
        window = np.ones(LONG_STEPS)
        long = np.convolve(np.convolve(stays, window, "valid") >= MOSTLY * LONG_STEPS, window) > 0
        for start, stop in _runs(long):
            inside = playing[start:stop][stays[start:stop]]
            yield float(inside[0] * STEP_SECONDS), float((inside[-1] + 1) * STEP_SECONDS)

    def _columns(self) -> Audio:
        return np.asarray(self._values).reshape(-1, 7).T


def _audible(levels: Audio) -> Audio:
    return np.asarray(levels > np.sort(levels)[-STEADY_STEPS:][0] - AUDIBLE_DB)


def _runs(flags: Audio) -> list[list[int]]:
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2).tolist()

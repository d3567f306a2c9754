"""Echo return loss enhancement: ERLE = 10 log10(Σ mic² / Σ out²).

It measures echo only where the near end is silent, because a near voice is in both sums.
"""

from array import array

import numpy as np
from numpy.typing import ArrayLike

from .samples import Audio, as_columns

STEP_SECONDS = 0.02
WINDOW_SECONDS = 0.2
SILENCE = 1e-20  # a mean square; keeps the ratio finite
PAUSE_DB = 30  # a window this far under the mic's mean level holds no echo to remove


def decibels(power: ArrayLike) -> Audio:
    return np.asarray(10 * np.log10(np.add(power, SILENCE)))


class Energies:
    """The energy of a microphone signal and its cleaned version, in steps of 20 ms."""

    def __init__(self, samplerate: int, start_seconds: float = 0.0) -> None:
        self._samplerate, self._start = samplerate, start_seconds
        self._step = round(STEP_SECONDS * samplerate)
        self._frames = 0
        self._sums = array("d"), array("d")

    @classmethod
    def of(cls, mic: Audio, out: Audio, samplerate: int) -> "Energies":
        energies = cls(samplerate)
        energies.add(mic, out)
        return energies

    def add(self, mic: Audio, out: Audio) -> None:
        """Append floats of equal length."""
        begun = self._frames % self._step
        steps = (begun + np.arange(len(mic))) // self._step
        for sums, signal in zip(self._sums, (mic, out), strict=True):
            fresh = np.bincount(steps, np.square(as_columns(signal), dtype=float).mean(axis=1))
            if begun and len(fresh):
                fresh[0] += sums.pop()
            sums.extend(fresh)
        self._frames += len(mic)

    @property
    def seconds(self) -> float:
        return self._frames / self._samplerate

    @property
    def erle_db(self) -> float:
        return self.erle_between(0, np.inf)

    def erle_between(self, start: float, end: float) -> float:
        times = self._times()
        inside = (times > start + 1e-9) & (times <= end + 1e-9)
        mic, out = (np.sum(np.asarray(sums)[inside]) for sums in self._sums)
        return float(decibels(mic) - decibels(out))

    def levels(self, window_seconds: float = WINDOW_SECONDS) -> tuple[Audio, Audio, Audio]:
        """The middle of each window in seconds, and the mic's and the output's level in dBFS."""
        steps = max(1, round(window_seconds / STEP_SECONDS))
        starts = np.arange(0, len(self._sums[0]), steps)
        edges = np.append(starts * self._step, self._frames)
        mic, out = (decibels(np.add.reduceat(s, starts) / np.diff(edges)) for s in self._sums)
        return self._start + (edges[:-1] + edges[1:]) / (2 * self._samplerate), mic, out

    def seconds_to_reach(self, erle_db: float, start: float, end: float) -> float | None:
        """From `start` to the end of the first 200 ms with this much ERLE, if the next keep it."""
        steps, times = round(WINDOW_SECONDS / STEP_SECONDS), self._times()
        mic, out = (decibels(np.convolve(s, np.ones(steps))[: len(times)]) for s in self._sums)
        loud = mic > decibels(steps * np.mean(self._sums[0])) - PAUSE_DB
        inside = (times >= start + WINDOW_SECONDS - 1e-9) & (times <= end)
        good = mic - out >= erle_db
        lasts = np.pad((good | ~loud)[steps:], (0, steps), constant_values=True)[: len(times)]
        reached = times[loud & inside & good & lasts]
        return float(reached[0] - start) if len(reached) else None

    def _times(self) -> Audio:
        """Where each step ends."""
        return self._start + np.arange(1, len(self._sums[0]) + 1) * self._step / self._samplerate

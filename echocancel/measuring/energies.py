"""Echo return loss enhancement: ERLE = 10 log10(Σ mic² / Σ out²).

It measures echo only where the near end is silent, because a near voice is in both sums.
"""

from array import array

import numpy as np
from numpy.typing import ArrayLike

from ..samples import Audio, as_columns

STEP_SECONDS = 0.02
WINDOW_SECONDS = 0.2
MOMENT_SECONDS = 0.01  # About one period of a low voice.
SILENCE = 1e-20  # A mean square that keeps a ratio finite.
FLAT = 2e-5  # This is less than one step of 16 bits.
PAUSE_DB = 30  # A window this far under the mic's mean level holds no echo to remove.


def decibels(power: ArrayLike) -> Audio:
    return np.asarray(10 * np.log10(np.add(power, SILENCE)))


class Energies:
    """The energy of a microphone signal and its cleaned version, in short steps."""

    def __init__(
        self, samplerate: int, start_seconds: float = 0.0, step_seconds: float = STEP_SECONDS
    ) -> None:
        self._samplerate = samplerate
        self._start = start_seconds
        self._step = round(step_seconds * samplerate)
        self._frames = 0
        self._lowest, self._highest = np.inf, -np.inf  # Of the output's samples.
        self._sums = array("d"), array("d")

    @classmethod
    def of(cls, mic: Audio, out: Audio, samplerate: int) -> "Energies":
        """Of whole signals, in steps of a millisecond."""
        energies = cls(samplerate, step_seconds=0.001)
        energies.add(mic, out)
        return energies

    def add(self, mic: Audio, out: Audio) -> None:
        """Append floats of equal length."""
        if not len(mic):
            return
        self._lowest = np.minimum(self._lowest, out.min(axis=0))
        self._highest = np.maximum(self._highest, out.max(axis=0))
        begun = self._frames % self._step
        starts = np.arange(-begun, len(mic), self._step).clip(0)
        for sums, signal in zip(self._sums, (mic, out), strict=True):
            squares = np.square(as_columns(signal), dtype=float)
            fresh = np.add.reduceat(squares, starts).mean(axis=1)
            if begun:
                fresh[0] += sums.pop()
            sums.extend(fresh)
        self._frames += len(mic)

    @property
    def seconds(self) -> float:
        return self._frames / self._samplerate

    @property
    def is_flat(self) -> bool:
        """Whether the output is silent, or stands still at some other value."""
        return bool(np.all(self._highest - self._lowest < FLAT))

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
        steps = self._steps_in(window_seconds)
        starts = np.arange(0, len(self._sums[0]), steps)
        edges = np.append(starts * self._step, self._frames)
        mic, out = (decibels(np.add.reduceat(s, starts) / np.diff(edges)) for s in self._sums)
        return self._start + (edges[:-1] + edges[1:]) / (2 * self._samplerate), mic, out

    def seconds_to_reach(self, erle_db: float, start: float, end: float) -> float | None:
        """How long there has been sound since `start`, once a moment has this much ERLE.

        The 200 ms after that moment must keep it, and so must most moments in them.
        """
        times = self._times()
        moment, window = self._steps_in(MOMENT_SECONDS), self._steps_in(WINDOW_SECONDS)
        mic, out = (decibels(_trailing_sums(sums, moment)) for sums in self._sums)
        loud = mic > decibels(moment * np.mean(self._sums[0])) - PAUSE_DB
        good = loud & (mic - out >= erle_db)
        later_mic, later_out, later_loud, later_good = (
            _trailing_sums(np.pad(values, (0, window)), window)[window:]
            for values in (*self._sums, loud, good)
        )
        keeps = (decibels(later_mic) - decibels(later_out) >= erle_db) & (
            later_good > later_loud / 2
        )
        inside = (times >= start + MOMENT_SECONDS - 1e-9) & (times <= end)
        reached = np.flatnonzero(inside & good & keeps)
        if not len(reached):
            return None
        sounding = loud[: reached[0] + 1] & (times[: reached[0] + 1] > start + 1e-9)
        return float(sounding.sum() * self._step / self._samplerate)

    def _steps_in(self, seconds: float) -> int:
        return max(1, round(seconds * self._samplerate / self._step))

    def _times(self) -> Audio:
        """Where each step ends."""
        return self._start + np.arange(1, len(self._sums[0]) + 1) * self._step / self._samplerate


def _trailing_sums(values: ArrayLike, count: int) -> Audio:
    """The sum of each value and those before it, so many in all."""
    return np.convolve(np.asarray(values, float), np.ones(count))[: np.size(values)]

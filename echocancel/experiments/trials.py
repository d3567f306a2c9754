"""Monte Carlo runs of system identification."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from ..filters import create
from ..filters.base import Signal
from ..parallel import in_threads

SETTLING = 5000  # A colouring filter runs for so many samples before its output counts.


def mean_over(
    trial: Callable[[np.random.Generator], Iterable[Signal]], trials: int, seed: int
) -> list[Signal]:
    """The mean of each array that a trial gives. It does not depend on the number of cores."""
    sums: list[Signal] = []
    for arrays in in_threads(
        lambda n: list(trial(np.random.default_rng([seed, n]))), range(trials)
    ):
        sums = [s + a for s, a in zip(sums, arrays, strict=True)] if sums else arrays
    return [total / trials for total in sums]


class Curves(NamedTuple):
    mse: Signal
    excess: Signal  # The mean square of the error less the noise.
    step: Signal
    desired: Signal  # The mean square of the desired signal.


@dataclass(frozen=True)
class Scenario:
    plant: Signal
    samples: int
    noise_power: float
    feedback: tuple[float, ...] = ()  # x(n) = u(n) + a₁ x(n-1) + a₂ x(n-2) ...
    drive_power: float | None = None  # The power of u. None gives x unit power.
    flip_at: int | None = None  # The plant changes sign here.

    def autocorrelation(self, lags: int) -> Signal:
        response = self._coloured(np.eye(1, 4 * SETTLING)[0])
        return np.array([np.sum(response[k:] * response[: len(response) - k]) for k in range(lags)])

    def signals(self, rng: np.random.Generator) -> tuple[Signal, Signal, Signal]:
        """The input, the plant's output and the noise."""
        x = self._coloured(rng.standard_normal(SETTLING + self.samples))[SETTLING:]
        output = np.convolve(x, self.plant)[: self.samples]
        if self.flip_at:
            output[self.flip_at :] *= -1
        return x, output, np.sqrt(self.noise_power) * rng.standard_normal(self.samples)

    def run(self, name: str, trials: int, seed: int, **parameters: float) -> Curves:
        taps = int(parameters.pop("taps", len(self.plant)))

        def trial(rng: np.random.Generator) -> Curves:
            x, output, noise = self.signals(rng)
            f = create(name, taps, **parameters)
            error = f.process(output + noise, x)
            return Curves(error**2, (error - noise) ** 2, f.steps, (output + noise) ** 2)

        return Curves(*mean_over(trial, trials, seed))

    def _coloured(self, white: Signal) -> Signal:
        poles = [1, *(-a for a in self.feedback)]
        power = self.drive_power or 1 / np.sum(lfilter([1], poles, np.eye(1, SETTLING)[0]) ** 2)
        return np.asarray(lfilter([np.sqrt(power)], poles, white))

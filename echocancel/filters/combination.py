"""Two filters joined at their outputs: Trump (2013), doi 10.5772/50451, eqs. (4) and (7)."""

import numpy as np
from numpy.typing import ArrayLike

from ..compiled.kernels import entry
from ..errors import InputError, check_number
from .base import AdaptiveFilter, Signal


class Combination:
    """Outputs y = λ y₁ + (1 - λ) y₂, with the λ of least mean square error.

    Each filter adapts on its own error. λ may leave [0, 1], but not [-1, 2]: averages of only a few
    samples would otherwise give it any size.

    Args:
        first, second: Any two filters, usually a fast one and a slow one.
        smoothing: The weight of each new sample in the averages that stand for expectations.
        regularization: Keeps λ finite while the two outputs are alike.

    Attributes:
        mixing: λ at each sample of the last `process` call. It depends on earlier samples only.
    """

    def __init__(
        self,
        first: AdaptiveFilter,
        second: AdaptiveFilter,
        *,
        smoothing: float = 0.01,
        regularization: float = 1e-12,
    ) -> None:
        if first is second:
            raise InputError("A combination needs two filters. Call create() for each.")
        self.first, self.second = first, second
        self._smoothing = check_number("smoothing", smoothing, 0, 1)
        self._regularization = check_number("regularization", regularization, 1e-300)
        self._start()

    @property
    def weights(self) -> Signal:
        """The one filter that would give the next output."""
        mix = self._mix(*self._averages)
        taps = max(self.first.taps, self.second.taps)
        w1, w2 = (np.pad(f.weights, (0, taps - f.taps)) for f in (self.first, self.second))
        return np.asarray(mix * w1 + (1 - mix) * w2)

    @property
    def diverged(self) -> bool:
        return self.first.diverged or self.second.diverged

    def reset(self) -> None:
        self.first.reset()
        self.second.reset()
        self._start()

    def _start(self) -> None:
        self.mixing: Signal = np.zeros(0)
        self._averages = np.zeros(2)  # λ's numerator and denominator

    def process(self, desired: ArrayLike, reference: ArrayLike) -> Signal:
        """Adapt both filters over a block, and return the combination's a-priori error."""
        e1, e2 = (f.process(desired, reference) for f in (self.first, self.second))
        difference = e2 - e1  # y₁ - y₂
        terms = np.stack([np.real(e2 * np.conj(difference)), np.abs(difference) ** 2], axis=1)
        average(terms, self._averages, self._smoothing)
        self.mixing = self._mix(*terms.T)
        return np.asarray(e2 - self.mixing * difference)

    def _mix(self, numerator: Signal, denominator: Signal) -> Signal:
        return np.clip(numerator / (denominator + self._regularization), -1, 2)


@entry
def average(terms: Signal, averages: Signal, smoothing: float) -> None:
    """Replace each row of terms by the running averages before it."""
    for n in range(len(terms)):
        for k in range(len(averages)):
            term, terms[n, k] = terms[n, k], averages[k]
            averages[k] += smoothing * (term - averages[k])

"""Trump's pair of a fast and a slow LMS filter, as an algorithm like the others."""

from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from ..compiled.kernels import Entry
from .base import AdaptiveFilter, Block, Signal, loop_of
from .combination import Combination
from .lms import Lms, LmsFilter
from .parameters import PerTap, Share


class CombinedLms(NamedTuple):
    """Trump (4), (7), of two LMS filters"""

    fast_step: float = PerTap(0.15)
    slow_step: float = PerTap(0.015)
    smoothing: float = Share(0.01)


class CombinedLmsFilter(AdaptiveFilter):
    """Owns a `Combination`. Its step is the mix of the two filters' steps."""

    def __init__(self, name: str, taps: int, parameters: CombinedLms) -> None:
        self._fast_step, self._slow_step = parameters.fast_step, parameters.slow_step
        fast, slow = (LmsFilter(name, taps, Lms(s)) for s in (self._fast_step, self._slow_step))
        self._both = Combination(fast, slow, smoothing=parameters.smoothing, regularization=1e-30)
        super().__init__(name, taps, memory=0)

    @property
    def weights(self) -> Signal:
        return self._both.weights

    def process(self, desired: ArrayLike, reference: ArrayLike) -> Signal:
        error = self._both.process(self._checked(desired), self._checked(reference))
        self.steps = self._slow_step + self._both.mixing * (self._fast_step - self._slow_step)
        self.diverged = self._both.diverged
        return error

    def _restart(self) -> None:
        self._both.reset()

    def _kernel(self, block: Block) -> tuple[Entry, tuple[Any, ...]]:
        return loop_of(self._both.first, block)

"""LMS for real or complex signals: eq. (1) of Ferrer, de Diego and Gonzalez (2023).

The output is wᵀx and the update `w += μ e x*`, so `weights` is the impulse response itself.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..compiled.kernels import Entry, entry
from .base import AdaptiveFilter, Block, Signal
from .parameters import PerTap


class Lms(NamedTuple):
    """Widrow and Hoff; Ferrer (1)"""

    step: float = PerTap(0.1)


class LmsFilter(AdaptiveFilter):
    """Also takes a reference of shape (frames, taps): one row of sensor values for each sample."""

    _takes_complex = True

    def __init__(self, name: str, taps: int, parameters: Lms) -> None:
        self._step, self._stride = parameters.step, 1
        super().__init__(name, taps, memory=taps - 1)

    @property
    def weights(self) -> Signal:
        return self._weights.copy()

    def process(self, desired: ArrayLike, reference: ArrayLike) -> Signal:
        desired, reference = self._checked(desired), self._checked(reference)
        dtype = np.result_type(desired, reference, self._weights, self._past)
        desired, reference = desired.astype(dtype), reference.astype(dtype)
        sensors = desired.ndim == 1 and reference.shape == (len(desired), self.taps)
        self._stride = self.taps if sensors else 1
        if sensors:
            return self._adapt(desired, reference[::-1].flatten())
        return super().process(desired, reference)

    def _restart(self) -> None:
        self._weights: Signal = np.zeros(self.taps)

    def _kernel(self, block: Block) -> tuple[Entry, tuple[Any, ...]]:
        self._weights = self._weights.astype(block.desired.dtype, copy=False)
        return _loop, (self._weights, self._step, self._stride)


@entry
def _loop(w: Signal, step: float, stride: int, block: Block, start: int) -> int:
    count = len(block.desired)
    for n in range(start, count):
        x = block.reference[(count - 1 - n) * stride :]
        e = block.desired[n]
        for i in range(len(w)):
            e -= w[i] * x[i]
        if not abs(e) <= block.bound[n]:
            return n
        for i in range(len(w)):
            w[i] += step * e * x[i].conjugate()
        block.error[n], block.steps[n] = e, step
    return count

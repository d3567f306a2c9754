"""The fast exact form of `w += X c`: 2L + N² multiplications a sample, where the paper counts LN.

1. R = XᵀX slides. Only its first row is new, and that follows from the newest and oldest samples.
2. The older entries of e are the last a-posteriori errors, e - R c.
3. The weights are kept as w = ŵ + Σ φₖ x(n-k). Only the oldest φ is added to ŵ, in the same pass
   over memory as the next output.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..compiled.kernels import Entry, entry, inline
from .base import AdaptiveFilter, Block, Signal
from .projection import Projection

COLLAPSE = 1e-6  # When the energy falls this far, round-off from the loud past would show.


class State(NamedTuple):
    settled: Signal  # ŵ
    pending: Signal  # φ
    projection: Projection
    until_refresh: Signal
    loudest: Signal  # The greatest energy since the last refresh.


class ProjectionFilter(AdaptiveFilter):
    def __init__(self, name: str, taps: int, parameters: Any) -> None:
        self._parameters, self._order = parameters, getattr(parameters, "order", 1)
        super().__init__(name, taps, memory=taps + self._order)

    @property
    def weights(self) -> Signal:
        vectors = np.lib.stride_tricks.sliding_window_view(self._past, self.taps)
        return np.asarray(self._state.settled + self._state.pending @ vectors[: self._order])

    def _restart(self) -> None:
        n = self._order
        shapes = [n, (n, n), n, (n, n), 1, 1, 1]
        projection = Projection(*(np.zeros(shape) for shape in shapes))
        self._state = State(np.zeros(self.taps), np.zeros(n), projection, np.zeros(1), np.zeros(1))

    def _kernel(self, block: Block) -> tuple[Entry, tuple[Any, ...]]:
        return _loop, (type(self._parameters).rule, self._parameters, self._state)


@entry
def _loop(
    rule: Callable[..., float], parameters: Any, state: State, block: Block, start: int
) -> int:
    w, phi, s = state.settled, state.pending, state.projection
    count, order = len(block.desired), len(phi)
    for n in range(start, count):
        x = block.reference[count - 1 - n :]
        _slide(state, x)
        output, oldest, x_oldest = 0.0, phi[order - 1], x[order:]
        for i in range(len(w)):
            w[i] += oldest * x_oldest[i]
            output += w[i] * x[i]
        for k in range(order - 1, 0, -1):
            phi[k] = phi[k - 1]
            output += phi[k] * s.r[0, k]
        phi[0] = 0.0

        s.e[0] = block.error[n] = block.desired[n] - output
        if not abs(s.e[0]) <= block.bound[n]:
            return n
        block.steps[n] = rule(parameters, s)
        for k in range(order):
            phi[k] += s.c[k]
        for k in range(order - 2, -1, -1):
            error = s.e[k]
            for j in range(order):
                error -= s.r[k, j] * s.c[j]
            s.e[k + 1] = error
    return count


@inline
def _slide(state: State, x: Signal) -> None:
    r, taps, order = state.projection.r, len(state.settled), len(state.pending)
    for i in range(order - 1, 0, -1):
        for j in range(order - 1, i - 1, -1):
            r[i, j] = r[j, i] = r[i - 1, j - 1]
    for j in range(order):
        r[0, j] = r[j, 0] = r[0, j] + x[0] * x[j] - x[taps] * x[taps + j]
    state.loudest[0] = max(state.loudest[0], r[0, 0])
    state.until_refresh[0] -= 1
    if state.until_refresh[0] < 0 or r[0, 0] < COLLAPSE * state.loudest[0]:
        for j in range(order):
            product, older = 0.0, x[j:]
            for i in range(taps):
                product += x[i] * older[i]
            r[0, j] = r[j, 0] = product
        state.until_refresh[0], state.loudest[0] = taps, r[0, 0]

"""The loop that the variable step-size LMS algorithms of Zipf's thesis share: w += μ e x."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..compiled.kernels import Entry, entry
from .base import AdaptiveFilter, Block, Signal


class Sample(NamedTuple):
    """What a step rule sees at sample n. It returns μ(n), or fills `steps` for each tap."""

    x: Signal  # x(n), and older samples after it
    errors: Signal  # e(n), e(n-1), ...
    last_desired: float  # d(n-1)
    energy: float  # xᵀx
    w: Signal
    last_step: float  # μ(n-1), within its limits
    steps: Signal
    g: Signal  # A vector for the rule's own use.
    p: Signal  # This and `q` are numbers for the rule's own use.
    q: Signal


class State(NamedTuple):
    w: Signal
    errors: Signal
    last_desired: Signal
    last_step: Signal
    steps: Signal
    g: Signal
    p: Signal
    q: Signal


class StepFilter(AdaptiveFilter):
    _per_tap = False

    def __init__(self, name: str, taps: int, parameters: Any) -> None:
        self._parameters = parameters
        super().__init__(name, taps, memory=taps)

    @property
    def weights(self) -> Signal:
        return self._state.w.copy()

    def _restart(self) -> None:
        p, taps = self._parameters, self.taps
        first_step = getattr(p, "step", 0.0)
        self._state = State(
            w=np.zeros(taps),
            errors=np.zeros(getattr(p, "window", taps) + 2),
            last_desired=np.zeros(1),
            last_step=np.full(1, first_step),
            steps=np.full(taps, first_step),
            g=np.zeros(taps),
            p=np.zeros(1),
            q=np.zeros(1),
        )

    def _kernel(self, block: Block) -> tuple[Entry, tuple[Any, ...]]:
        return _loop, (type(self._parameters).rule, self._parameters, self._per_tap, self._state)


class PerTapFilter(StepFilter):
    """For rules that give each tap a step of its own."""

    _per_tap = True


@entry
def _loop(
    rule: Callable[..., float],
    parameters: Any,
    per_tap: bool,
    state: State,
    block: Block,
    start: int,
) -> int:
    w, errors, steps, last_desired, last_step = (
        state.w,
        state.errors,
        state.steps,
        state.last_desired,
        state.last_step,
    )
    count, taps = len(block.desired), len(w)
    for n in range(start, count):
        x = block.reference[count - 1 - n :]
        output = energy = 0.0
        for i in range(taps):
            output += w[i] * x[i]
            energy += x[i] * x[i]
        e = block.desired[n] - output
        if not abs(e) <= block.bound[n]:
            return n
        for age in range(len(errors) - 1, 0, -1):
            errors[age] = errors[age - 1]
        errors[0] = e

        sample = Sample(
            x, errors, last_desired[0], energy, w, last_step[0], steps, state.g, state.p, state.q
        )
        step = min(max(rule(parameters, sample), 0.0), parameters.max_step)
        if per_tap:
            for i in range(taps):
                steps[i] = min(steps[i], parameters.max_step)
                w[i] += steps[i] * e * x[i]
                step += steps[i] / taps
        else:
            for i in range(taps):
                w[i] += step * e * x[i]
        block.error[n], block.steps[n] = e, step
        last_desired[0], last_step[0] = block.desired[n], step
    return count

"""What all filters share: input checks, the delay line, the step's record and divergence."""

import warnings
from abc import ABC, abstractmethod
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..compiled.kernels import Entry
from ..errors import DivergenceWarning, InputError

Signal: TypeAlias = NDArray[Any]

DIVERGED = 1e6  # An error this many times the desired signal's peak is no passing overshoot.


class Block(NamedTuple):
    """A kernel's work. `reference` runs backwards, so each input vector is a slice of it."""

    desired: Signal
    reference: Signal  # Sample n is at index `len(desired) - 1 - n`, and the past follows.
    bound: Signal  # The error at which the filter has diverged.
    error: Signal
    steps: Signal


class AdaptiveFilter(ABC):
    """Made by `create`.

    Attributes:
        steps: The step μ at each sample of the last `process` call. Where each tap has its own,
            their mean.
        diverged: Whether it has diverged since `reset`. It then warns, and starts again from zero.
    """

    _takes_complex = False

    def __init__(self, name: str, taps: int, memory: int) -> None:
        self.name, self.taps, self._memory = name, taps, memory
        self.reset()

    @property
    @abstractmethod
    def weights(self) -> Signal:
        """A copy of the coefficients, newest sample first."""

    def reset(self) -> None:
        """Forget everything, as if newly made."""
        self.steps: Signal = np.zeros(0)
        self.diverged = False
        self._past: Signal = np.zeros(self._memory)
        self._peak = 0.0
        self._restart()

    def process(self, desired: ArrayLike, reference: ArrayLike) -> Signal:
        """Adapt over a block, and return the a-priori error. The state carries over."""
        desired, reference = self._checked(desired), self._checked(reference)
        if desired.ndim != 1 or reference.shape != desired.shape:
            raise InputError(
                f"desired has shape {desired.shape} and reference {reference.shape}. Pass two "
                "one-dimensional arrays of the same length."
            )
        backwards = np.concatenate([reference[::-1], self._past])
        self._past = backwards[: self._memory].copy()
        return self._adapt(desired, backwards)

    def _checked(self, values: ArrayLike) -> Signal:
        signal = np.asarray(values)
        if signal.dtype.kind not in ("fiuc" if self._takes_complex else "fiu"):
            raise InputError(
                f"{self.name} cannot filter {signal.dtype.name}. Pass real numbers; only 'lms' "
                "takes complex ones."
            )
        signal = signal.astype(np.result_type(signal, np.float64), copy=False)
        return np.where(np.isfinite(signal), signal, 0)

    def _adapt(self, desired: Signal, reference: Signal) -> Signal:
        peaks = np.maximum.accumulate(np.maximum(np.abs(desired), self._peak))
        self._peak = peaks[-1] if len(peaks) else self._peak
        self.steps = np.zeros(len(desired))
        block = Block(desired, reference, DIVERGED * peaks, np.empty_like(desired), self.steps)
        done = self._run(block, 0)
        while done < len(desired):
            if not self.diverged:
                message = (
                    f"{self.name} diverged, and starts again from zero. Lower its step or "
                    "max_step, or raise its regularization."
                )
                warnings.warn(message, DivergenceWarning, stacklevel=3)
            self.diverged = True
            self._restart()
            block.error[done] = desired[done]
            done = self._run(block, done + 1)
        return block.error

    def _run(self, block: Block, start: int) -> int:
        """Adapt from sample `start`. Returns the block's length, or the sample that diverged."""
        loop, arguments = self._kernel(block)
        return loop(*arguments, block, start)

    @abstractmethod
    def _restart(self) -> None:
        """Set the weights and the step's own state to their first values."""

    @abstractmethod
    def _kernel(self, block: Block) -> tuple[Entry, tuple[Any, ...]]:
        """The loop, and its arguments before the block and the sample to start from."""


def loop_of(adaptive: AdaptiveFilter, block: Block) -> tuple[Entry, tuple[Any, ...]]:
    """What the compiler must know of a filter."""
    return adaptive._kernel(block)

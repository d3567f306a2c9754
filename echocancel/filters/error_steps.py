"""Steps from the error's size or autocorrelation: Zipf (2011), sections 3.4 to 3.7 and 4.3.

Where a step is a recursion, the parameter `step` is its first value.
"""

import math
from typing import NamedTuple

from ..compiled.kernels import inline
from .parameters import REGULARIZATION, STABLE, UNCAPPED, PerTap, Share
from .step_filter import Sample

TINY = 1e-30


class Kwong(NamedTuple):
    """Zipf (3.40)"""

    alpha: float = Share(0.97)
    gamma: float = PerTap(0.05)
    step: float = 0.0
    max_step: float = STABLE

    @inline
    def rule(self, s: Sample) -> float:
        return self.alpha * s.last_step + self.gamma * s.errors[1] ** 2


class Nakanishi(NamedTuple):
    """Zipf (3.41), corrected"""

    # As printed, 1 - e²max / (α e²) is negative for all but the largest errors. We read it as the
    # damped form 1 - exp(-α e² / e²max), which rises from 0 to 1; the original was not at hand.
    alpha: float = 100.0
    step: float = STABLE
    max_step: float = STABLE

    @inline
    def rule(self, s: Sample) -> float:
        s.q[0] = max(s.q[0], s.errors[0] ** 2)
        return self.step * (1 - math.exp(-self.alpha * s.errors[0] ** 2 / (s.q[0] + TINY)))


class Costa(NamedTuple):
    """Zipf (3.42)"""

    alpha: float = Share(0.99)
    gamma: float = PerTap(0.1)
    input_power: float = 1.0
    step: float = 0.0
    max_step: float = STABLE

    @inline
    def rule(self, s: Sample) -> float:
        excess = s.energy / (len(s.w) * self.input_power + TINY) - 1
        return self.alpha * s.last_step + self.gamma * excess * s.errors[0] ** 2


class Npvss(NamedTuple):
    """Benesty; Zipf (3.43), (3.44)"""

    noise_power: float = 0.01
    lambda_: float = Share(0.99)
    max_step: float = UNCAPPED
    regularization: float = REGULARIZATION

    @inline
    def rule(self, s: Sample) -> float:
        s.q[0] = self.lambda_ * s.q[0] + (1 - self.lambda_) * s.errors[0] ** 2
        share = 1 - math.sqrt(self.noise_power / (s.q[0] + TINY))
        return share / (s.energy + self.regularization + TINY)


class Aboulnasr(NamedTuple):
    """Zipf (3.45), (3.46)"""

    alpha: float = Share(0.97)
    beta: float = Share(0.99)
    gamma: float = PerTap(500)
    step: float = 0.0
    max_step: float = STABLE

    @inline
    def rule(self, s: Sample) -> float:
        step = self.alpha * s.last_step + self.gamma * s.p[0] ** 2
        s.p[0] = self.beta * s.p[0] + (1 - self.beta) * s.errors[0] * s.errors[1]
        return step


class Ap1(NamedTuple):
    """Zipf (4.10), (4.11)"""

    alpha: float = Share(0.97)
    beta: float = Share(0.99)
    gamma: float = PerTap(2, 2)
    step: float = 0.0
    max_step: float = STABLE

    @inline
    def rule(self, s: Sample) -> float:
        step, lags = self.alpha * s.last_step + self.gamma * s.p[0], 0.0
        for i in range(1, len(s.w) + 1):
            lags += (s.errors[0] * s.errors[i]) ** 2
        s.p[0] = self.beta * s.p[0] + (1 - self.beta) * lags
        return step


class Kim(NamedTuple):
    """Zipf (3.50), (3.51), corrected"""

    # The conditions of (3.51) are printed with μ(n), which they define. They test μ'(n).
    alpha: float = Share(0.99, low=1e-6)
    step: float = STABLE
    max_step: float = STABLE

    @inline
    def rule(self, s: Sample) -> float:
        wanted = self.max_step * (abs(s.errors[1]) + TINY) / (abs(s.last_desired) + TINY)
        return min(max(wanted, self.alpha * s.last_step), s.last_step / self.alpha)


class Gollamudi(NamedTuple):
    """Zipf (3.52)"""

    # (3.52) is the step of set-membership NLMS, so it is divided by xᵀx.
    gamma: float = 0.1
    max_step: float = UNCAPPED
    regularization: float = REGULARIZATION

    @inline
    def rule(self, s: Sample) -> float:
        share = 1 - self.gamma / (abs(s.errors[0]) + TINY)
        return share / (s.energy + self.regularization + TINY)


class Ramadan(NamedTuple):
    """Zipf (3.53) to (3.55)"""

    alpha: float = Share(0.1)
    window: int = 20  # L
    step: float = 0.5
    max_step: float = STABLE
    regularization: float = REGULARIZATION

    @inline
    def rule(self, s: Sample) -> float:
        s.q[0] += s.errors[0] ** 2
        recent = 0.0
        for age in range(self.window):
            recent += s.errors[age] ** 2
        norm = self.alpha * s.q[0] + (1 - self.alpha) * s.energy + self.regularization
        return self.step * recent / (norm + TINY)

"""Steps from the gradient of the squared error: Zipf (2011), sections 3.3 and 4.2.

Where a step is a recursion, the parameter `step` is its first value.
"""

from typing import NamedTuple

from ..compiled.kernels import inline
from .parameters import REGULARIZATION, STABLE, UNCAPPED, PerTap, Share
from .step_filter import Sample

TINY = 1e-30


class Richards(NamedTuple):
    """Zipf (3.6), (3.7)"""

    beta: float = Share(0.9)
    gamma: float = PerTap(20)
    max_step: float = STABLE

    @inline
    def rule(self, s: Sample) -> float:
        for i in range(len(s.w)):
            s.steps[i] = self.gamma * s.g[i] ** 2
            s.g[i] = self.beta * s.g[i] + (1 - self.beta) * s.errors[0] * s.x[i]
        return 0.0


class Mathews(NamedTuple):
    """Zipf (3.10)"""

    rho: float = PerTap(1e-4, 2)  # More can zero the step before slow modes are learned.
    step: float = PerTap(0.1)
    max_step: float = STABLE

    @inline
    def rule(self, s: Sample) -> float:
        overlap = 0.0
        for i in range(len(s.w)):
            overlap += s.x[i + 1] * s.x[i]
        return s.last_step + self.rho * s.errors[0] * s.errors[1] * overlap


class Ang(NamedTuple):
    """Zipf (3.14), (3.15)"""

    alpha: float = Share(0.9)
    rho: float = PerTap(1e-4, 2)
    step: float = PerTap(0.1)
    max_step: float = STABLE

    @inline
    def rule(self, s: Sample) -> float:
        overlap = 0.0
        for i in range(len(s.w)):
            s.g[i] = self.alpha * s.g[i] + s.errors[1] * s.x[i + 1]  # ψ
            overlap += s.x[i] * s.g[i]
        return s.last_step + self.rho * s.errors[0] * overlap


class Farhang(NamedTuple):
    """Zipf (3.16), (3.17)"""

    # The thesis leaves open how the mean ε is taken: here over the past, with the weight `beta`.
    # A step that is only ever multiplied would never return from zero, hence `min_step`.
    delta: float = 0.003
    beta: float = Share(0.99)
    step: float = PerTap(0.1)
    min_step: float = PerTap(0.02)
    max_step: float = STABLE

    @inline
    def rule(self, s: Sample) -> float:
        for i in range(len(s.w)):
            gradient, last_gradient = s.errors[0] * s.x[i], s.errors[1] * s.x[i + 1]
            s.g[i] = self.beta * s.g[i] + (1 - self.beta) * gradient**2  # ε
            factor = 1 + self.delta * gradient * last_gradient / (s.g[i] + TINY)
            s.steps[i] = max(factor * s.steps[i], self.min_step)
        return 0.0


class Okello(NamedTuple):
    """Zipf (3.18), (3.19)"""

    alpha: float = Share(0.97)
    beta: float = Share(0.9)
    sigma: float = PerTap(0.01, 2)
    max_step: float = STABLE

    @inline
    def rule(self, s: Sample) -> float:
        strength = 0.0
        for i in range(len(s.w)):
            s.g[i] = self.beta * s.g[i] + s.errors[0] * s.x[i]
            strength += s.g[i] ** 2
        return self.alpha * s.last_step + self.sigma * strength


class Shin(NamedTuple):
    """Zipf (3.38), (3.39)"""

    # (3.39) is the step of an affine projection of order 1, so it is divided by xᵀx.
    alpha: float = Share(0.99)
    c: float = PerTap(0.001)
    step: float = 1.0
    max_step: float = UNCAPPED
    regularization: float = REGULARIZATION

    @inline
    def rule(self, s: Sample) -> float:
        energy, strength = s.energy + self.regularization + TINY, 0.0
        for i in range(len(s.w)):
            s.g[i] = self.alpha * s.g[i] + (1 - self.alpha) * s.errors[0] * s.x[i] / energy  # p
            strength += s.g[i] ** 2
        return self.step * strength / (strength + self.c + TINY) / energy


class Shan(NamedTuple):
    """Zipf (4.1), (4.4); (4.3) if original"""

    alpha: float = PerTap(5)
    lambda_: float = Share(0.9)
    original: bool = False  # As published, it stops adapting while the mean gradient is negative.
    max_step: float = STABLE

    @inline
    def rule(self, s: Sample) -> float:
        mean = 0.0
        for i in range(len(s.w)):
            mean += s.x[i] / len(s.w)  # (4.2)
        s.p[0] = self.lambda_ * s.p[0] + (1 - self.lambda_) * s.errors[0] * mean
        return self.alpha * (s.p[0] if self.original else abs(s.p[0]))

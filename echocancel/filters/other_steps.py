"""Steps from the coefficients, the optimal step or the noise: Zipf (2011), sections 3.8 to 3.10."""

from typing import NamedTuple

from ..compiled.kernels import inline
from .parameters import REGULARIZATION, STABLE, UNCAPPED, PerTap, Share
from .step_filter import Sample

TINY = 1e-30


class Rohani(NamedTuple):
    """Zipf (3.56)"""

    beta: float = PerTap(0.1)
    step: float = PerTap(0.05)
    max_step: float = STABLE

    @inline
    def rule(self, s: Sample) -> float:
        for i in range(len(s.w)):
            s.steps[i] = self.beta * abs(s.w[i]) + self.step
        return 0.0


class Ipnlms(NamedTuple):
    """Benesty; Zipf (3.57) to (3.62)"""

    alpha: float = Share(-0.5, low=-1)
    step: float = 0.2
    max_step: float = UNCAPPED
    regularization: float = PerTap(REGULARIZATION)

    @inline
    def rule(self, s: Sample) -> float:
        taps, size, energy = len(s.w), 0.0, self.regularization + TINY
        for i in range(taps):
            size += abs(s.w[i])
        for i in range(taps):
            # (3.59) is 0/0 while all weights are zero. Then the taps share alike.
            share = abs(s.w[i]) / size if size > 0 else 1 / taps
            s.steps[i] = ((1 - self.alpha) / taps + (1 + self.alpha) * share) / 2
            energy += s.steps[i] * s.x[i] ** 2
        for i in range(taps):
            s.steps[i] *= self.step / energy
        return 0.0


class YanBin(NamedTuple):
    """Zipf (3.64) to (3.66)"""

    alpha: float = Share(0.01)
    beta: float = Share(0.01)
    max_step: float = PerTap(0.1)  # a/b itself stays near 1 / tr R, however small the error

    @inline
    def rule(self, s: Sample) -> float:
        s.p[0] = (1 - self.alpha) * s.p[0] + self.alpha * s.errors[1] ** 2  # a
        s.q[0] = (1 - self.beta) * s.q[0] + self.beta * s.errors[0] ** 2 * s.energy  # b
        return s.p[0] / (s.q[0] + TINY)


class Wei(NamedTuple):
    """Zipf (3.76), (3.77)"""

    alpha: float = PerTap(0.05)  # α_f
    beta: float = Share(0.01)
    gamma: float = 20.0
    noise_power: float = 0.01
    max_step: float = STABLE

    @inline
    def rule(self, s: Sample) -> float:
        step = self.alpha * (1 + self.gamma * s.p[0])
        s.p[0] += self.beta * ((s.errors[0] ** 2 - self.noise_power) / 2 - s.p[0])  # λ
        return step

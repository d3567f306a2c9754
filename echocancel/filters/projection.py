"""The affine projection family: Ferrer, de Diego and Gonzalez, doi 10.1109/OJSP.2023.3340106.

With X the last N input vectors and e their errors, each algorithm updates `w += X c`. A rule finds
the vector c from e and R = XᵀX alone, and returns its step. Equation numbers are the paper's.
"""

from typing import NamedTuple

from ..compiled.kernels import inline
from .base import Signal
from .parameters import REGULARIZATION, UNCAPPED, PerTap, Share

TINY = 1e-300  # 0/0 is no step


class Projection(NamedTuple):
    e: Signal
    r: Signal
    c: Signal
    work: Signal  # N by N
    p: Signal  # AP2's running averages, one number each
    q: Signal
    last_error: Signal


class VssApl(NamedTuple):
    """Ferrer (6), (23)"""

    order: int = 4
    regularization: float = REGULARIZATION

    @inline
    def rule(self, s: Projection) -> float:
        energy = projected = 0.0
        for i in range(len(s.e)):
            energy += s.e[i] ** 2
            for j in range(len(s.e)):
                projected += s.e[i] * s.r[i, j] * s.e[j]  # ‖X e‖²
        denominator = projected + self.regularization * energy
        step = energy / denominator if denominator > TINY else 0.0
        for i in range(len(s.e)):
            s.c[i] = step * s.e[i]
        return step


class AplI(NamedTuple):
    """Ferrer (6), (12)"""

    order: int = 4
    regularization: float = REGULARIZATION  # It enters as in (23). With 0 this is (12) as printed.

    @inline
    def rule(self, s: Projection) -> float:
        projected = twice_projected = 0.0
        for i in range(len(s.e)):
            row = 0.0
            for j in range(len(s.e)):
                row += s.r[i, j] * s.e[j]
            projected += s.e[i] * row  # ‖X e‖²
            twice_projected += row**2  # ‖XᵀX e‖²
        denominator = twice_projected + self.regularization * projected
        step = projected / denominator if denominator > TINY else 0.0
        for i in range(len(s.e)):
            s.c[i] = step * s.e[i]
        return step


class Apl(NamedTuple):
    """Ferrer (6)"""

    order: int = 4
    step: float = PerTap(0.05)

    @inline
    def rule(self, s: Projection) -> float:
        for i in range(len(s.e)):
            s.c[i] = self.step * s.e[i]
        return self.step


class Ap(NamedTuple):
    """Ozeki and Umeda; Ferrer (5)"""

    order: int = 4
    step: float = 1.0
    regularization: float = REGULARIZATION

    @inline
    def rule(self, s: Projection) -> float:
        """Solves (R + δI) c = μ e by elimination."""
        order, a, c = len(s.e), s.work, s.c
        for i in range(order):
            c[i] = self.step * s.e[i]
            for j in range(order):
                a[i, j] = s.r[i, j]
            a[i, i] += self.regularization
        for i in range(order):
            # The inverse pivot. A vector that adds no new direction is left out.
            a[i, i] = 1 / a[i, i] if a[i, i] > 1e-12 * s.r[i, i] + TINY else 0.0
            for below in range(i + 1, order):
                factor = a[below, i] * a[i, i]
                c[below] -= factor * c[i]
                for j in range(i + 1, order):
                    a[below, j] -= factor * a[i, j]
        for i in range(order - 1, -1, -1):
            for j in range(i + 1, order):
                c[i] -= a[i, j] * c[j]
            c[i] *= a[i, i]
        return self.step


class Nlms(NamedTuple):
    """Nagumo and Noda; Ferrer (3)"""

    step: float = 1.0
    regularization: float = REGULARIZATION

    @inline
    def rule(self, s: Projection) -> float:
        energy = s.r[0, 0] + self.regularization
        step = self.step / energy if energy > TINY else 0.0
        s.c[0] = step * s.e[0]
        return step


class Ap2(NamedTuple):
    """Zipf (3.45), (4.15) to (4.17)"""

    # "Algoritmo Proposto #2", not affine projection of order 2. The thesis applies each step one
    # sample later, which overshoots at the onset of speech; here it meets its own input vector.
    beta: float = Share(0.99)
    max_step: float = UNCAPPED
    regularization: float = REGULARIZATION

    @inline
    def rule(self, s: Projection) -> float:
        e, energy = s.e[0], s.r[0, 0] + self.regularization
        s.p[0] = self.beta * s.p[0] + (1 - self.beta) * e * s.last_error[0]
        s.q[0] = self.beta * s.q[0] + (1 - self.beta) * e**2
        s.last_error[0] = e
        share = (s.p[0] / (s.q[0] + TINY)) ** 2
        step = min(share / energy, self.max_step) if energy > TINY else 0.0
        s.c[0] = step * e
        return step

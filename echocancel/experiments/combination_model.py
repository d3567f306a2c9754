"""The theory of two combined LMS filters, after Trump (2013), section 3.2.

Our copy of the chapter has lost its equations. These follow its text: input vectors are
independent and steps small, so the weight errors decouple in the eigenvectors of R. For mode m,

    Kₖₗ(n+1) = (1 - μₖλₘ)(1 - μₗλₘ) Kₖₗ(n) + μₖ μₗ λₘ (Jmin + Jₖₗ)      Jₖₗ = Σ λₘ Kₖₗ

and the best mixture is λ = (J₂₂ - J₁₂) / (J₁₁ - 2 J₁₂ + J₂₂). The text leaves the Jₖₗ beside
Jmin out. Without it both errors would fall along one line, and some λ would cancel them at once.
"""

from typing import NamedTuple

import numpy as np

from ..filters.base import Signal


class Prediction(NamedTuple):
    excess: Signal
    deviation: Signal  # E‖w - w°‖²
    mixing: Signal
    fast_excess: Signal
    slow_excess: Signal
    final_covariance: Signal  # The covariance of the combination's weight error.


def predict(
    r: Signal, optimum: Signal, least_mse: float, steps: tuple[float, float], samples: int
) -> Prediction:
    """`r` is E[x* xᵀ]. Both filters start from zero."""
    eigenvalues, vectors = np.linalg.eigh(r)
    first = np.abs(vectors.conj().T @ optimum) ** 2

    def modes(a: float, b: float) -> Signal:
        decay = (1 - a * eigenvalues) * (1 - b * eigenvalues)
        k = np.tile(first, (samples, 1))
        for n in range(samples - 1):
            k[n + 1] = decay * k[n] + a * b * eigenvalues * (least_mse + k[n] @ eigenvalues)
        return k

    fast, slow = steps
    k11, k12, k22 = modes(fast, fast), modes(fast, slow), modes(slow, slow)
    j11, j12, j22 = (k @ eigenvalues for k in (k11, k12, k22))
    mixing = (j22 - j12) / (j11 - 2 * j12 + j22 + 1e-15)
    mix = mixing[:, None]
    k = mix**2 * k11 + 2 * mix * (1 - mix) * k12 + (1 - mix) ** 2 * k22
    covariance = vectors * k[-1] @ vectors.conj().T
    return Prediction(k @ eigenvalues, k.sum(axis=1), mixing, j11, j22, covariance)

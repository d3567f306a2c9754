"""The stochastic models of Zipf (2011): each algorithm's mean step, and the error that follows.

The thesis's models of Aboulnasr, AP1 and AP2 keep the terms that hold the noise power, and leave
out most products of two excess errors. Those rule the start. With `complete` they are put back,
by the moment theorem for Gaussian errors.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from scipy.linalg import toeplitz

from ..filters.base import Signal
from .trials import Scenario


@dataclass
class Moments:
    """At sample n."""

    noise: float
    r: Signal  # R
    lagged: Signal  # [i] is E[x(n) x(n-i)ᵀ]
    mean: Signal  # E[w - w°]
    k: Signal  # K
    complete: bool

    @property
    def excess(self) -> float:
        return self.correlation(0)

    @property
    def gradient(self) -> Signal:
        return -self.r @ self.mean  # p - R E[w]

    def correlation(self, lag: int) -> float:
        """Of the excess error."""
        return float(np.sum(self.lagged[lag] * self.k))

    @property
    def squared_mse(self) -> float:
        return self.noise**2 + 2 * self.noise * self.excess + self.complete * self.excess**2


Steps: TypeAlias = Iterator[float]  # E[μ(n)], from the moments as they stand at each n


def lms(m: Moments, step: float) -> Steps:
    while True:
        yield step


def okello(m: Moments, alpha: float, beta: float, sigma: float) -> Steps:
    step, strength, g = 0.0, 0.0, np.zeros_like(m.mean)
    while True:
        power = (m.noise + m.excess) * float(np.trace(m.r))  # (3.26)
        strength = beta**2 * strength + 2 * beta * float(m.gradient @ g) + power  # (3.25)
        g = beta * g + m.gradient  # (3.28)
        step = alpha * step + sigma * strength  # (3.22)
        yield step


def wei(m: Moments, alpha: float, beta: float, gamma: float, noise_power: float) -> Steps:
    variable = 0.0
    while True:
        excess = m.noise + m.excess - noise_power
        yield alpha + variable  # (3.88)
        variable = (1 - beta) * variable + alpha * beta * gamma / 2 * excess  # (3.86)


def shan(m: Moments, alpha: float, lambda_: float) -> Steps:
    g = 0.0
    while True:
        g = lambda_ * g + (1 - lambda_) * float(m.gradient.mean())  # (4.7), (4.8)
        yield alpha * abs(g)  # (4.9)


def _p_squared(m: Moments, beta: float) -> Steps:
    """E[p²], eq. (A.26)."""
    variance = mean = 0.0
    while True:
        spread = m.squared_mse + 2 * beta * m.noise * m.correlation(2)
        if m.complete:
            c = m.correlation
            spread += c(1) ** 2 + 2 * beta * (c(1) ** 2 + c(0) * c(2))
            mean = beta * mean + (1 - beta) * c(1)
        variance = beta**2 * variance + (1 - beta) ** 2 * spread
        yield variance + mean**2


def aboulnasr(m: Moments, alpha: float, beta: float, gamma: float) -> Steps:
    step = 0.0
    for p_squared in _p_squared(m, beta):
        yield step
        step = alpha * step + gamma * p_squared  # (3.47)


def ap1(m: Moments, alpha: float, beta: float, gamma: float) -> Steps:
    step = p = 0.0
    while True:
        lags, rk = range(1, len(m.mean) + 1), m.r @ m.k
        extra = [2 * m.correlation(i) ** 2 if m.complete else np.sum(rk * rk.T) for i in lags]
        p = beta * p + (1 - beta) * (len(lags) * m.squared_mse + float(np.sum(extra)))  # (B.13)
        yield step
        step = alpha * step + gamma * p  # (4.12)


def ap2(m: Moments, beta: float) -> Steps:
    weight = excess = spread = 0.0
    for p_squared in _p_squared(m, beta):
        weight = beta * weight + (1 - beta)
        excess = beta * excess + (1 - beta) * m.excess
        spread = beta**2 * spread + (1 - beta) ** 2 * 2 * m.squared_mse
        q_squared = (weight * m.noise + excess) ** 2 - (not m.complete) * excess**2 + spread
        yield p_squared / q_squared / float(np.trace(m.r))  # (4.18), (4.19)


MODELS: dict[str, Callable[..., Steps]] = {
    model.__name__: model for model in (lms, okello, aboulnasr, wei, shan, ap1, ap2)
}
INCOMPLETE = ("aboulnasr", "ap1", "ap2")


def predict(
    name: str,
    scenario: Scenario,
    complete: bool = False,
    max_step: float = np.inf,
    **parameters: Any,
) -> tuple[Signal, Signal]:
    """The MSE and the mean step, with E[μ²] taken as E²[μ], eq. (3.1)."""
    taps, plant = len(scenario.plant), scenario.plant
    wide = toeplitz(scenario.autocorrelation(2 * taps + 2))
    lagged = np.array([wide[:taps, lag : lag + taps] for lag in range(taps + 2)])
    r = lagged[0]
    m = Moments(scenario.noise_power, r, lagged, -plant, np.outer(plant, plant), complete)
    mse, steps = np.zeros((2, scenario.samples))
    for n, step in zip(range(scenario.samples), MODELS[name](m, **parameters), strict=False):
        mu = steps[n] = min(step, max_step)
        mse[n] = m.noise + m.excess  # (3.3)
        m.mean = m.mean + mu * m.gradient  # (3.2)
        m.k = m.k - mu * (r @ m.k + m.k @ r) + mu**2 * (r * mse[n] + 2 * r @ m.k @ r)  # (3.4)
    return mse, steps

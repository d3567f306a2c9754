"""The adaptive line enhancer of Trump (2013), with the theory over the simulation.

The printed steps, 0.5 and less, make LMS diverge on this input. We divide them by tr R.
"""

from typing import Any

import numpy as np
from scipy.linalg import toeplitz

from ..filters.base import Signal
from .combination_model import predict
from .report import THEORY, Report, Setup, db, gap_db
from .trials import mean_over
from .trump import TOLERANCE_DB, TRIALS, draw, pair

TAPS, DELAY, LAGS = 16, 10, 32
SETTLED = 4000  # the last samples, whose spectrum is taken


def line_enhancer(setup: Setup, report: Report) -> None:
    """Section 6.3: three sines in noise, and the Capon spectrum of the output."""
    with report.figure("Trump, figures 13 to 16: the line enhancer", 2, 4) as axes:
        _case(setup, report, axes[0], {0.1: 1, 0.25: 0.5, 0.4: 1}, 1.0, (0.5, 0.05))
        _case(setup, report, axes[1], {0.1: 1, 0.2: 1, 0.4: 1}, 10.0, (0.5, 0.005))


def _case(
    setup: Setup,
    report: Report,
    panels: Any,
    sines: dict[float, float],
    noise: float,
    printed: tuple[float, float],
) -> None:
    title, samples = f"Line enhancer, noise {noise:g}", SETTLED + round(200 / printed[1])
    lags = np.arange(TAPS + DELAY + LAGS)
    rx = noise * (lags == 0) + sum(
        a**2 / 2 * np.cos(2 * np.pi * f * lags) for f, a in sines.items()
    )
    wide, cross = toeplitz(rx), rx[DELAY : DELAY + TAPS]
    r = wide[:TAPS, :TAPS]
    optimum, steps = np.linalg.solve(r, cross), (printed[0] / np.trace(r), printed[1] / np.trace(r))

    def trial(rng: np.random.Generator) -> list[Signal]:
        n = np.arange(samples + DELAY)
        x = np.sqrt(noise) * rng.standard_normal(len(n))
        x += sum(a * np.cos(2 * np.pi * (f * n + rng.random())) for f, a in sines.items())
        f = pair(TAPS, steps)
        y = x[DELAY:] - f.process(x[DELAY:], x[:samples])
        late = y[-SETTLED:]
        correlation = np.array([late[k:] @ late[: SETTLED - k] for k in range(LAGS)]) / SETTLED
        return [(y - np.convolve(x, optimum)[:samples]) ** 2, f.mixing, correlation]

    excess, mixing, measured = mean_over(trial, setup.trials or TRIALS, setup.seed)
    theory = predict(r, optimum, rx[0] - cross @ optimum, steps, samples)
    moments = np.outer(optimum, optimum) + theory.final_covariance
    predicted = np.array([np.sum(moments * wide[:TAPS, k : k + TAPS]) for k in range(LAGS)])

    draw(report, panels, title, excess, mixing, theory)
    panels[2].set(title=title, xlabel="lag", ylabel="the output's correlation")
    report.line(panels[2], "simulation", lags[:LAGS], measured)
    report.line(panels[2], "theory", lags[:LAGS], predicted, **THEORY)
    panels[3].set(title=title, xlabel="frequency (cycles per sample)", ylabel="Capon spectrum (dB)")
    frequencies = np.linspace(0, 0.5, 201)
    heard, simulated, expected = (capon(c, frequencies) for c in (rx[:LAGS], measured, predicted))
    report.line(panels[3], "input", frequencies, db(heard), color="0.6")
    report.line(panels[3], "output, simulation", frequencies, db(simulated))
    report.line(panels[3], "output, theory", frequencies, db(expected), **THEORY)
    gap, gain = gap_db(simulated, expected, len(frequencies)), db(np.median(heard / simulated))
    report.claim(
        f"{title}: the theory follows the output's spectrum (within {TOLERANCE_DB:g} dB)",
        f"greatest gap {gap:.1f} dB; the noise between the lines falls by {gain:.0f} dB",
        gap < TOLERANCE_DB,
    )


def capon(correlation: Signal, frequencies: Signal) -> Signal:
    """Power against frequency in cycles per sample, 1 / (aᴴ R⁻¹ a)."""
    a = np.exp(2j * np.pi * np.outer(np.arange(len(correlation)), frequencies))
    return np.asarray(1 / np.sum(a.conj() * np.linalg.solve(toeplitz(correlation), a), axis=0).real)

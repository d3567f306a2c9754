"""The adaptive line enhancer of Trump (2013), with the theory over the simulation.

The printed steps, 0.5 and less, make LMS diverge on this input. We divide them by tr R.

Figures 14 and 15 are of a "second example", whose settings the text does not give. Its second
convergence, from sample 500 to 1500, needs the slow step of the last example, so we take that.
"""

from typing import Any

import numpy as np
from scipy.linalg import toeplitz

from ..filters.base import Signal
from .combination_model import Prediction, predict
from .report import THEORY, Report, Setup, db, gap_db
from .trials import mean_over
from .trump import TOLERANCE_DB, TRIALS, draw, pair

TAPS = 16
DELAY = 10
LAGS = 32
SETTLED = 4000  # The spectrum is taken of so many samples at the end.
SMOOTHING = 0.001  # Of the averages in λ. At 0.01, its own noise rules the excess error.
SECOND_CONVERGENCE = 500, 1500  # The samples between which the text has it.


def line_enhancer(setup: Setup, report: Report) -> None:
    """Section 6.3: three sines in noise, and the Capon spectrum of the output."""
    unequal, equal = {0.1: 1, 0.25: 0.5, 0.4: 1}, {0.1: 1.0, 0.2: 1.0, 0.4: 1.0}
    with report.figure("Trump, figures 13 to 16: the line enhancer", 3, 4) as axes:
        _case(setup, report, axes[0], "Figure 13", unequal, 1.0, (0.5, 0.05))
        second = _case(setup, report, axes[1], "Figure 14", unequal, 1.0, (0.5, 0.005))
        axes[1, 0].clear()  # Figure 15 shows only the start of that curve.
        _second_convergence(report, axes[1, 0], *second)
        _case(setup, report, axes[2], "Figure 16", equal, 10.0, (0.5, 0.005))


def _case(
    setup: Setup,
    report: Report,
    panels: Any,
    title: str,
    sines: dict[float, float],
    noise: float,
    printed: tuple[float, float],
) -> tuple[Signal, Prediction]:
    """Returns the simulated excess error, and the theory."""
    samples = SETTLED + round(200 / printed[1])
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
        f = pair(TAPS, steps, SMOOTHING)
        y = x[DELAY:] - f.process(x[DELAY:], x[:samples])
        late = y[-SETTLED:]
        correlation = np.array([late[k:] @ late[: SETTLED - k] for k in range(LAGS)]) / SETTLED
        return [(y - np.convolve(x, optimum)[:samples]) ** 2, f.mixing, correlation]

    excess, mixing, measured = mean_over(trial, setup.trials or TRIALS, setup.seed)
    theory = predict(r, optimum, rx[0] - cross @ optimum, steps, samples)
    moments = np.outer(optimum, optimum) + theory.final_covariance
    predicted = np.array([np.sum(moments * wide[:TAPS, k : k + TAPS]) for k in range(LAGS)])

    draw(report, panels, title, excess, mixing, theory)
    panels[2].set(title=title, xlabel="lag", ylabel="correlation")
    report.line(panels[2], "input", lags[:LAGS], rx[:LAGS], color="0.6")
    report.line(panels[2], "output, simulation", lags[:LAGS], measured)
    report.line(panels[2], "output, theory", lags[:LAGS], predicted, **THEORY)
    deviation = float(np.abs(measured - predicted).max() / predicted[0])
    report.claim(
        f"{title}: the theory follows the output's correlation (within a tenth of its power)",
        f"greatest gap {deviation:.1%}",
        deviation < 0.1,
    )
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
    return excess, theory


def _second_convergence(report: Report, panel: Any, excess: Signal, theory: Prediction) -> None:
    """Figure 15: the fast filter's plateau, until the slow one passes it."""
    first, last = SECOND_CONVERGENCE
    shown = slice(2 * last)
    panel.set(title="Figure 15", ylabel="excess MSE (dB)")
    report.power(panel, "simulation", excess[shown])
    report.power(panel, "theory", theory.excess[shown], **THEORY)
    report.power(panel, "fast filter alone, theory", theory.fast_excess[shown], linestyle=":")
    report.power(panel, "slow filter alone, theory", theory.slow_excess[shown], linestyle=":")
    passes = int(np.flatnonzero(theory.slow_excess > theory.fast_excess)[-1]) + 1
    early, plateau, late = (db(excess[n - 100 : n].mean()) for n in (200, first, last))
    report.claim(
        f"Figure 15: a plateau, and a second convergence from about sample {first} to {last}",
        f"{early:.1f} dB at sample 200, {plateau:.1f} at {first} and {late:.1f} at {last}; the "
        f"slow filter passes the fast one at {passes}",
        abs(passes - first) < first / 5 and abs(early - plateau) < plateau - late,
    )


def capon(correlation: Signal, frequencies: Signal) -> Signal:
    """Power against frequency in cycles per sample, 1 / (aᴴ R⁻¹ a)."""
    a = np.exp(2j * np.pi * np.outer(np.arange(len(correlation)), frequencies))
    return np.asarray(1 / np.sum(a.conj() * np.linalg.solve(toeplitz(correlation), a), axis=0).real)

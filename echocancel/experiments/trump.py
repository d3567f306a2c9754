"""System identification and beamforming from Trump (2013), with the theory over the simulation."""

from typing import Any

import numpy as np
from scipy.linalg import null_space

from ..filters import Combination, create
from ..filters.base import Signal
from .combination_model import Prediction, predict
from .report import THEORY, Report, Setup, db, gap_db, listing
from .trials import Scenario, mean_over

TRIALS = 100
TOLERANCE_DB = 3.0
SMOOTHING = 0.01  # The averages in λ move by this share. The chapter's own value is lost.

# Echo path model 1: ITU-T Recommendation G.168, Annex D, section D.2.
G168_PATH = 1.39e-5 * np.array([
    -436, -829, -2797, -4208, -17968, -11215, 46150, 34480, -10427, 9049, -1309, -6320, 390, -8191,
    -1751, -6051, -3796, -4055, -3948, -2557, -3372, -1808, -2259, -1300, -1098, -618, -340, -61,
    323, 419, 745, 716, 946, 880, 1014, 976, 1033, 1091, 1053, 1042, 794, 831, 899, 716, 390, 313,
    304, 304, 73, -119, -109, -176, -359, -407, -512, -580, -704, -618, -685, -791, -772, -820,
    -839, -724,
])  # fmt: skip


def pair(taps: int, steps: tuple[float, float], smoothing: float = SMOOTHING) -> Combination:
    fast, slow = (create("lms", taps, step=step) for step in steps)
    return Combination(fast, slow, smoothing=smoothing)


def draw(
    report: Report, panels: Any, title: str, excess: Signal, mixing: Signal, theory: Prediction
) -> None:
    panels[0].set(title=title, ylabel="excess MSE (dB)")
    report.power(panels[0], "simulation", excess)
    report.power(panels[0], "theory", theory.excess, **THEORY)
    report.power(
        panels[0], "fast filter alone, theory", theory.fast_excess, color="C1", linestyle=":"
    )
    report.power(
        panels[0], "slow filter alone, theory", theory.slow_excess, color="C2", linestyle=":"
    )
    panels[1].set(title=title, ylabel="λ", ylim=(-0.5, 2))
    report.curve(panels[1], "simulation", mixing)
    report.curve(panels[1], "theory", theory.mixing, **THEORY)
    gap = gap_db(excess, theory.excess)
    report.claim(
        f"{title}: the theory follows the simulated excess error (within {TOLERANCE_DB:g} dB)",
        f"greatest gap {gap:.1f} dB",
        gap < TOLERANCE_DB,
    )


def _claim_mixing(report: Report, title: str, mixing: Signal, theory: Prediction) -> None:
    early, late = np.median(mixing[50 : len(mixing) // 20]), mixing[-len(mixing) // 10 :].mean()
    report.claim(
        f"{title}: λ starts near 1, and ends slightly below 0",
        f"{early:.2f}, then {late:.2f} (theory {theory.mixing[-1]:.2f})",
        abs(early - 1) < 0.3 and -0.3 < late < 0,
    )


def identification(setup: Setup, report: Report) -> None:
    """Section 6.1: identifying G.168's echo path 1.

    The steps and the noise are lost from our copy. We take 0.005 and 0.0005, and 0.001.
    """
    scenario, steps, every = Scenario(G168_PATH, 20_000, 1e-3), (0.005, 0.0005), 200

    def trial(rng: np.random.Generator) -> list[Signal]:
        x, output, noise = scenario.signals(rng)
        f, parts = pair(64, steps), []
        for start in range(0, len(x), every):
            span, deviation = slice(start, start + every), np.sum((f.weights - G168_PATH) ** 2)
            error = f.process(output[span] + noise[span], x[span])
            parts.append([(error - noise[span]) ** 2, f.mixing, [deviation]])
        return [np.concatenate(curve) for curve in zip(*parts, strict=True)]

    excess, mixing, deviation = mean_over(trial, setup.trials or TRIALS, setup.seed)
    theory = predict(np.eye(64), G168_PATH, scenario.noise_power, steps, scenario.samples)
    with report.figure("Trump, figures 6 to 8: system identification", 1, 3) as (panels,):
        draw(report, panels, "Identification", excess, mixing, theory)
        panels[2].set(title="Identification", ylabel="mean square deviation (dB)")
        report.line(panels[2], "simulation", np.arange(len(deviation)) * every, db(deviation))
        report.power(panels[2], "theory", theory.deviation, **THEORY)
    _claim_mixing(report, "Identification", mixing, theory)


def _steering(degrees: Any) -> Signal:
    """Eight sensors, half a wavelength apart. One column for each direction."""
    return np.exp(1j * np.pi * np.outer(np.arange(8), np.sin(np.radians(degrees))))


def beamformer(setup: Setup, report: Report) -> None:
    """Section 6.2: the generalised sidelobe canceller on 8 sensors."""
    noise, steps, samples, angles = 1e-4, (0.05, 0.006), 20_000, [0, -35, 10, 15]
    sources = _steering(angles) * np.sqrt(noise * 10 ** (np.array([10, 33, 30, 30]) / 10))
    # The upper branch sums the sensors. The lower one sees all but the wanted direction.
    branches = np.column_stack([np.ones(8), null_space(np.ones((1, 8)))])
    r = branches.T @ (sources.conj() @ sources.T + noise * np.eye(8)) @ branches
    optimum = np.linalg.solve(r[1:, 1:], r[1:, 0])
    least_mse, wanted = float((r[0, 0] - r[0, 1:] @ optimum).real), abs(sources[:, 0].sum()) ** 2

    def trial(rng: np.random.Generator) -> list[Signal]:
        white = rng.standard_normal((samples, 12, 2)) @ [1, 1j] / np.sqrt(2)
        signals = (white[:, :4] @ sources.T + np.sqrt(noise) * white[:, 4:]) @ branches
        desired, blocked, f = signals[:, 0], signals[:, 1:], pair(7, steps)
        error = f.process(desired, blocked)
        return [np.abs(error - (desired - blocked @ optimum)) ** 2, f.mixing, f.weights]

    excess, mixing, weights = mean_over(trial, setup.trials or TRIALS, setup.seed)
    theory = predict(r[1:, 1:], optimum, least_mse, steps, samples)

    def gain_db(degrees: Any, w: Signal) -> Any:
        return db(np.abs(branches @ np.append(1, -w) @ _steering(degrees)) ** 2)

    with report.figure("Trump, figures 9 to 12: the sidelobe canceller", 2, 2) as (
        top,
        (sinr, pattern),
    ):
        draw(report, top, "Beamformer", excess, mixing, theory)
        sinr.set(title="Beamformer", ylabel="SINR (dB)")
        report.power(sinr, "simulation", wanted / (least_mse - wanted + excess))
        report.power(sinr, "theory", wanted / (least_mse - wanted + theory.excess), **THEORY)
        pattern.set(
            title="Beamformer", xlabel="angle (degrees)", ylabel="gain (dB)", ylim=(-50, 30)
        )
        sweep = np.linspace(-90, 90, 361)
        report.line(pattern, "simulation", sweep, gain_db(sweep, weights))
        report.line(pattern, "theory", sweep, gain_db(sweep, optimum), **THEORY)
    _claim_mixing(report, "Beamformer", mixing, theory)
    gains = gain_db(angles, weights)
    report.claim(
        "The gain is 8 (18.1 dB) toward the source, with nulls 30 dB deep at the interferers",
        f"dB: {listing({f'{a}°': gain for a, gain in zip(angles, gains, strict=True)}, '.1f')}",
        abs(gains[0] - db(64)) < 0.1 and max(gains[1:]) < gains[0] - 30,
    )

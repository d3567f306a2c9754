"""Figures 2 to 5 of Ferrer, de Diego and Gonzalez (2023).

The paper's room response is not published, so the plant is the built-in room, 256 taps long. Nor
is the noise level of these figures: here it is 40 dB under v(n), the input before colouring.
"""

from typing import Any

import numpy as np
from scipy.signal import lfilter

from .. import simulate
from ..filters.base import Signal
from ..measuring.comparison import compare
from ..options import Options
from .report import Report, Setup, db, listing, samples_to_reach
from .trials import Curves, Scenario

RATE, TAPS, TRIALS = 16000, 250, 50
PLANT_MS = 16
PLANT = simulate.builtin_room(RATE, PLANT_MS)
ORDERS = (1, 2, 4, 6, 8, 10, 20)
SAMPLES = 30_000
CONVERGED_DB = -20  # A run has converged once its MSE, on the same scale, is under this.
RECOVERED_DB = 20  # Speech reaches 15 dB with its first vowel, under any of the algorithms.
SIGN = "x(n) = v(n) − γ x(n−1) as printed, which is high-pass for γ > 0"


def scenario(gamma: float, samples: int = SAMPLES) -> Scenario:
    return Scenario(PLANT, samples, 1e-4, (-gamma,), drive_power=1.0)


def _run(setup: Setup, gamma: float, name: str, order: int) -> Curves:
    parameters = {} if name == "nlms" else {"order": order}
    return scenario(gamma).run(name, setup.trials or TRIALS, setup.seed, taps=TAPS, **parameters)


def _draw(report: Report, axes: Any, title: str, runs: dict[str, Curves]) -> None:
    axes[0].set(title=title, ylabel="learning curve (dB)")
    axes[1].set(title=title, ylabel="step", yscale="log")
    for colour, (name, run) in enumerate(runs.items()):
        error, desired = (lfilter([1], [1, -0.999], power) for power in (run.mse, run.desired))
        report.power(axes[0], name, error / desired, color=f"C{colour}")
        if name not in ("ap", "nlms"):
            report.curve(axes[1], name, run.step[TAPS:], color=f"C{colour}")


def _speed(run: Curves) -> float:
    return samples_to_reach(run.mse, CONVERGED_DB, TAPS) + TAPS


def learning(setup: Setup, report: Report) -> None:
    """Figures 2 and 3: VSS-APL against NLMS, AP and APL-I on coloured noise."""
    names = ("nlms", "ap", "apl-i", "vss-apl")
    cases = [(gamma, order) for gamma in (0.9, -0.999) for order in (4, 10)]
    with report.figure(f"Ferrer, figures 2 and 3: {SIGN}", 2, len(cases)) as axes:
        for column, (gamma, order) in enumerate(cases):
            runs = {name: _run(setup, gamma, name, order) for name in names}
            _draw(report, axes[:, column], f"γ = {gamma}, N = {order}", runs)
            speed = {name: _speed(run) for name, run in runs.items()}
            opposite = {name: _speed(_run(setup, -gamma, name, order)) for name in names}
            rivals = ["nlms", "apl-i"] if order == 4 else ["nlms"]
            report.claim(
                f"γ = {gamma}, N = {order}: VSS-APL converges faster than "
                f"{' and '.join(map(str.upper, rivals))}",
                f"samples to {CONVERGED_DB} dB: {listing(speed)} "
                f"(with γ = {-gamma}: {listing(opposite)})",
                all(speed["vss-apl"] < speed[name] for name in rivals),
            )
            if gamma == 0.9:
                final = {
                    n: db(run.mse[-5000:].mean() / run.desired[-5000:].mean())
                    for n, run in runs.items()
                }
                report.claim(
                    f"γ = {gamma}, N = {order}: it is about as fast as AP (within 1.5 times), "
                    "and settles lower",
                    f"{speed['vss-apl'] / speed['ap']:.1f} times AP's samples; "
                    f"final dB: {listing(final, '.1f')}",
                    speed["vss-apl"] < 1.5 * speed["ap"] and final["vss-apl"] < final["ap"],
                )


def orders(setup: Setup, report: Report) -> None:
    """Figure 4: VSS-APL against its order."""
    with report.figure(f"Ferrer, figure 4: {SIGN}", 2, 2) as axes:
        speeds = []
        for column, gamma in enumerate((-0.9, 0.999)):
            runs = {f"N={order}": _run(setup, gamma, "vss-apl", order) for order in ORDERS}
            _draw(report, axes[:, column], f"γ = {gamma}", runs)
            speeds.append({name: _speed(run) for name, run in runs.items()})
    slight, strong = speeds
    report.claim(
        "γ = −0.9: the speed is at its best from N = 4 on (within 20%)",
        f"samples to {CONVERGED_DB} dB: {listing(slight)}",
        max(slight[f"N={n}"] for n in ORDERS[2:]) < 1.2 * min(slight.values()),
    )
    report.claim(
        "γ = 0.999: the speed grows up to N = 8, and falls at N = 20",
        f"samples to {CONVERGED_DB} dB: {listing(strong)}",
        strong["N=20"] > strong["N=8"] and strong["N=8"] < strong["N=4"],
    )


def speech(setup: Setup, report: Report) -> None:
    """Figure 5: speech, with the path reversed and delayed by two samples at 1.4 s."""
    audio = setup.speech.read(RATE) if setup.speech else simulate.builtin_speech("sentence", RATE)
    change = 1.4, simulate.flipped(PLANT)
    call = simulate.simulate(audio, RATE, PLANT, change=change, seed=setup.seed)
    times = np.arange(len(audio)) / RATE
    # This is what `echocancel compare` runs, so the two give the same figures.
    settings = [Options(name, "textbook", PLANT_MS) for name in ("nlms", "ap", "apl-i", "vss-apl")]
    scores = compare(call.mic, call.reference, RATE, settings, RECOVERED_DB, change[0])
    erle = {score.algorithm: score.erle_db for score in scores}
    recovery = {score.algorithm: 1000 * (score.recover_seconds or np.inf) for score in scores}

    def peaks(signal: Signal) -> tuple[Signal, Signal]:
        starts = np.arange(0, len(signal), len(signal) // 600)
        return times[starts], np.maximum.reduceat(np.abs(signal), starts)

    with report.figure("Ferrer, figure 5: the path changes at 1.4 s (N = 4)", 2, 2) as axes:
        for panel, score in zip(axes.flat, scores, strict=True):
            panel.set(title=score.algorithm, xlabel="time (s)", ylabel="peak amplitude")
            report.line(panel, "desired", *peaks(call.mic), color="0.7")
            report.line(panel, "error", *peaks(score.out))
    report.claim(
        "All algorithms recover from the change, and NLMS is the slowest",
        f"ms to {RECOVERED_DB} dB: {listing(recovery)}",
        max(recovery, key=recovery.__getitem__) == "nlms" and recovery["nlms"] < np.inf,
    )
    report.claim(
        "VSS-APL does better than NLMS and APL-I, and lies below AP",
        f"ERLE in dB: {listing(erle, '.1f')}",
        max(erle["nlms"], erle["apl-i"]) < erle["vss-apl"] < erle["ap"],
    )

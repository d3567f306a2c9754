"""The analysis of Ferrer, de Diego and Gonzalez (2023): steady state, step bounds and cost."""

import dataclasses
import time

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..filters import create
from ..filters.base import Signal
from .ferrer import ORDERS, SIGN, TAPS, TRIALS, scenario
from .report import THEORY, Report, Setup, listing


def predicted_mse(order: int) -> float:
    """Eq. (45), over the noise power."""
    return (3 * order - 1) / (2 * order - 1)


def steady_state(setup: Setup, report: Report) -> None:
    """Figure 6: the steady-state MSE against eq. (45)."""
    predicted = [predicted_mse(order) for order in ORDERS]
    with report.figure(f"Ferrer, figure 6: {SIGN}", 1, 2) as axes:
        for panel, gamma in zip(axes[0], (0.9, -0.9), strict=True):
            panel.set(
                title=f"γ = {gamma}", xlabel="order N", ylabel="MSE / noise power", xticks=ORDERS
            )
            ratios = []
            for noise in (0.1, 0.01, 0.001):
                case = dataclasses.replace(scenario(gamma, 132_300), noise_power=noise)
                runs = (
                    case.run("vss-apl", setup.trials or TRIALS, setup.seed, taps=TAPS, order=n)
                    for n in ORDERS
                )
                ratios.append([run.mse[-100:].mean() / noise for run in runs])
                report.line(panel, f"noise {noise}", ORDERS, ratios[-1], marker="o")
            report.line(panel, "eq. (45)", ORDERS, predicted, **THEORY)
            measured = np.mean(ratios, axis=0)
            report.claim(
                f"γ = {gamma}: MSE over noise falls from 2 to 1.5 with N, as eq. (45) says "
                "(within 10%)",
                listing(
                    {f"N={n}": ratio for n, ratio in zip(ORDERS, measured, strict=True)}, ".2f"
                ),
                np.allclose(measured, predicted, rtol=0.1),
            )


def step_bounds(x: Signal, taps: int, order: int, alpha: float) -> tuple[Signal, Signal]:
    """Eq. (24), which for α = 0 is eq. (16)."""
    vectors = sliding_window_view(np.pad(x, (taps + order - 2, 0)), taps)
    matrices = sliding_window_view(vectors, order, axis=0)
    eigenvalues = np.linalg.eigvalsh(np.einsum("nli,nlj->nij", matrices, matrices))
    return 1 / (eigenvalues[:, -1] + alpha), 1 / (np.maximum(eigenvalues[:, 0], 1e-12) + alpha)


def bounds(setup: Setup, report: Report) -> None:
    """Eqs. (16) and (24): the step lies between the inverse eigenvalues."""
    x, output, noise = scenario(0.9, 3000).signals(np.random.default_rng(setup.seed))
    with report.figure("Ferrer, the step of VSS-APL and its bounds (γ = 0.9, N = 4)", 1, 2) as axes:
        for panel, (equation, alpha) in zip(axes[0], ((16, 0.0), (24, 0.5)), strict=True):
            f = create("vss-apl", TAPS, order=4, regularization=alpha)
            f.process(output + noise, x)
            low, high, step = (values[20:] for values in (*step_bounds(x, TAPS, 4, alpha), f.steps))
            panel.set(
                title=f"eq. ({equation}), α = {alpha}", xlabel="sample", ylabel="step", yscale="log"
            )
            samples = np.arange(20, len(x))
            report.line(panel, "step", samples, step, linewidth=0.4)
            report.line(panel, "upper bound", samples, high, **THEORY)
            report.line(panel, "lower bound", samples, low, **THEORY)
            inside = (step >= low * (1 - 1e-9)) & (step <= high * (1 + 1e-9))
            report.claim(
                f"The step stays within eq. ({equation})",
                f"{inside.sum()} of {len(inside)} samples",
                inside.all(),
            )


def cost(setup: Setup, report: Report) -> None:
    """Time per sample against order, in the fast exact form."""
    x, output, noise = scenario(0.9, 50_000).signals(np.random.default_rng(setup.seed))

    def nanoseconds(name: str, **parameters: float) -> float:
        def once() -> float:
            f, started = create(name, TAPS, **parameters), time.perf_counter()
            f.process(output + noise, x)
            return time.perf_counter() - started

        return 1e9 * min(once() for _ in range(9)) / len(x)

    times = {
        n: [nanoseconds(n, order=order) for order in ORDERS] for n in ("ap", "apl-i", "vss-apl")
    }
    times["nlms"] = [nanoseconds("nlms")] * len(ORDERS)
    with report.figure(f"Measured cost of each algorithm ({TAPS} taps)", 1, 1) as ((panel,),):
        panel.set(xlabel="order N", ylabel="ns per sample", yscale="log", xticks=ORDERS)
        for name, values in times.items():
            report.line(panel, name, ORDERS, values, marker="o")
    at_ten = {name: values[ORDERS.index(10)] for name, values in times.items()}
    for rival in ("ap", "apl-i"):
        report.claim(
            f"VSS-APL costs less than {rival.upper()} (by 20% or more)",
            f"{at_ten['vss-apl'] / at_ten[rival]:.2f} times its time at N = 10, in the fast form",
            at_ten["vss-apl"] < 0.8 * at_ten[rival],
        )

"""Each stochastic model of Zipf (2011) over its Monte Carlo run, in the setting of example 3.1."""

import numpy as np

from .report import THEORY, Report, Setup, gap_db, listing
from .step_models import INCOMPLETE, predict
from .trials import Scenario

TRIALS = 200
TOLERANCE_DB = 2.0
PLANT = np.array([0.2, 0.3, 0.5, 0.8, 0.9])
INPUTS = {
    "white": Scenario(PLANT, 3000, 0.01),
    "correlated": Scenario(PLANT, 3000, 0.01, (0.6,), drive_power=0.65),
}
# The thesis does not print these. They adapt slowly, as its models assume.
PARAMETERS: dict[str, dict[str, float]] = {
    "lms": {"step": 0.005},
    "okello": {"alpha": 0.97, "beta": 0.9, "sigma": 2e-6, "max_step": 0.05},
    "aboulnasr": {"alpha": 0.97, "beta": 0.99, "gamma": 2e-3, "max_step": 0.01},
    "wei": {"alpha": 0.002, "beta": 0.01, "gamma": 5, "noise_power": 0.01, "max_step": 0.05},
    "shan": {"alpha": 0.02, "lambda_": 0.99, "max_step": 0.05},
    "ap1": {"alpha": 0.97, "beta": 0.99, "gamma": 4e-5, "max_step": 0.01},
    "ap2": {"beta": 0.99, "max_step": 0.01},
}


def models(setup: Setup, report: Report) -> None:
    """The stochastic models of LMS, Okello, Aboulnasr, Wei, Shan, AP1 and AP2."""
    with report.figure("Zipf: models over simulation", len(PARAMETERS), 4) as axes:
        for row, (name, parameters) in zip(axes, PARAMETERS.items(), strict=True):
            gaps: list[dict[str, float]] = [{}, {}]
            for panels, (kind, scenario) in zip((row[:2], row[2:]), INPUTS.items(), strict=True):
                run = scenario.run(name, setup.trials or TRIALS, setup.seed, **parameters)
                panels[0].set(title=f"{name}, {kind} input", ylabel="MSE (dB)")
                panels[1].set(title=f"{name}, {kind} input", ylabel="mean step")
                report.power(panels[0], "simulation", run.mse, color="0.6")
                report.curve(panels[1], "simulation", run.step, color="0.6")
                for complete in (False, True)[: 1 + (name in INCOMPLETE)]:
                    mse, step = predict(name, scenario, complete, **parameters)
                    label, style = ("all terms", {"color": "C3"}) if complete else ("model", THEORY)
                    report.power(panels[0], label, mse, **style)
                    report.curve(panels[1], label, step, **style)
                    gaps[complete][kind] = gap_db(mse, run.mse)
            report.claim(
                f"The model of {name} follows the simulated MSE (within {TOLERANCE_DB:g} dB)",
                f"greatest gap in dB: {listing(gaps[0], '.1f')}"
                + (f" (with all terms: {listing(gaps[1], '.1f')})" if gaps[1] else ""),
                max(gaps[0].values()) < TOLERANCE_DB,
            )

"""Chapter 5 of Zipf (2011): all algorithms, tuned to the same final error.

The thesis prints neither that error nor its parameters. Here it is -20 dB. One parameter of each
algorithm is tuned, so a ranking also reflects the defaults of the others.
"""

import dataclasses

import numpy as np

from ..filters.catalogue import ALGORITHMS
from .report import Report, Setup, listing, samples_to_reach
from .trials import Scenario
from .tuning import final_db, tune
from .zipf_models import TRIALS

TARGET_DB, CHANGE = -20, 10_000
SCENARIO = Scenario(np.hanning(10), CHANGE, 1.0, (0.6,), drive_power=0.65)
MAX_STEP = 0.02

_FALLING = list(np.logspace(1, -9, 31))
_MEMORY = list(1 - np.logspace(-0.5, -4.5, 17))
# The parameter that is tuned, its values from bold to timid, and any that are fixed.
KNOBS: dict[str, tuple[str, list[float], dict[str, float]]] = {
    "richards": ("gamma", _FALLING, {"beta": 0.99}),
    "mathews": ("rho", _FALLING, {"step": 0.01}),
    "ang": ("rho", _FALLING, {"step": 0.01}),
    "farhang": ("delta", _FALLING[3:], {}),
    "okello": ("sigma", _FALLING, {"beta": 0.99}),
    "shin": ("c", list(np.logspace(-4, 2, 19)), {}),
    "shan": ("alpha", _FALLING, {"lambda_": 0.99}),
    "kwong": ("gamma", _FALLING, {}),
    "nakanishi": ("alpha", _FALLING, {"step": MAX_STEP}),
    "costa": ("gamma", _FALLING, {}),
    "npvss": ("lambda_", _MEMORY, {"noise_power": 1.0}),
    "aboulnasr": ("gamma", _FALLING, {}),
    "ap1": ("gamma", _FALLING, {}),
    "ap2": ("beta", _MEMORY, {}),
    "kim": ("max_step", _FALLING[8:], {}),
    "gollamudi": ("gamma", list(np.linspace(0.5, 5, 19)), {}),
    "ramadan": ("step", _FALLING, {}),
    "rohani": ("beta", _FALLING, {"step": 5e-4}),
    "ipnlms": ("step", _FALLING, {}),
    "yan-bin": ("max_step", _FALLING[8:], {}),
    "wei": ("alpha", _FALLING, {"noise_power": 1.0, "gamma": 10}),
}
# Each section of the chapter, with the algorithm that it finds best.
GROUPS = {
    "okello": ["richards", "mathews", "ang", "farhang", "okello", "shin", "shan"],
    "kwong": ["kwong", "nakanishi", "costa", "npvss"],
    "ap1": ["aboulnasr", "ap1", "ap2"],
    "kim": ["kim", "gollamudi"],
    "ipnlms": ["rohani", "ipnlms"],
    "wei": ["ramadan", "yan-bin", "wei"],
}


def ranking(setup: Setup, report: Report) -> None:
    """Chapter 5: all algorithms at the same final error, with and without the plant change."""
    steady = dataclasses.replace(SCENARIO, samples=2 * CHANGE)
    scenarios = steady, dataclasses.replace(steady, flip_at=CHANGE)
    speed, final = {}, {}
    with report.figure(f"Zipf, chapter 5: tuned to {TARGET_DB} dB", len(GROUPS), 2) as axes:
        for row, (winner, names) in zip(axes, GROUPS.items(), strict=True):
            for name in names:
                knob, values, fixed = KNOBS[name]
                fixed = fixed if knob == "max_step" else {"max_step": MAX_STEP, **fixed}
                value = tune(SCENARIO, name, knob, values, TARGET_DB, setup.seed, **fixed)
                for panel, scenario in zip(row, scenarios, strict=True):
                    run = scenario.run(
                        name, setup.trials or TRIALS, setup.seed, **fixed, **{knob: value}
                    )
                    title = ALGORITHMS[winner].family + ", plant changed" * bool(scenario.flip_at)
                    panel.set(title=title, ylabel="excess MSE (dB)")
                    report.power(panel, f"{name}, {knob} {value:.4g}", run.excess)
                final[name] = final_db(run, CHANGE)
                speed[name] = sum(
                    samples_to_reach(half, TARGET_DB + 5) for half in np.split(run.excess, 2)
                )
            missed = {name: final[name] for name in names if abs(final[name] - TARGET_DB) > 1.5}
            report.claim(
                f"{winner} is the best of {', '.join(names)}",
                f"samples to {TARGET_DB + 5} dB, start plus change: "
                f"{listing({n: speed[n] for n in names})}"
                + f" (not tunable to {TARGET_DB} dB: {listing(missed)})"
                * bool(missed),
                min(names, key=speed.__getitem__) == winner,
            )
    best = sorted(GROUPS, key=speed.__getitem__)
    report.claim(
        "Of those six, okello, wei and ap1 are the best",
        listing({name: speed[name] for name in best}),
        set(best[:3]) == {"okello", "wei", "ap1"},
    )

"""The examples of chapter 4 of Zipf (2011): modified Shan, AP1 and AP2."""

import dataclasses

import numpy as np

from .report import Report, Setup, db, listing, samples_to_reach
from .trials import Scenario
from .tuning import final_db, tune
from .zipf_models import TRIALS


def shan(setup: Setup, report: Report) -> None:
    """Example 4.1: Shan's algorithm against the modified one, when the plant changes sign."""
    plant = np.array([0, 0.117, 0.4132, 0.75, 0.9698, 0.75, 0.4132, 0.117, 0])
    scenario, final = Scenario(plant, 1000, 0.01, (0.4,), flip_at=300), {}
    with report.figure("Zipf, figure 4.1: the plant changes sign at 300", 1, 1) as ((panel,),):
        panel.set(ylabel="MSE (dB)")
        for name in ("original", "modified"):
            run = scenario.run(
                "shan",
                setup.trials or TRIALS,
                setup.seed,
                original=name == "original",
                max_step=0.03,
            )
            report.power(panel, name, run.mse)
            final[name] = db(run.mse[-100:].mean())
    report.claim(
        "After the change the original does not converge again, and the modified one does",
        f"final MSE in dB: {listing(final, '.1f')}",
        final["original"] > 0 and final["modified"] < -15,
    )


def ap1(setup: Setup, report: Report) -> None:
    """Examples 4.4 and 4.5: AP1 against Kwong and Aboulnasr, with tables 4.1 and 4.2."""
    change = 20_000
    white = Scenario(np.array([5.0, 0, 1, 8]), 2 * change, 1.0, flip_at=change)
    correlated = dataclasses.replace(white, feedback=(0.9,), drive_power=1.0)
    cases = (
        ("white", white, 0.1, -33, {"kwong": 7e-6, "aboulnasr": 8e-4, "ap1": 2e-6}),
        ("correlated", correlated, 0.01, -24, {"kwong": 1.1e-5, "aboulnasr": 1.6e-3, "ap1": 3e-6}),
    )
    with report.figure("Zipf, figures 4.9 to 4.16: the plant changes sign at 20,000", 2, 2) as axes:
        for (top, bottom), (kind, scenario, cap, promised, gammas) in zip(
            axes.T, cases, strict=True
        ):
            top.set(title=f"{kind} input", ylabel="excess MSE (dB)")
            bottom.set(title=f"{kind} input", ylabel="mean step", yscale="log")
            final, speed = {}, {}
            for name, gamma in gammas.items():
                run = scenario.run(
                    name, setup.trials or TRIALS, setup.seed, gamma=gamma, max_step=cap
                )
                report.power(top, name, run.excess)
                report.curve(bottom, name, run.step)
                steady = dataclasses.replace(scenario, samples=4 * change, flip_at=None)
                final[name] = final_db(
                    steady.run(name, setup.trials or TRIALS, setup.seed, gamma=gamma, max_step=cap)
                )
                speed[name] = samples_to_reach(run.excess[:change], promised + 5)
            report.claim(
                f"{kind.capitalize()} input: all three end at {promised} dB (within 1.5 dB)",
                listing(final, ".1f"),
                all(abs(level - promised) < 1.5 for level in final.values()),
            )
            report.claim(
                f"{kind.capitalize()} input: AP1 converges first",
                f"samples to {promised + 5} dB: {listing(speed)}",
                speed["ap1"] == min(speed.values()) < np.inf,
            )


def ap2(setup: Setup, report: Report) -> None:
    """Examples 4.7 to 4.10: AP2 at three noise levels, and against a wrong noise estimate."""
    plant, trials, seed = np.hanning(32), setup.trials or TRIALS, setup.seed
    base = Scenario(plant / np.linalg.norm(plant), 40_000, 1e-3, (1.1, -0.85))
    gamma = tune(base, "aboulnasr", "gamma", list(np.logspace(5, 0, 11)), -50, seed, max_step=0.01)
    final: dict[float, dict[str, float]] = {}
    with report.figure(f"Zipf, figures 4.24 to 4.27 (Aboulnasr's γ = {gamma:.3g})", 2, 4) as axes:
        cases = ((1e-3, 1e-3), (1e-4, 1e-4), (1e-2, 1e-2), (1.3e-3, 1e-3))
        for (top, bottom), (noise, estimate) in zip(axes.T, cases, strict=True):
            title = f"noise {noise:g}" + f", npvss is told {estimate:g}" * (noise != estimate)
            top.set(title=title, ylabel="excess MSE (dB)")
            bottom.set(title=title, ylabel="mean step", yscale="log")
            scenario, final[noise] = dataclasses.replace(base, noise_power=noise), {}
            rivals = {"aboulnasr": {"gamma": gamma}, "npvss": {"noise_power": estimate}, "ap2": {}}
            for name, parameters in rivals.items():
                run = scenario.run(name, trials, seed, max_step=0.01, **parameters)
                report.power(top, name, run.excess)
                report.curve(bottom, name, run.step)
                final[noise][name] = final_db(run)
    report.claim(
        "At 30 dB SNR, AP2 ends at −50 dB (within 1.5 dB)",
        listing(final[1e-3], ".1f"),
        abs(final[1e-3]["ap2"] + 50) < 1.5,
    )
    for snr, noise in ((40, 1e-4), (20, 1e-2)):
        report.claim(
            f"At {snr} dB SNR, with nothing retuned, AP2 ends lower than Aboulnasr",
            listing(final[noise], ".1f"),
            final[noise]["ap2"] < final[noise]["aboulnasr"],
        )
    rise = {name: final[1.3e-3][name] - final[1e-3][name] for name in ("npvss", "ap2")}
    report.claim(
        "30% more noise than npvss was told harms it, and hardly AP2",
        f"rise in dB: {listing(rise, '.1f')}",
        rise["ap2"] < 1.5 and rise["npvss"] > rise["ap2"] + 1.5,
    )

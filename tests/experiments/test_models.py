"""Each model against a small simulation of its own."""

import dataclasses
import json

import numpy as np
import pytest

from echocancel.experiments import Setup, combination_model, ferrer_analysis, run, step_models
from echocancel.experiments.report import gap_db
from echocancel.experiments.trials import Scenario, mean_over
from echocancel.experiments.trump_enhancer import capon
from echocancel.experiments.zipf_models import INPUTS, PARAMETERS
from echocancel.filters import create

from ..filters.signals import vectors


@pytest.mark.parametrize("kind", INPUTS)
@pytest.mark.parametrize("name", PARAMETERS)
def test_step_model_is_within_4_db(name, kind):
    scenario = dataclasses.replace(INPUTS[kind], samples=1500)
    mse, _ = step_models.predict(name, scenario, complete=True, **PARAMETERS[name])
    simulated = scenario.run(name, 100, 1, **PARAMETERS[name]).mse
    assert gap_db(mse, simulated, 20) < 4
    assert simulated[-100:].mean() < simulated[:20].mean() / 10


def test_combination_model_is_within_3_db():
    scenario, steps = Scenario(0.05 * np.hanning(34)[1:-1], 6000, 0.01, (0.5,)), (0.005, 0.001)

    r = 0.5 ** np.abs(np.subtract.outer(range(32), range(32)))
    theory = combination_model.predict(r, scenario.plant, 0.01, steps, 6000)

    def trial(rng):
        x, output, noise = scenario.signals(rng)
        fast, slow = (create("lms", 32, step=s).process(output + noise, x) - noise for s in steps)
        return [fast**2, slow**2, (slow + theory.mixing * (fast - slow)) ** 2]

    predicted = theory.fast_excess, theory.slow_excess, theory.excess
    assert max(map(gap_db, mean_over(trial, 100, 0), predicted)) < 3


def test_step_bounds_are_the_inverse_eigenvalues():
    x = np.random.default_rng(0).standard_normal(30)
    matrix = vectors(x, 8)[-3:]
    expected = 1 / (np.linalg.eigvalsh(matrix @ matrix.T)[[-1, 0]] + 0.5)
    np.testing.assert_allclose([b[-1] for b in ferrer_analysis.step_bounds(x, 8, 3, 0.5)], expected)


def test_eq_45_holds_for_order_1():
    mse = Scenario(np.ones(64), 6000, 0.01).run("vss-apl", 20, 0, order=1).mse[3000:].mean()
    assert mse / 0.01 == pytest.approx(ferrer_analysis.predicted_mse(1), rel=0.1)


def test_capon_finds_a_line_at_its_power():
    lags = np.arange(32)
    spectrum = capon(0.01 * (lags == 0) + 2 * np.cos(2 * np.pi * 0.2 * lags), np.array([0.2, 0.35]))
    assert spectrum[0] == pytest.approx(1, rel=0.01)
    assert spectrum[1] < 0.001


# How each claim that must hold begins.
MUST_HOLD = {
    "ferrer-speech": ["All algorithms recover", "VSS-APL does better"],
    "ferrer-bounds": ["The step stays within eq. (16)", "The step stays within eq. (24)"],
    "zipf-shan": ["After the change the original does not converge again"],
    "trump-beamformer": ["Beamformer: the theory", "Beamformer: λ starts", "The gain is 8"],
    "trump-line-enhancer": [
        "Figure 13: the theory follows the simulated excess error",
        "Figure 13: the theory follows the output's spectrum",
        "Figure 14: the theory follows the output's correlation",
        "Figure 15: a plateau",
        "Figure 16: the theory follows the simulated excess error",
        "Figure 16: the theory follows the output's spectrum",
    ],
}


@pytest.mark.parametrize("name", MUST_HOLD)
def test_an_experiment_writes_a_plot_its_numbers_and_its_claims(name, tmp_path):
    claims = run(name, Setup(trials=20), tmp_path)
    for start in MUST_HOLD[name]:
        (named,) = (claim for claim in claims if claim.claim.startswith(start))
        assert named.holds, named
    assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")
    assert len((tmp_path / f"{name}.csv").read_bytes().splitlines()) > 100
    assert len(json.loads((tmp_path / f"{name}.json").read_bytes())["claims"]) == len(claims)


def test_runs_follow_their_seed():
    first, again, other = (INPUTS["white"].run("lms", 5, seed).mse for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)

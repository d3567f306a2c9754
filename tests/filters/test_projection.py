"""The fast form against the paper's equations, written out with whole matrices."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.linalg import norm, solve

from echocancel.filters import create

from .signals import identification, vectors

UPDATES = {
    "vss-apl": lambda x, e: norm(e) ** 2 / (norm(x @ e) ** 2 + 0.01 * norm(e) ** 2) * x @ e,
    "apl-i": lambda x, e: (
        norm(x @ e) ** 2 / (norm(x.T @ x @ e) ** 2 + 0.01 * norm(x @ e) ** 2) * x @ e
    ),
    "apl": lambda x, e: 0.002 * x @ e,
    "ap": lambda x, e: 0.7 * x @ solve(x.T @ x + 0.01 * np.eye(len(e)), e),
    "nlms": lambda x, e: 0.7 * x @ e / (norm(x) ** 2 + 0.01),
    "lms": lambda x, e: 0.002 * x @ e,
}
STEPS = {"apl": 0.002, "lms": 0.002, "ap": 0.7, "nlms": 0.7}


def plainly(update, d, x, taps, order):
    rows, d = np.pad(vectors(x, taps), ((order - 1, 0), (0, 0))), np.pad(d, (order - 1, 0))
    w, errors = np.zeros(taps), []
    for n in range(len(x)):
        matrix = rows[n : n + order][::-1].T
        e = d[n : n + order][::-1] - matrix.T @ w
        w = w + update(matrix, e)
        errors.append(e[0])
    return errors, w


@pytest.mark.parametrize("name", UPDATES)
@given(taps=st.integers(12, 40), order=st.integers(1, 5), seed=st.integers(0, 999))
def test_follows_its_equation(name, taps, order, seed):
    parameters = {"step": STEPS[name]} if name in STEPS else {}
    if "lms" not in name:
        parameters["order"] = order
    # VSS-APL and APL-I amplify round-off, so only a short run can agree sample by sample.
    d, x, *_ = identification(taps, 400 if name in STEPS else 60, seed)
    errors, weights = plainly(UPDATES[name], d, x, taps, parameters.get("order", 1))
    f = create(name, taps, **parameters)
    np.testing.assert_allclose(f.process(d, x), errors, atol=1e-6)
    np.testing.assert_allclose(f.weights, weights, atol=1e-6)


def test_ap2_follows_its_equation():
    p = q = last = 0

    def update(x, e):
        nonlocal p, q, last
        p, q, last = 0.9 * p + 0.1 * e[0] * last, 0.9 * q + 0.1 * e[0] ** 2, e[0]
        return min(p**2 / q**2 / (norm(x) ** 2 + 0.01), 0.02) * x @ e

    d, x, *_ = identification(8, 500)
    f = create("ap2", 8, beta=0.9, max_step=0.02)
    np.testing.assert_allclose(f.process(d, x), plainly(update, d, x, 8, 1)[0], atol=1e-9)
    assert f.steps.max() == 0.02


@pytest.mark.parametrize("name", ["vss-apl", "ap", "apl-i", "nlms"])
def test_round_off_from_a_loud_past_does_not_spoil_a_faint_present(name):
    _, x, plant, _ = identification(16, 3000)
    x = x * np.repeat([1e4, 0, 1e-5], 1000)
    f = create(name, 16, regularization=0)
    f.process(np.convolve(x, plant)[:3000] * np.repeat([-1, 1, 1], 1000), x)
    np.testing.assert_allclose(f.weights, plant, atol=1e-3)

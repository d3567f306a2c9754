import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.linalg import norm, solve

from echocancel.compiled.lanes import lanes
from echocancel.compiled.tiles import Tiles
from echocancel.stages.linear import step_rules

ALPHA = 0.3
# With P = 1, g = X* e is the gradient.
EQUATIONS = {
    "vss-apl": lambda r, g, e: norm(e) ** 2 / (norm(g) ** 2 + ALPHA * norm(e) ** 2) * e,
    "apl-i": lambda r, g, e: norm(g) ** 2 / (norm(r @ e) ** 2 + ALPHA * norm(g) ** 2) * e,
    "ap": lambda r, g, e: solve(r + ALPHA * np.eye(len(e)), e),
}


def choose(rule):
    step_rules.choose(rule, 0, lanes(ALPHA))


@pytest.mark.parametrize("name", EQUATIONS)
@given(order=st.integers(1, 5), seed=st.integers(0, 999))
def test_follows_its_equation_and_keeps_the_a_posteriori_errors(name, order, seed):
    rng = np.random.default_rng(seed)
    x, e = (rng.standard_normal((*shape, 2)) @ [1, 1j] for shape in ((12, order), (order,)))
    r = x.T @ x.conj()
    rule = step_rules.create(name, order, 1)._replace(
        gram=Tiles.of(np.repeat(r, 8, axis=0)), errors=Tiles.of(np.tile(e, (8, 1)))
    )
    choose(rule)
    c = EQUATIONS[name](r, x.conj() @ e, e)
    np.testing.assert_allclose(rule.steps.to_array()[::8, 0][:order], c, atol=2e-4)
    np.testing.assert_allclose(rule.errors.to_array()[0, 1:], (e - r @ c)[:-1], atol=3e-3)


def test_ap2_steps_fully_for_an_error_that_lasts_and_hardly_for_noise():
    def share(errors):
        rule = step_rules.create("ap2", 1, 1)
        for error in errors:
            rule.errors.data[0, 0, 0] = error
            choose(rule)
        return np.mean(np.abs(rule.steps.to_array()[:8, 0] / error)) * ALPHA

    assert share(np.ones((200, 8))) == pytest.approx(1, abs=0.01)
    assert share(np.random.default_rng(0).standard_normal((200, 8))) < 0.15

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from echocancel import InputError
from echocancel.filters import Combination, DivergenceWarning, create

from .signals import identification, vectors

D, X, PLANT, NOISE = identification(8, 4000)


@pytest.mark.parametrize("name", ["vss-apl", "lms", "ap2", "kim", "farhang"])
@given(cuts=st.lists(st.integers(0, 4000), max_size=8).map(sorted))
def test_state_carries_over_and_reset_clears_it(name, cuts):
    f = create(name, 8)
    whole = f.process(D, X)
    f.reset()
    pieces = map(f.process, np.split(D, cuts), np.split(X, cuts))
    np.testing.assert_array_equal(np.concatenate(list(pieces)), whole)


@pytest.mark.parametrize(
    ("name", "parameters"),
    [("lms", {"step": 5}), ("apl", {"step": 5}), ("kwong", {"gamma": 9, "max_step": 9})],
)
def test_divergence_is_told_and_stays_finite(name, parameters):
    f = create(name, 8, **parameters)
    with pytest.warns(DivergenceWarning, match="Lower its step"):
        error = f.process(D, X)
    assert f.diverged
    assert np.isfinite(error).all()


def test_lms_identifies_a_complex_path_from_a_line_or_from_rows():
    x, plant = X + 1j * X[::-1], PLANT * np.exp(1j * np.arange(8))
    d = np.convolve(x, plant)[: len(x)]
    for reference in (x, vectors(x, 8)):
        f = create("lms", 8, step=0.02)
        f.process(d, reference)
        np.testing.assert_allclose(f.weights, plant, atol=1e-6)


@pytest.mark.parametrize(
    ("make", "remedy"),
    [
        (lambda: create("rls", 4), "Choose from"),
        (lambda: create("nlms", 0), "taps"),
        (lambda: create("nlms", 4, mu=1), "step, regularization"),
        (lambda: create("nlms", 4, step=-1), "step must be"),
        (lambda: create("ap2", 4, beta=2), "from 0 to 1"),
        (lambda: create("nlms", 4).process([1, 2], [1]), "same length"),
        (lambda: create("nlms", 4).process([1j], [1]), "only 'lms'"),
    ],
)
def test_mistakes_name_the_remedy(make, remedy):
    with pytest.raises(InputError, match=remedy):
        make()


def test_combination_follows_its_equation():
    y1, y2 = (D - create("nlms", 8, step=step).process(D, X) for step in (1, 0.05))
    numerator, denominator, mixing = 0, 0, []
    for d, a, b in zip(D, y1, y2, strict=True):
        mixing.append(np.clip(numerator / (denominator + 1e-12), -1, 2))
        numerator += 0.01 * ((d - b) * (a - b) - numerator)
        denominator += 0.01 * ((a - b) ** 2 - denominator)
    both = Combination(create("nlms", 8, step=1), create("nlms", 8, step=0.05))
    error = np.concatenate([both.process(D[:99], X[:99]), both.process(D[99:], X[99:])])
    np.testing.assert_allclose(error, D - y2 - mixing * (y1 - y2), atol=1e-8)
    np.testing.assert_allclose(both.mixing, mixing[99:], atol=1e-8)
    np.testing.assert_allclose(both.weights, PLANT, atol=0.03)

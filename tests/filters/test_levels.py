import numpy as np
import pytest

from echocancel.filters import Combination, create, levels, names
from echocancel.filters.catalogue import ALGORITHMS
from echocancel.filters.parameters import resolve

from .signals import identification

D, X, _, _ = identification(8, 300)


@pytest.mark.parametrize("name", names())
def test_the_exponents_undo_a_change_of_level_exactly(name):
    defaults = resolve(name, ALGORITHMS[name].parameters, 8, {})._asdict()
    scaled = {key: defaults[key] * 16.0**-power for key, power in levels.exponents(name).items()}
    soft = create(name, 8, **scaled).process(D / 4, X / 4)
    np.testing.assert_allclose(4 * soft, create(name, 8).process(D, X), atol=1e-9)


def test_the_combination_is_two_lms_filters_mixed():
    both = Combination(create("lms", 8, step=0.02), create("lms", 8, step=0.002))
    named = create("combination", 8, fast_step=0.02, slow_step=0.002)
    np.testing.assert_allclose(named.process(D, X), both.process(D, X), atol=1e-6)
    np.testing.assert_allclose(named.weights, both.weights, atol=1e-6)

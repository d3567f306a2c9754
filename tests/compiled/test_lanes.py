"""Each lane function's instructions against its numpy body."""

import inspect

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from echocancel.compiled import integers, lanes
from echocancel.compiled.tiles import Tiles

from ..needs import need, need_modules


def every_operation(a, numbers, shorts, out, flat, whole):
    z, w = a[1, 0], a[0, 1]
    x, y = lanes.real(z), lanes.imag(w)
    out[0] = (z * lanes.conj(w) - 2 * lanes.flipped(z)) / (lanes.power(w) + 1)
    out[1] = lanes.complex_lanes(lanes.sqrt(x * x), -lanes.log2(lanes.power(z)))
    out[2] = lanes.complex_lanes(lanes.maximum(x, 0.5), lanes.minimum(x, y) * (x > 0))
    out[3] = lanes.complex_lanes(lanes.folded(x, y), lanes.lanes(lanes.total(x)))
    out[4] = lanes.read_pairs(numbers, 3)
    alias = summed = z
    summed += w
    out[5] = summed - alias
    lanes.write(flat, 1, lanes.read(numbers[2:], 3))
    lanes.write_pairs(flat, 9, w)
    lanes.transpose(numbers, 1, 9, flat, 30, 10)
    integers.write_rounded(whole, 1, 4096 * x)
    sums = integers.add_products(integers.no_sums(), shorts, 1, shorts, 21)
    sums = integers.add_products(sums, shorts, 4, shorts, 22)
    lanes.write(flat, 110, integers.as_lanes(sums) * 2.0**-24)


def arguments(seed):
    rng = np.random.default_rng(seed)
    return (
        Tiles.of(rng.standard_normal((16, 2, 2)) @ [1, 1j]),
        rng.standard_normal(80, np.float32),
        rng.integers(-20000, 20000, 24, np.int16),
        Tiles(6, 1, complex),
        np.zeros(120, np.float32),
        np.zeros(10, np.int16),
    )


@pytest.fixture(scope="module")
def variants():
    need_modules("numba")
    from tools.compiler import linking, scratch

    need(linking.system_linker(), "a linker")
    return [scratch.compiled(every_operation, arguments(0), name) for name in (None, "baseline")]


@given(seed=st.integers(0, 2**32))
def test_compiled_lanes_compute_what_numpy_does(variants, seed):
    every_operation(*(plain := arguments(seed)))
    for run in variants:
        run(*(made := arguments(seed)))
        np.testing.assert_allclose(made[3].data, plain[3].data, atol=4e-4)
        np.testing.assert_allclose(made[4], plain[4], atol=1e-5)
        np.testing.assert_array_equal(made[5], plain[5])


@pytest.mark.parametrize("module", [lanes, integers])
def test_no_lane_function_is_left_out_of_that(module):
    source = inspect.getsource(every_operation)
    for name, function in inspect.getmembers(module, inspect.isfunction):
        assert function.__module__ != module.__name__ or f".{name}(" in source

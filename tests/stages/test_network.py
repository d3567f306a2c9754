"""The compiled network against its equations, on the weights that ship."""

from importlib.resources import files

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit

from echocancel.options import Options
from echocancel.stages.channel import SubbandChannel
from echocancel.stages.suppression import layers, network
from echocancel.stages.suppression.layers import INPUT_SCALE, MAX_CELL

from ..scenes import RATE, heard, later, noise, speech

WEIGHTS = {name: matrix.astype(float) for name, matrix in network.matrices().items()}


def steps_of_a_call():
    """The suppressor's state after each 10 ms."""
    far, channel = speech(seconds=4).astype("f4"), SubbandChannel(RATE, Options())
    mic = (heard(far) + later(speech("near", 4), 2)).astype("f4")
    for blocks in zip(np.split(mic, 400), np.split(far, 400), strict=True):
        channel.process(*blocks)
        yield channel.state.suppressor


def features_of_a_call():
    return (suppressor.features.values.copy() for suppressor in steps_of_a_call())


def dense(name, x):
    return x @ WEIGHTS[name][:, :-1].T + WEIGHTS[name][:, -1]


def lstm(name, x, states):
    h, c = states.get(name, np.zeros((2, *x.shape[:-1], len(WEIGHTS[name]) // 4)))
    i, f, g, o = np.split(dense(name, np.hstack([x, h])), 4, axis=-1)
    c = expit(f) * c + expit(i) * np.tanh(g)
    states[name] = h, _ = expit(o) * np.tanh(c), c.clip(-MAX_CELL, MAX_CELL)
    return h


def equations(features, states):
    """Eight gains for each group of four bands, and the outcome."""
    by_band = np.pad(features[:640].reshape(10, 64), ((0, 0), (1, 1)), "edge")
    windows = [by_band[:, 4 * group : 4 * group + 6].ravel() for group in range(16)]
    whole = lstm("whole", np.tanh(dense("summary", features)), states)
    x = np.hstack([windows, dense("hints", whole).reshape(16, -1)])
    groups = lstm("groups", x, states)
    regions = groups.reshape(4, 4, -1).mean(axis=1).ravel()
    judge = lstm("judge", np.hstack([whole, regions]), states)
    return expit(dense("gains", np.hstack([x, groups]))), expit(dense("outcome", judge))


@given(
    outputs=st.integers(1, 80),
    inputs=st.integers(1, 10).map(lambda n: 2 * n),
    rows=st.integers(1, 9),
    size=st.sampled_from([1, 10]),
)
def test_a_dense_layer_of_any_shape_is_a_matrix_product(outputs, inputs, rows, size):
    rng = np.random.default_rng(0)
    matrix = (size * rng.standard_normal((outputs, inputs + 1))).astype("f2")
    layer = layers.create(layers.weights_of(matrix), rows)
    layer.x[:] = INPUT_SCALE * rng.standard_normal(rows * inputs)
    layers.dense(layer)
    expected = layer.x.reshape(rows, inputs) / INPUT_SCALE @ matrix[:, :-1].T + matrix[:, -1]
    np.testing.assert_allclose(layer.out.reshape(rows, -1)[:, :outputs], expected, atol=2e-3 * size)


def test_it_follows_its_equations():
    states, outcomes = {}, []
    for suppressor in steps_of_a_call():
        net, (gains, outcome) = suppressor.network, equations(suppressor.features.values, states)
        np.testing.assert_allclose(net.gains.out.reshape(16, 8), gains, atol=0.02)
        np.testing.assert_allclose(net.outcome.out[:2], outcome, atol=0.02)
        outcomes.append(outcome)
    assert np.ptp(outcomes, axis=0).min() > 0.9  # the call has moved it through its range


@pytest.mark.parametrize("dbfs", [-np.inf, -30], ids=["silence", "noise"])
def test_hours_leave_its_state_bounded_and_its_hearing_sharp(dbfs):
    channel, minute = SubbandChannel(8000, Options(tail_ms=20)), noise(480_000, dbfs).astype("f4")
    for _ in range(90):
        channel.process(minute, 0 * minute)
    net = channel.state.suppressor.network
    for layer in (net.whole, net.groups, net.judge):
        assert np.abs(layer.cells.flat).max() <= MAX_CELL
        assert np.abs(layer.x).max() < 20 * INPUT_SCALE
    assert not channel.stats().near_active
    voice = (6 * speech("near", 1, 8000) + minute[:8000]).astype("f4")
    channel.process(voice, 0 * voice)
    assert channel.stats().near_active


def test_the_weights_are_under_a_megabyte():
    assert len((files(network.__package__) / "weights.npz").read_bytes()) < 1e6

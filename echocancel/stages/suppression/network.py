"""The network that tells a voice from echo and noise. `tools/training` has its twin, in torch.

One LSTM sees all bands. A second, with the same weights for each group of four bands, chooses
their gains. A third weighs what both have found, and says whether anyone talks.
"""

import functools
from importlib.resources import files
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...compiled.jit import kernel
from ...compiled.lanes import LANES
from ..units import Samples
from . import layers
from .features import BANDS, PER_BAND
from .layers import Layer, Weights, copy, dense, lstm, sigmoid, tanh

GROUPS, REGIONS = 16, 4  # the third LSTM sees the mean of the groups in each region
WIDTH = BANDS // GROUPS
KEEP, CLEAN = 0, WIDTH  # where a group's gains start: against echo, and then against noise
VOICE, GATE = range(2)  # the chance that someone talks, and a gain for all bands


class Network(NamedTuple):
    summary: Layer
    whole: Layer
    hints: Layer
    groups: Layer
    gains: Layer  # `out[LANES * group + KEEP + n]` is a result
    judge: Layer
    verdict: Layer  # and so are `out[VOICE]` and `out[GATE]`
    windows: NDArray[np.uint32]


def windows() -> NDArray[np.int64]:
    """[group, input]: the features of each group's bands, and of a neighbour on each side."""
    bands = WIDTH * np.arange(GROUPS)[:, None] + np.arange(-1, WIDTH + 1)
    places = BANDS * np.arange(PER_BAND)[:, None] + bands.clip(0, BANDS - 1)[:, None]
    return places.reshape(GROUPS, -1)


def matrices() -> dict[str, NDArray[np.float16]]:
    """Each layer's, of shape (outputs, inputs + 1)."""
    with (files(__package__) / "weights.npz").open("rb") as file:
        return dict(np.load(file))


@functools.cache
def _weights() -> dict[str, Weights]:
    return {name: layers.weights_of(matrix) for name, matrix in matrices().items()}


def create() -> Network:
    rows = {"groups": GROUPS, "gains": GROUPS}
    made = {name: layers.create(w, rows.get(name, 1)) for name, w in _weights().items()}
    return Network(**made, windows=windows().ravel().astype(np.uint32))


@kernel
def update(net: Network, features: Samples) -> None:
    size, hints = len(net.summary.out), len(net.hints.out) // GROUPS
    copy(features, 0, net.summary.x, 0, len(features))
    dense(net.summary)
    for tile in range(size // LANES):
        net.summary.y[0, tile] = tanh(net.summary.y[0, tile])
    copy(net.summary.out, 0, net.whole.x, 0, size)
    lstm(net.whole)
    copy(net.whole.out, 0, net.hints.x, 0, size)
    dense(net.hints)

    inputs, window = net.groups.weights.inputs, len(net.windows) // GROUPS
    for group in range(GROUPS):
        x, places = net.groups.x[group * inputs :], net.windows[group * window :]
        for n in range(window):
            x[n] = features[places[n]]
        copy(net.hints.out, group * hints, x, window, hints)
    lstm(net.groups)
    copy(net.groups.x, 0, net.gains.x, 0, len(net.gains.x))
    dense(net.gains)
    for group in range(GROUPS):
        net.gains.y[group, 0] = sigmoid(net.gains.y[group, 0])

    units, members = inputs - window - hints, GROUPS // REGIONS
    copy(net.whole.out, 0, net.judge.x, 0, size)
    for group in range(GROUPS):
        mean = net.judge.x[size + group // members * units :]
        state, later = net.groups.out[4 * units * group :], np.float32(group % members > 0)
        for n in range(units):
            mean[n] = later * mean[n] + state[n] / np.float32(members)
    lstm(net.judge)
    copy(net.judge.out, 0, net.verdict.x, 0, len(net.verdict.x))
    dense(net.verdict)
    net.verdict.y[0, 0] = sigmoid(net.verdict.y[0, 0])

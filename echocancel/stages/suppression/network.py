"""The network that tells a voice from echo and noise. `tools/training` has its twin, in torch.

One LSTM sees all bands. A second, with the same weights for each group of four bands, chooses
their gains. A third weighs what both have found, and says whether anyone talks.
"""

import functools
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...compiled.kernels import kernel
from ...compiled.lanes import LANES, lanes, read
from ..units import Samples
from . import layers
from .features import BANDS, PER_BAND
from .layers import Layer, Weights, dense, feed, lstm, sigmoid, tanh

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
    with np.load(Path(__file__).with_name("weights.npz")) as file:
        return dict(file)


@functools.cache
def _weights() -> dict[str, Weights]:
    return {name: layers.weights_of(matrix) for name, matrix in matrices().items()}


def create() -> Network:
    rows = {"groups": GROUPS, "gains": GROUPS}
    made = {name: layers.create(w, rows.get(name, 1)) for name, w in _weights().items()}
    made["gains"] = made["gains"]._replace(x=made["groups"].x)  # its inputs, and its new output
    return Network(**made, windows=windows().ravel().astype(np.uint32))


@kernel
def update(net: Network, features: Samples) -> None:
    for place in range(0, len(features), LANES):
        feed(net.summary, place, read(features, place))
    dense(net.summary)
    tiles = len(net.summary.weights.bias)
    for tile in range(tiles):
        feed(net.whole, LANES * tile, tanh(net.summary.y[0, tile]))
    lstm(net.whole)
    for tile in range(tiles):
        feed(net.hints, LANES * tile, net.whole.y[0, tile])
        feed(net.judge, LANES * tile, net.whole.y[0, tile])
    dense(net.hints)

    inputs, window = net.groups.weights.inputs, len(net.windows) // GROUPS
    for group in range(GROUPS):
        x, places = net.groups.x[group * inputs :], net.windows[group * window :]
        for n in range(window):
            x[n] = net.summary.x[places[n]]
        feed(net.groups, group * inputs + window, net.hints.y[0, group])
    lstm(net.groups)
    dense(net.gains)
    for group in range(GROUPS):
        net.gains.y[group, 0] = sigmoid(net.gains.y[group, 0])

    group_tiles, members = len(net.groups.weights.bias) // 4, GROUPS // REGIONS
    for region in range(REGIONS):
        for tile in range(group_tiles):
            summed = lanes(0.0)
            for member in range(members):
                summed += net.groups.y[region * members + member, tile]
            feed(net.judge, LANES * (tiles + region * group_tiles + tile), summed * (1 / members))
    lstm(net.judge)
    for tile in range(len(net.verdict.x) // LANES):
        feed(net.verdict, LANES * tile, net.judge.y[0, tile])
    dense(net.verdict)
    net.verdict.y[0, 0] = sigmoid(net.verdict.y[0, 0])

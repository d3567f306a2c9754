"""The network that tells a voice from echo and noise. `tools/training` has its twin, in torch.

One LSTM sees all bands. A second, with the same weights for each group of four bands, chooses
their gains. A third weighs what both have found, and says whether anyone talks.
"""

import functools
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...compiled.kernels import inline, kernel
from ...compiled.lanes import LANES, lanes, read
from ...errors import EchoCancelError
from ..units import Samples
from . import layers
from .features import BANDS, PER_BAND, VERSION
from .layers import Layer, Weights, dense, feed, lstm, sigmoid, tanh

WEIGHTS = Path(__file__).with_name("weights.npz")
VERSION_KEY = "features_version"
GROUPS = 16
REGIONS = 4  # The third LSTM sees the mean of the groups in each region.
WIDTH = BANDS // GROUPS
KEEP = 0  # Where a group's gains against echo start.
CLEAN = WIDTH  # Where its gains against noise start.
VOICE = 0  # Where the chance that someone talks lies in the outcome.
GATE = 1  # Where the gain for all bands lies in it.


class Network(NamedTuple):
    """The layers, in the order in which they run."""

    summary: Layer
    whole: Layer
    hints: Layer
    groups: Layer
    gains: Layer  # `out[LANES * group + KEEP + n]` is a result.
    judge: Layer
    outcome: Layer  # `out[VOICE]` and `out[GATE]` are results.
    windows: NDArray[np.uint32]


def windows() -> NDArray[np.int64]:
    """[group, input]: the features of each group's bands, and of a neighbour on each side."""
    bands = WIDTH * np.arange(GROUPS)[:, None] + np.arange(-1, WIDTH + 1)
    places = BANDS * np.arange(PER_BAND)[:, None] + bands.clip(0, BANDS - 1)[:, None]
    return places.reshape(GROUPS, -1)


def matrices(path: Path = WEIGHTS) -> dict[str, NDArray[np.float16]]:
    """Each layer's weights, of shape (outputs, inputs + 1)."""
    with np.load(path) as file:
        stored = dict(file)
    version = int(stored.pop(VERSION_KEY, 1))
    if version != VERSION:
        raise EchoCancelError(
            f"{path} was trained on version {version} of the features, and this is version "
            f"{VERSION}. Train it again, as docs/network.md describes, or reinstall echocancel."
        )
    return stored


@functools.cache
def _weights() -> dict[str, Weights]:
    return {name: layers.weights_of(matrix) for name, matrix in matrices().items()}


def create() -> Network:
    rows = {"groups": GROUPS, "gains": GROUPS}
    made = {name: layers.create(w, rows.get(name, 1)) for name, w in _weights().items()}
    # The gains are chosen from the inputs and the new output of `groups`, which lie together.
    made["gains"] = made["gains"]._replace(x=made["groups"].x)
    return Network(**made, windows=windows().ravel().astype(np.uint32))


@kernel
def update(net: Network, features: Samples) -> None:
    _hear_whole(net, features)
    _choose_gains(net)
    _judge(net)


@inline
def _hear_whole(net: Network, features: Samples) -> None:
    for place in range(0, len(features), LANES):
        feed(net.summary, place, read(features, place))
    dense(net.summary)
    for tile in range(len(net.summary.weights.bias)):
        feed(net.whole, LANES * tile, tanh(net.summary.y[0, tile]))
    lstm(net.whole)


@inline
def _choose_gains(net: Network) -> None:
    """Each group sees its window of the features, and a tile of hints from the whole."""
    for tile in range(len(net.summary.weights.bias)):
        feed(net.hints, LANES * tile, net.whole.y[0, tile])
    dense(net.hints)
    inputs = net.groups.weights.inputs
    window = len(net.windows) // GROUPS
    for group in range(GROUPS):
        x = net.groups.x[group * inputs :]
        places = net.windows[group * window :]
        for n in range(window):
            x[n] = net.summary.x[places[n]]
        feed(net.groups, group * inputs + window, net.hints.y[0, group])
    lstm(net.groups)
    dense(net.gains)
    for group in range(GROUPS):
        net.gains.y[group, 0] = sigmoid(net.gains.y[group, 0])


@inline
def _judge(net: Network) -> None:
    whole_tiles = len(net.summary.weights.bias)
    group_tiles = len(net.groups.weights.bias) // 4
    members = GROUPS // REGIONS
    for tile in range(whole_tiles):
        feed(net.judge, LANES * tile, net.whole.y[0, tile])
    for region in range(REGIONS):
        for tile in range(group_tiles):
            summed = lanes(0.0)
            for member in range(members):
                summed += net.groups.y[region * members + member, tile]
            place = LANES * (whole_tiles + region * group_tiles + tile)
            feed(net.judge, place, summed * (1 / members))
    lstm(net.judge)
    for tile in range(len(net.outcome.x) // LANES):
        feed(net.outcome, LANES * tile, net.judge.y[0, tile])
    dense(net.outcome)
    net.outcome.y[0, 0] = sigmoid(net.outcome.y[0, 0])

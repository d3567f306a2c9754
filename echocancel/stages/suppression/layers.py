"""The two kinds of layer in the network: a dense one and an LSTM, each on one or more rows."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...compiled.jit import inline, kernel
from ...compiled.lanes import LANES, Lanes, lanes, maximum, minimum
from ...compiled.tiles import Tiles
from ..units import Samples

BLOCK = 8  # tiles of outputs that are summed side by side, which keeps the multipliers busy
MAX_CELL = 20.0  # an LSTM's cell could count up for hours, and would take as long to come back


class Weights(NamedTuple):
    """Shared by all cancellers."""

    matrix: Tiles  # [tile of outputs, input], and the bias after the last input
    inputs: int


class Layer(NamedTuple):
    weights: Weights
    rows: int
    x: Samples  # [row, input]; an LSTM's inputs end with its own last output
    y: Tiles  # [row, tile]
    out: Samples  # the same memory
    cells: Tiles  # [row, tile]: an LSTM's


def weights_of(matrix: NDArray[np.floating]) -> Weights:
    """From an array of shape (outputs, inputs + 1)."""
    whole_tiles = np.pad(matrix, ((0, -len(matrix) % LANES), (0, 0)))
    return Weights(Tiles.of(whole_tiles), matrix.shape[1] - 1)


def create(weights: Weights, rows: int = 1) -> Layer:
    tiles = len(weights.matrix.data)
    y, x = Tiles(rows, tiles), np.zeros(rows * weights.inputs, np.float32)
    return Layer(weights, rows, x, y, y.flat, Tiles(rows, max(tiles // 4, 1)))


@kernel
def dense(layer: Layer) -> None:
    """y = W x + b"""
    w, inputs, y = layer.weights.matrix, layer.weights.inputs, layer.y
    blocked = len(w) - len(w) % BLOCK
    for t in range(0, blocked, BLOCK):
        for row in range(layer.rows):
            x = layer.x[row * inputs :]
            y0, y1, y2, y3 = w[t, inputs], w[t + 1, inputs], w[t + 2, inputs], w[t + 3, inputs]
            y4, y5, y6, y7 = w[t + 4, inputs], w[t + 5, inputs], w[t + 6, inputs], w[t + 7, inputs]
            for n in range(inputs):
                value = lanes(x[n])
                y0 += value * w[t, n]
                y1 += value * w[t + 1, n]
                y2 += value * w[t + 2, n]
                y3 += value * w[t + 3, n]
                y4 += value * w[t + 4, n]
                y5 += value * w[t + 5, n]
                y6 += value * w[t + 6, n]
                y7 += value * w[t + 7, n]
            y[row, t], y[row, t + 1], y[row, t + 2], y[row, t + 3] = y0, y1, y2, y3
            y[row, t + 4], y[row, t + 5], y[row, t + 6], y[row, t + 7] = y4, y5, y6, y7
    for t in range(blocked, len(w)):
        for row in range(layer.rows):
            x, y0 = layer.x[row * inputs :], w[t, inputs]
            for n in range(inputs):
                y0 += x[n] * w[t, n]
            y[row, t] = y0


@kernel
def lstm(layer: Layer) -> None:
    """(i, f, g, o) = W (x, h) + b;  c = σ(f) c + σ(i) tanh(g);  h = σ(o) tanh(c)"""
    dense(layer)
    y, tiles = layer.y, len(layer.weights.matrix) // 4
    units = tiles * LANES
    for row in range(layer.rows):
        for t in range(tiles):
            i, f, g, o = y[row, t], y[row, tiles + t], y[row, 2 * tiles + t], y[row, 3 * tiles + t]
            c = sigmoid(f) * layer.cells[row, t] + sigmoid(i) * tanh(g)
            layer.cells[row, t] = minimum(maximum(c, -MAX_CELL), MAX_CELL)
            y[row, t] = sigmoid(o) * tanh(c)
        copy(layer.out, 4 * units * row, layer.x, (row + 1) * layer.weights.inputs - units, units)


@inline
def copy(source: Samples, start: int, target: Samples, place: int, count: int) -> None:
    source, target = source[start:], target[place:]
    for n in range(count):
        target[n] = source[n]


@inline
def tanh(x: Lanes) -> Lanes:
    """Lambert's continued fraction, to within 0.0001. It reaches 1 where it is cut off."""
    x = minimum(maximum(x, -4.9717), 4.9717)
    s = x * x
    return x * (135135 + s * (17325 + s * (378 + s))) / (135135 + s * (62370 + s * (3150 + s * 28)))


@inline
def sigmoid(x: Lanes) -> Lanes:
    return 0.5 + 0.5 * tanh(0.5 * x)

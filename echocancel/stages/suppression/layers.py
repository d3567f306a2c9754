"""The two kinds of layer in the network: a dense one and an LSTM, each on one or more rows."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...compiled.halves import compact
from ...compiled.jit import inline, kernel
from ...compiled.lanes import LANES, Lanes, maximum, minimum
from ...compiled.tiles import Tiles
from ..units import Samples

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


def weights_of(matrix: NDArray[np.float16]) -> Weights:
    """From an array of shape (outputs, inputs + 1)."""
    whole_tiles = np.pad(matrix, ((0, -len(matrix) % LANES), (0, 0)))
    return Weights(compact(whole_tiles), matrix.shape[1] - 1)


def create(weights: Weights, rows: int = 1) -> Layer:
    tiles = len(weights.matrix.data)
    y, x = Tiles(rows, tiles), np.zeros(rows * weights.inputs, np.float32)
    return Layer(weights, rows, x, y, y.flat, Tiles(rows, max(tiles // 4, 1)))


@kernel
def dense(layer: Layer) -> None:
    """y = W x + b. Several sums run side by side, which keeps the multipliers busy."""
    tiles = len(layer.weights.matrix)
    if layer.rows == 1:
        for tile in range(0, tiles, 4):
            _four_tiles(layer, tile)
    else:
        for tile in range(0, tiles, 2):
            for row in range(0, layer.rows, 4):
                _two_tiles_of_four_rows(layer, tile, row)


@inline
def _four_tiles(layer: Layer, first: int) -> None:
    w, inputs, y = layer.weights.matrix, layer.weights.inputs, layer.y
    t0, t1, t2, t3 = _four(first, len(w))
    y0, y1, y2, y3 = w[t0, inputs], w[t1, inputs], w[t2, inputs], w[t3, inputs]
    for n in range(inputs):
        x = layer.x[n]
        y0, y1, y2, y3 = y0 + x * w[t0, n], y1 + x * w[t1, n], y2 + x * w[t2, n], y3 + x * w[t3, n]
    y[0, t0], y[0, t1], y[0, t2], y[0, t3] = y0, y1, y2, y3


@inline
def _two_tiles_of_four_rows(layer: Layer, first_tile: int, first_row: int) -> None:
    w, inputs, x, y = layer.weights.matrix, layer.weights.inputs, layer.x, layer.y
    a, b, _, _ = _four(first_tile, len(w))
    r0, r1, r2, r3 = _four(first_row, layer.rows)
    a0 = a1 = a2 = a3 = w[a, inputs]
    b0 = b1 = b2 = b3 = w[b, inputs]
    for n in range(inputs):
        wa, wb = w[a, n], w[b, n]
        x0, x1 = x[r0 * inputs + n], x[r1 * inputs + n]
        x2, x3 = x[r2 * inputs + n], x[r3 * inputs + n]
        a0, a1, a2, a3 = a0 + x0 * wa, a1 + x1 * wa, a2 + x2 * wa, a3 + x3 * wa
        b0, b1, b2, b3 = b0 + x0 * wb, b1 + x1 * wb, b2 + x2 * wb, b3 + x3 * wb
    y[r0, a], y[r1, a], y[r2, a], y[r3, a] = a0, a1, a2, a3
    y[r0, b], y[r1, b], y[r2, b], y[r3, b] = b0, b1, b2, b3


@inline
def _four(first: int, count: int) -> tuple[int, int, int, int]:
    """Indices in a row. Past the end, the last is done again."""
    return first, min(first + 1, count - 1), min(first + 2, count - 1), min(first + 3, count - 1)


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

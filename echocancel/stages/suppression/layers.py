"""The two kinds of layer in the network: a dense one and an LSTM, each on one or more rows.

Weights and inputs are 16-bit integers, in steps of 1/4096 and 1/1024. A layer whose weights do not
fit has coarser steps. Outputs are floats.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...compiled.integers import Integers, add_products, as_lanes, no_sums, write_rounded
from ...compiled.kernels import inline, kernel
from ...compiled.lanes import LANES, Lanes, maximum, minimum
from ...compiled.tiles import Tiles, aligned_zeros
from ..units import Samples

WEIGHT_SCALE = 2**12
INPUT_SCALE = 2**10
MAX_INPUT = 31.99  # The most that fits into 16 bits at its scale.
MAX_CELL = 20.0  # An LSTM's cell could count up for hours, and would take as long to come back.
SIDE_BY_SIDE = 4  # Summing so many tiles or rows at once keeps the multipliers busy.


class Weights(NamedTuple):
    """A layer's matrix and bias, which all cancellers share."""

    matrix: Integers  # [tile of outputs, pair of inputs, lane, one of the pair]
    bias: Tiles
    inputs: int
    unit: float  # What a sum of 1 stands for.


class Layer(NamedTuple):
    """One canceller's inputs, outputs and memory of a layer."""

    weights: Weights
    rows: int
    x: Integers  # [row, input]. An LSTM's inputs end with its own last output.
    y: Tiles  # [row, tile]
    out: Samples  # The memory of `y`.
    cells: Tiles  # [row, tile]: only an LSTM uses them.


def weights_of(matrix: NDArray[np.float16]) -> Weights:
    """From an array of shape (outputs, inputs + 1), with an even number of inputs."""
    whole = np.zeros((len(matrix) + -len(matrix) % LANES, matrix.shape[1]), np.float32)
    whole[: len(matrix)] = matrix
    scale = float(WEIGHT_SCALE)
    while scale * np.abs(whole[:, :-1]).max() > np.iinfo(np.int16).max:
        scale /= 2
    scaled = np.rint(scale * whole[:, :-1])
    packed = aligned_zeros(scaled.size, np.int16)
    packed[:] = scaled.reshape(len(whole) // LANES, LANES, -1, 2).transpose(0, 2, 1, 3).ravel()
    return Weights(packed, Tiles.of(whole[:, -1]), scaled.shape[1], 1 / (scale * INPUT_SCALE))


def create(weights: Weights, rows: int = 1) -> Layer:
    tiles = len(weights.bias)
    x = aligned_zeros(rows * weights.inputs, np.int16)
    y = Tiles(rows, tiles)
    return Layer(weights, rows, x, y, out=y.flat, cells=Tiles(rows, max(tiles // 4, 1)))


@inline
def feed(layer: Layer, place: int, x: Lanes) -> None:
    """Set eight inputs."""
    write_rounded(layer.x, place, INPUT_SCALE * minimum(maximum(x, -MAX_INPUT), MAX_INPUT))


@kernel
def dense(layer: Layer) -> None:
    """y = W x + b"""
    tiles = len(layer.weights.bias)
    if tiles >= SIDE_BY_SIDE or layer.rows == 1:
        for tile in range(0, tiles, SIDE_BY_SIDE):
            for row in range(layer.rows):
                _four_tiles(layer, row, tile)
    else:
        for tile in range(tiles):
            for row in range(0, layer.rows, SIDE_BY_SIDE):
                _four_rows(layer, row, tile)


@inline
def _four_tiles(layer: Layer, row: int, first: int) -> None:
    w, inputs = layer.weights.matrix, layer.weights.inputs
    x = layer.x[row * inputs :]
    t0, t1, t2, t3 = _four(first, len(layer.weights.bias))
    y0 = y1 = y2 = y3 = no_sums()
    for pair in range(inputs // 2):
        n = 2 * pair
        y0 = add_products(y0, w, LANES * (t0 * inputs + n), x, n)
        y1 = add_products(y1, w, LANES * (t1 * inputs + n), x, n)
        y2 = add_products(y2, w, LANES * (t2 * inputs + n), x, n)
        y3 = add_products(y3, w, LANES * (t3 * inputs + n), x, n)
    _finish(layer, row, t0, as_lanes(y0))
    _finish(layer, row, t1, as_lanes(y1))
    _finish(layer, row, t2, as_lanes(y2))
    _finish(layer, row, t3, as_lanes(y3))


@inline
def _four_rows(layer: Layer, first: int, tile: int) -> None:
    x, inputs = layer.x, layer.weights.inputs
    w = layer.weights.matrix[LANES * tile * inputs :]
    r0, r1, r2, r3 = _four(first, layer.rows)
    y0 = y1 = y2 = y3 = no_sums()
    for pair in range(inputs // 2):
        n = 2 * pair
        y0 = add_products(y0, w, LANES * n, x, r0 * inputs + n)
        y1 = add_products(y1, w, LANES * n, x, r1 * inputs + n)
        y2 = add_products(y2, w, LANES * n, x, r2 * inputs + n)
        y3 = add_products(y3, w, LANES * n, x, r3 * inputs + n)
    _finish(layer, r0, tile, as_lanes(y0))
    _finish(layer, r1, tile, as_lanes(y1))
    _finish(layer, r2, tile, as_lanes(y2))
    _finish(layer, r3, tile, as_lanes(y3))


@inline
def _four(first: int, count: int) -> tuple[int, int, int, int]:
    """Indices in a row. Past the end, the last is done again."""
    return first, min(first + 1, count - 1), min(first + 2, count - 1), min(first + 3, count - 1)


@inline
def _finish(layer: Layer, row: int, tile: int, sums: Lanes) -> None:
    layer.y[row, tile] = sums * layer.weights.unit + layer.weights.bias[tile]


@kernel
def lstm(layer: Layer) -> None:
    """(i, f, g, o) = W (x, h) + b;  c = σ(f) c + σ(i) tanh(g);  h = σ(o) tanh(c)

    h is left in the first tiles of each row of `y`.
    """
    dense(layer)
    y = layer.y
    tiles = len(layer.weights.bias) // 4
    # There are two passes, since one would wait for each division in turn.
    for row in range(layer.rows):
        for t in range(tiles):
            i, f, g = y[row, t], y[row, tiles + t], y[row, 2 * tiles + t]
            c = sigmoid(f) * layer.cells[row, t] + sigmoid(i) * tanh(g)
            layer.cells[row, t] = minimum(maximum(c, -MAX_CELL), MAX_CELL)
    for row in range(layer.rows):
        for t in range(tiles):
            h = y[row, t] = sigmoid(y[row, 3 * tiles + t]) * tanh(layer.cells[row, t])
            place = (row + 1) * layer.weights.inputs - LANES * (tiles - t)
            write_rounded(layer.x, place, INPUT_SCALE * h)


@inline
def tanh(x: Lanes) -> Lanes:
    """Lambert's continued fraction, to within 0.0001. It reaches 1 where it is cut off."""
    x = minimum(maximum(x, -4.9717), 4.9717)
    s = x * x
    return x * (135135 + s * (17325 + s * (378 + s))) / (135135 + s * (62370 + s * (3150 + s * 28)))


@inline
def sigmoid(x: Lanes) -> Lanes:
    return 0.5 + 0.5 * tanh(0.5 * x)

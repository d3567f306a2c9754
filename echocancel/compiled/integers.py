"""Sums of products in 16-bit integers, of which a CPU does twice as many at once as of floats."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .lanes import LANES, Lanes, lanes

Integers: TypeAlias = NDArray[np.int16]
Sums: TypeAlias = Any  # These are lanes of int32, which wrap around.


def write_rounded(array: Integers, start: int, x: Lanes) -> None:
    """The lanes must lie within the range of int16."""
    array[start : start + LANES] = np.rint(x)


def no_sums() -> Sums:
    return np.zeros(LANES, np.int32)


def add_products(sums: Sums, weights: Integers, at: int, inputs: Integers, place: int) -> Sums:
    """Each lane has a pair of weights, from `at` on, for the same pair of inputs."""
    pairs = weights[at : at + 2 * LANES].reshape(LANES, 2).astype(np.int32)
    return sums + pairs @ inputs[place : place + 2]


def as_lanes(sums: Sums) -> Lanes:
    return lanes(sums)

"""A running correlation coefficient, pooled over many bands."""

import math
from typing import NamedTuple

from ...compiled.kernels import inline
from ...compiled.lanes import Lanes, total
from ..units import Cell, cell


class Correlation(NamedTuple):
    """Running means of the product of two signals, and of their powers."""

    product: Cell
    first_power: Cell
    second_power: Cell


def create() -> Correlation:
    return Correlation(cell(0.0), cell(0.0), cell(0.0))


@inline
def update(c: Correlation, pace: float, product: Lanes, first: Lanes, second: Lanes) -> float:
    """Takes a frame's sums of Re(a b*), |a|² and |b|², for signals normalised to about 1."""
    c.product[0] += pace * (total(product) - c.product[0])
    c.first_power[0] += pace * (total(first) - c.first_power[0])
    c.second_power[0] += pace * (total(second) - c.second_power[0])
    # The 1 keeps a few faint bands from deciding.
    return float(c.product[0] / math.sqrt(c.first_power[0] * c.second_power[0] + 1))

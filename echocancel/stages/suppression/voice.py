"""Turns the network's chance of a voice into a flag that an agent can stop for."""

from typing import NamedTuple

from ...compiled.kernels import inline
from ..units import Cell, cell, pace
from .features import STRIDE

PACE = pace(0.08 / STRIDE)  # so that a moment's error raises nothing
ON = 0.8  # reached about 0.15 s into a clear word
OFF = 0.1  # far under it, so that the flag does not flicker
RELEASE = pace(0.2 / STRIDE)  # bridges a gap of almost half a second between phrases


class Voice(NamedTuple):
    probability: Cell
    lately: Cell
    active: Cell


def create() -> Voice:
    return Voice(cell(0.0), cell(0.0), cell(0))


def reconsider(v: Voice) -> None:
    """Start afresh. A raised flag stays."""
    v.lately[0] *= v.active[0]


@inline
def update(v: Voice, probability: float) -> None:
    v.probability[0] = min(max(probability, 0.0), 1.0)
    change = probability - v.lately[0]
    v.lately[0] += change * (RELEASE if v.active[0] and change < 0 else PACE)
    v.active[0] = v.lately[0] > (OFF if v.active[0] else ON)

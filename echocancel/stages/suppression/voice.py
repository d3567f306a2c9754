"""Turns the network's chance of a voice into a flag that an agent can stop for."""

from typing import NamedTuple

from ...compiled.kernels import inline
from ..units import STRIDE, Cell, cell, pace

PACE = pace(0.08 / STRIDE)  # Slow enough that a moment's error raises nothing.
ON = 0.85  # The smoothed chance reaches this about 0.15 s into a clear word.
OFF = 0.1  # Far under `ON`, so that the flag does not flicker.
RELEASE_PACE = pace(0.2 / STRIDE)  # Bridges a gap of almost half a second between phrases.


class Voice(NamedTuple):
    """The chance of a voice, now and lately, and the flag."""

    probability: Cell
    lately: Cell
    active: Cell


def create() -> Voice:
    return Voice(probability=cell(0.0), lately=cell(0.0), active=cell(0))


def reconsider(v: Voice) -> None:
    """Forget the signs of a voice, unless they have already raised the flag."""
    if not v.active[0]:
        v.lately[0] = 0


@inline
def update(v: Voice, probability: float) -> None:
    v.probability[0] = min(max(probability, 0.0), 1.0)
    change = probability - v.lately[0]
    v.lately[0] += change * (RELEASE_PACE if v.active[0] and change < 0 else PACE)
    v.active[0] = v.lately[0] > (OFF if v.active[0] else ON)

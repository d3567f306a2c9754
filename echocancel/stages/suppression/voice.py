"""Turns the network's chance of a voice into a flag that an agent can stop for."""

from typing import NamedTuple

from ...compiled.kernels import inline
from ..units import STRIDE, TINY, Cell, cell, db, pace

CLEAR_PACE = pace(0.07 / STRIDE)  # Slow enough that a moment's error raises nothing.
FAINT_PACE = pace(0.16 / STRIDE)  # A sound far under the echo may be the loudspeaker's distortion.
CLEAR = db(-5)  # Distortion seldom comes this near to the echo's power.
ON = 0.88  # The smoothed chance reaches this about 0.15 s into a clear word.
OFF = 0.3  # A network that merely doubts gives less, so doubt does not keep the flag up.
RELEASE_PACE = pace(0.35 / STRIDE)  # Bridges a gap of 0.4 s between phrases.


class Voice(NamedTuple):
    """The chance of a voice, now and lately, and the flag."""

    probability: Cell
    lately: Cell
    active: Cell


def create() -> Voice:
    return Voice(probability=cell(0.0), lately=cell(0.0), active=cell(0))


@inline
def reconsider(v: Voice) -> None:
    """Forget the signs of a voice, unless they have already raised the flag."""
    if not v.active[0]:
        v.lately[0] = 0


@inline
def update(v: Voice, probability: float, error_power: float, echo_power: float) -> None:
    """The powers are of what the filter has left, and of its echo estimate."""
    v.probability[0] = min(max(probability, 0.0), 1.0)
    change = probability - v.lately[0]
    if change > 0:
        clearness = min(error_power / (CLEAR * echo_power + TINY), 1.0)
        v.lately[0] += change * (FAINT_PACE + clearness * (CLEAR_PACE - FAINT_PACE))
    else:
        v.lately[0] += change * (RELEASE_PACE if v.active[0] else CLEAR_PACE)
    v.active[0] = v.lately[0] > (OFF if v.active[0] else ON)

"""Subtracts the echo estimate, except where that would make the microphone louder.

A path that was learned from a tone, or from half of the echo, can be far off for the next sound.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...compiled.kernels import kernel
from ...compiled.lanes import power, total
from ...compiled.tiles import Tiles
from ..units import TINY, db, pace

PACE = pace(0.011)  # A wrong estimate is caught within a window.
TOLERANCE = db(3)  # A voice and its echo can cancel by chance, so a right estimate may add this.


class Guard(NamedTuple):
    """Running powers of each tile, before and after the subtraction."""

    mic_power: NDArray[np.float32]
    error_power: NDArray[np.float32]


def create(tiles: int) -> Guard:
    return Guard(np.zeros(tiles, np.float32), np.zeros(tiles, np.float32))


@kernel
def subtract(guard: Guard, mic: Tiles, echo: Tiles, strength: float, out: Tiles) -> None:
    """`strength` is how much of the estimate the verdict wants subtracted, from 0 to 1."""
    for tile in range(len(mic)):
        heard, estimate = mic[tile], echo[tile]
        guard.mic_power[tile] += PACE * (total(power(heard)) - guard.mic_power[tile])
        guard.error_power[tile] += PACE * (total(power(heard - estimate)) - guard.error_power[tile])
        # All of the estimate goes up to the tolerance, and none from twice that.
        share = 2 * TOLERANCE * guard.mic_power[tile] / (guard.error_power[tile] + TINY) - 1
        out[tile] = heard - strength * min(max(share, 0.0), 1.0) * estimate

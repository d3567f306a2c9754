"""Subtracts the echo estimate, except where that would make the microphone louder."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...compiled.kernels import kernel
from ...compiled.lanes import power, total
from ...compiled.tiles import Tiles
from ..units import TINY, db, pace

PACE = pace(0.011)  # catches a wrong estimate within a window
TOLERANCE = db(3)  # a voice and its echo can cancel by chance, so a right estimate may add this


class Guard(NamedTuple):
    mic_power: NDArray[np.float32]  # [tile]
    error_power: NDArray[np.float32]


def create(tiles: int) -> Guard:
    return Guard(np.zeros(tiles, np.float32), np.zeros(tiles, np.float32))


@kernel
def subtract(guard: Guard, mic: Tiles, echo: Tiles, presence: float, out: Tiles) -> None:
    for tile in range(len(mic)):
        d, y = mic[tile], echo[tile]
        guard.mic_power[tile] += PACE * (total(power(d)) - guard.mic_power[tile])
        guard.error_power[tile] += PACE * (total(power(d - y)) - guard.error_power[tile])
        # All of the estimate up to the tolerance, and none from twice that.
        share = 2 * TOLERANCE * guard.mic_power[tile] / (guard.error_power[tile] + TINY) - 1
        out[tile] = d - presence * min(max(share, 0.0), 1.0) * y

"""Notices at once when the echo estimate shows up in the error.

That happens when the volume is changed or the device is moved, and never because of a near voice.
The filter would need a second to relearn each tap. Scaling all of a band's taps takes a frame.
"""

from typing import NamedTuple

import numpy as np

from ..compiled.jit import kernel
from ..compiled.lanes import complex_lanes, conj, imag, lanes, power, real, total
from ..compiled.tiles import Tiles
from .units import TILE_HZ, TINY, Cell, cell, frames, pace

POOLED_TILES = round(4800 / TILE_HZ)
PACE = pace(0.0028)
FIT_PACE = pace(0.0066)
LEVEL_PACE = pace(1.2)
QUIET_SHARE = 0.0096
CHANCE = 0.29
RAMP = 0.077
CAUTION = 0.028


class Leak(NamedTuple):
    level: Tiles
    cross: Tiles
    norm: Tiles
    both: Cell
    error_sum: Cell
    echo_sum: Cell
    certainty: Cell
    change: Tiles


def create(tiles: int) -> Leak:
    return Leak(
        Tiles(tiles),
        Tiles(tiles, 1, complex),
        Tiles(tiles),
        cell(0.0),
        cell(0.0),
        cell(0.0),
        cell(0.0),
        Tiles(tiles, 1, complex),
    )


@kernel
def update(leak: Leak, echo: Tiles, error: Tiles) -> bool:
    both, errors, echoes = lanes(0.0), lanes(0.0), lanes(0.0)
    for tile in range(len(echo)):
        e, y = error[tile], echo[tile]
        leak.cross[tile] += FIT_PACE * (e * conj(y) - leak.cross[tile])
        leak.norm[tile] += FIT_PACE * (power(y) + CAUTION * power(e) - leak.norm[tile])
        if tile < POOLED_TILES:
            leak.level[tile] += LEVEL_PACE * (power(e) - leak.level[tile])
            weight = 1 / (power(e) + power(y) + QUIET_SHARE * leak.level[tile] + TINY)
            both += weight * real(e * conj(y))
            errors += weight * power(e)
            echoes += weight * power(y)
    leak.both[0] += PACE * (total(both) - leak.both[0])
    leak.error_sum[0] += PACE * (total(errors) - leak.error_sum[0])
    leak.echo_sum[0] += PACE * (total(echoes) - leak.echo_sum[0])
    correlation = abs(leak.both[0]) / np.sqrt(leak.error_sum[0] * leak.echo_sum[0] + 1)
    leak.certainty[0] = min(max(correlation - CHANCE, 0.0) / RAMP, 1.0)
    if leak.certainty[0] == 0:
        return False
    for tile in range(len(echo)):
        cross = leak.cross[tile]
        step = leak.certainty[0] / (total(leak.norm[tile]) + TINY)
        leak.change[tile] = step * complex_lanes(total(real(cross)), total(imag(cross)))
    return True

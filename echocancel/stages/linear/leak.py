"""Notices at once when the echo estimate shows up in the error.

That happens when the volume is changed or the device is moved, and not because of a near voice.
The filter would need a second to relearn each tap. Scaling all of a tile's taps takes one frame.
"""

from typing import NamedTuple

from ...compiled.kernels import kernel
from ...compiled.lanes import LANES, complex_lanes, conj, imag, lanes, power, real, total
from ...compiled.tiles import Tiles
from ..units import TILE_HZ, TINY, Cell, cell, pace
from . import correlation
from .correlation import Correlation

POOLED_TILES = round(4800 / TILE_HZ)  # about a hundred bands, so that one frame is evidence
PACE = pace(0.002)  # hardly more than the frame itself
CHANCE = 0.28  # the correlation that a near voice can reach in one frame
RAMP = 0.05  # from there to certainty
FIT_PACE = pace(0.008)  # only frames after the change may count
CAUTION = 0.04  # shrinks the fit where the error is far louder than the echo
LEVEL_PACE = pace(1.2)  # spans several words
QUIET_SHARE = 0.005  # bands under this share of their usual error count for less
HABIT_PACE = pace(4.0)  # spans several sentences
HABIT = 0.1  # leaking for this share of the time is the device's nature, and no news


class Leak(NamedTuple):
    error_level: Tiles
    agreement: Correlation  # of the error with the echo estimate
    product: Tiles
    echo_power: Tiles
    habit: Cell
    alarm: Cell  # 1 when the error has just turned into echo
    change: Tiles  # the result: w += change * w


def create(tiles: int) -> Leak:
    return Leak(
        error_level=Tiles(min(tiles, POOLED_TILES)),
        agreement=correlation.create(),
        product=Tiles(tiles, 1, complex),
        echo_power=Tiles(tiles),
        habit=cell(0.0),
        alarm=cell(0.0),
        change=Tiles(tiles, 1, complex),
    )


@kernel
def update(leak: Leak, echo: Tiles, error: Tiles, near: Tiles) -> bool:
    """Returns whether `leak.change` should be applied."""
    for tile in range(len(echo)):
        e, y = error[tile], echo[tile]
        leak.product[tile] += FIT_PACE * (e * conj(y) - leak.product[tile])
        leak.echo_power[tile] += FIT_PACE * (power(y) + CAUTION * power(e) - leak.echo_power[tile])

    products = errors = echoes = lanes(0.0)
    for tile in range(len(leak.error_level)):
        e, y = error[tile], echo[tile]
        leak.error_level[tile] += LEVEL_PACE * (power(e) - leak.error_level[tile])
        weight = 1 / (power(e) + power(y) + QUIET_SHARE * leak.error_level[tile] + TINY)
        products += weight * real(e * conj(y))
        errors += weight * power(e)
        echoes += weight * power(y)
    agreement = abs(correlation.update(leak.agreement, PACE, products, errors, echoes))
    certainty = min(max(agreement - CHANCE, 0.0) / RAMP, 1.0)
    leak.alarm[0] = certainty / (1 + (leak.habit[0] / HABIT) ** 2)
    leak.habit[0] += HABIT_PACE * (certainty - leak.habit[0])
    if certainty == 0:
        return False

    for tile in range(len(echo)):
        product = complex_lanes(total(real(leak.product[tile])), total(imag(leak.product[tile])))
        trust = certainty * (1 - total(near[min(tile, len(near) - 1)]) / LANES)
        leak.change[tile] = product * (trust / (total(leak.echo_power[tile]) + TINY))
    return True

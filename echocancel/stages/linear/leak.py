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

POOLED_TILES = round(4800 / TILE_HZ)  # With about a hundred bands, one frame is evidence.
PACE = pace(0.002)  # Hardly longer than the frame itself.
CHANCE = 0.28  # A near voice can reach this correlation in one frame.
RAMP = 0.05  # A correlation this far over chance is certain.
FIT_PACE = pace(0.008)  # Only frames after the change may count.
CAUTION = 0.04  # Shrinks the change where the error is far louder than the echo.
LEVEL_PACE = pace(1.2)  # Several words.
QUIET_SHARE = 0.005  # Bands under this share of their usual error count for less.
HABIT_PACE = pace(4.0)  # Several sentences.
HABIT = 0.1  # Leaking for this share of the time is the device's nature, and raises no alarm.


class Leak(NamedTuple):
    """How the error correlates with the echo estimate, over all bands and in each."""

    error_level: Tiles
    correlation: Correlation
    agreement: Cell  # The correlation's value.
    product: Tiles
    echo_power: Tiles
    habit: Cell  # The share of the time in which the estimate has lately leaked.
    alarm: Cell  # 1 when the error has just turned into echo.
    change: Tiles  # The result: w += change * w


def create(tiles: int) -> Leak:
    return Leak(
        error_level=Tiles(min(tiles, POOLED_TILES)),
        correlation=correlation.create(),
        agreement=cell(0.0),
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
    leak.agreement[0] = correlation.update(leak.correlation, PACE, products, errors, echoes)
    certainty = min(max(abs(leak.agreement[0]) - CHANCE, 0.0) / RAMP, 1.0)
    leak.alarm[0] = certainty / (1 + (leak.habit[0] / HABIT) ** 2)
    leak.habit[0] += HABIT_PACE * (certainty - leak.habit[0])
    if certainty == 0:
        return False

    for tile in range(len(echo)):
        product = complex_lanes(total(real(leak.product[tile])), total(imag(leak.product[tile])))
        voice_share = total(near[min(tile, len(near) - 1)]) / LANES
        trust = certainty * (1 - voice_share)
        leak.change[tile] = product * (trust / (total(leak.echo_power[tile]) + TINY))
    return True

"""Measures how far the error's loudness follows the reference's.

It does where a device distorts or processes its sound so that no filter can model it. The residual
echo is then erratic, and a burst of it must not be taken for a voice. It does not where the error
is a voice, and that must not be learned as echo.
"""

from typing import NamedTuple

import numpy as np

from ..compiled.jit import inline, kernel
from ..compiled.lanes import LANES, Lanes, lanes
from ..compiled.tiles import Tiles
from . import correlation
from .correlation import Correlation
from .units import TILE_HZ, TINY, pace

TILES = round(8000 / TILE_HZ)  # speech has little to follow above this
ENVELOPE_PACE = pace(0.04)  # the room smears the echo in time
MEAN_PACE = pace(0.28)  # about a syllable
PACE = pace(3.0)  # a trait of the device, not of the moment


class Contour(NamedTuple):
    envelope: Tiles
    mean_power: Tiles
    mean: Tiles


class Likeness(NamedTuple):
    error: Contour
    reference: Contour
    agreement: Correlation


def create(tiles: int) -> Likeness:
    count = min(tiles, TILES)
    error, reference = (
        Contour(Tiles(count), Tiles(count), Tiles.of(np.full(count * LANES, 0.5))) for _ in range(2)
    )
    return Likeness(error, reference, correlation.create())


@kernel
def update(s: Likeness, error_power: Tiles, reference_power: Tiles) -> float:
    products = errors = references = lanes(0.0)
    for tile in range(1, len(s.error.mean)):
        e = _swing(s.error, tile, error_power[tile])
        x = _swing(s.reference, tile, reference_power[tile])
        products += e * x
        errors += e * e
        references += x * x
    return correlation.update(s.agreement, PACE, products, errors, references)


@inline
def _swing(contour: Contour, tile: int, power: Lanes) -> Lanes:
    """The power against its recent mean, compressed to between -1 and 1."""
    contour.envelope[tile] += ENVELOPE_PACE * (power - contour.envelope[tile])
    power = contour.envelope[tile]
    contour.mean_power[tile] += MEAN_PACE * (power - contour.mean_power[tile])
    compressed = power / (power + contour.mean_power[tile] + TINY)
    contour.mean[tile] += MEAN_PACE * (compressed - contour.mean[tile])
    return compressed - contour.mean[tile]

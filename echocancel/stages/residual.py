"""Estimates the power of the echo that the filter has left.

It is a sum over causes. How much of each leaks through is learned in every band, by gradient
descent on the Itakura-Saito distance to the error's power, and mostly while nobody talks.
"""

from typing import NamedTuple

import numpy as np

from ..compiled.jit import inline, kernel
from ..compiled.lanes import LANES, Lanes, lanes, maximum, minimum, power, total
from ..compiled.tiles import Tiles
from .subband_filter import SubbandFilter
from .units import BAND_HZ, TINY, Cell, cell, db, pace

# The filter's own uncertainty; a path that wobbles; a loudspeaker that spreads power over all
# bands; a room that rings longer than the tail; and echo that no linear filter can model.
MISFIT, ECHO, DISTORTION, REVERBERATION, REFERENCE = range(5)
CAUSES = 5
# What each leaks before anything is learned, as on a typical laptop:
FIRST_MISFIT = db(-4)
FIRST_ECHO = db(-16)
FIRST_DISTORTION = db(-30)
FIRST_REVERBERATION = db(-29)
FIRST_REFERENCE = db(-22)
# How long each lingers:
ECHO_PACE = pace(0.014)
DISTORTION_PACE = pace(0.007)
REVERBERATION_PACE = pace(0.75)
REFERENCE_PACE = pace(0.034)

LEAST_MISFIT = db(-20)  # a leak near zero would take long to grow again
LEAST = db(-70)  # the others are far below anything audible there
MOST = db(25)  # an echo can be this much louder than its reference
SPREAD_BANDS = 8000 / BAND_HZ  # over which distortion is taken to spread
LEARNING = 0.014  # the relative change of a leak in a frame
NEAR_RISE = 0.02  # the share of a rise that remains under a voice, which can only add power
NEAR_FALL = 0.5  # and so an error that is low even then is better evidence
# A voice that was missed must not be learned as echo. So leaks rise fully only while the error
# follows the reference, as `likeness` measures it.
LIKENESS_CHANCE = 0.21
LIKENESS_RANGE = 0.12
UNLIKE_RISE = 0.035
# Where the filter does not `fit`, the device's own processing lets echo through in bursts.
HOLD = 0.9  # the share of a fall that is held back, so that the next burst is still expected
SUSPECT_RISE = 0.1  # while `pauses` shows that what passes for a voice is echo
SURPRISE = 12.0  # a louder error than this many times the expected one teaches no more
ALARM = 2.0  # the error, and as much again, counts as echo during `leak`'s alarm


class Residual(NamedTuple):
    causes: Tiles  # [tile, cause]
    leaks: Tiles  # [tile, cause]
    broadband: Cell
    power: Tiles  # the result


def create(tiles: int) -> Residual:
    first = [FIRST_MISFIT, FIRST_ECHO, FIRST_DISTORTION, FIRST_REVERBERATION, FIRST_REFERENCE]
    return Residual(
        causes=Tiles(tiles, CAUSES),
        leaks=Tiles.of(np.tile(first, (tiles * LANES, 1))),
        broadband=cell(0.0),
        power=Tiles(tiles),
    )


@kernel
def estimate(
    r: Residual, f: SubbandFilter, reference_power: Tiles, alarm: float, presence: float
) -> None:
    broadband = lanes(0.0)
    for tile in range(len(f.echo)):
        broadband += power(f.echo[tile])
    now = total(broadband) / SPREAD_BANDS
    r.broadband[0] = max(now, r.broadband[0] + DISTORTION_PACE * (now - r.broadband[0]))

    for tile in range(len(f.echo)):
        y, causes = power(f.echo[tile]), r.causes
        causes[tile, MISFIT] = f.misfit[tile]
        causes[tile, ECHO] = _envelope(causes[tile, ECHO], y, ECHO_PACE)
        causes[tile, DISTORTION] = lanes(r.broadband[0])
        causes[tile, REVERBERATION] += REVERBERATION_PACE * (y - causes[tile, REVERBERATION])
        causes[tile, REFERENCE] = _envelope(
            causes[tile, REFERENCE], reference_power[tile], REFERENCE_PACE
        )
        left = ALARM * alarm * f.error_power[tile]
        for cause in range(CAUSES):
            left += r.leaks[tile, cause] * causes[tile, cause]
        r.power[tile] = presence * left


@inline
def _envelope(before: Lanes, now: Lanes, fall: float) -> Lanes:
    return maximum(now, before + fall * (now - before))


@kernel
def learn(
    r: Residual, error: Tiles, noise: Tiles, near: float, likeness: float, fits: bool, suspect: bool
) -> None:
    follows = min(max(likeness - LIKENESS_CHANCE, 0.0) / LIKENESS_RANGE + UNLIKE_RISE, 1.0)
    rise = LEARNING * follows * (1 - near + NEAR_RISE * near)
    fall = LEARNING * (1 + NEAR_FALL * near)
    if not fits:
        fall *= 1 - HOLD * follows * (1 - near)
        if suspect:
            rise = SUSPECT_RISE * follows
    for tile in range(len(error)):
        inverse = 1 / (r.power[tile] + noise[tile] + TINY)
        surprise = minimum(power(error[tile]) * inverse - 1, SURPRISE)
        change = rise * maximum(surprise, 0.0) + fall * minimum(surprise, 0.0)
        for cause in range(CAUSES):
            leak = r.leaks[tile, cause]
            leak += leak * change * minimum(leak * r.causes[tile, cause] * inverse, 1.0)
            least = LEAST_MISFIT if cause == MISFIT else LEAST
            r.leaks[tile, cause] = minimum(maximum(leak, least), MOST)

"""Estimates the power of the echo that the filter has left."""

from typing import NamedTuple

import numpy as np

from ..compiled.jit import kernel
from ..compiled.lanes import LANES, lanes, maximum, minimum, power, total
from ..compiled.tiles import Tiles
from .mismatch import Mismatch
from .units import TINY, Cell, cell, db, pace

MISFIT, ECHO, DISTORTION, REVERBERATION, REFERENCE = range(5)
CAUSES = 5
FIRST_REFERENCE = db(-20)
REFERENCE_PACE = pace(0.04)
LEAK = 2.0
MEAN_PACE = pace(0.3)
LIKENESS_PACE = pace(0.7)
LIKENESS_CHANCE = 0.25
LIKENESS = 4.0
WEAK = 0.3
CAUSE_PACE = pace(1.0)
FIRST_MISFIT = db(0)
FIRST_ECHO = db(-10)
FIRST_DISTORTION = db(-20)
FIRST_REVERB = db(-20)
LEAST_MISFIT = db(-6)
LEAST = db(-50)
MOST = db(15)
ECHO_PACE = pace(0.02)
BROAD_PACE = pace(0.02)
REVERB_PACE = pace(0.12)
LEARNING = 0.03
NEAR_LEARNING = 0.05
NEAR_FALL = 0.5
SURPRISE = 3.0
MISMATCH = 4.0
MISMATCH_CHANCE = 0.1


class Residual(NamedTuple):
    causes: Tiles  # [tile, cause]
    leaks: Tiles  # [tile, cause]
    broadband: Cell
    power: Tiles
    means: Tiles
    usual: Tiles
    sums: Cell
    likeness: Cell


def create(tiles: int) -> Residual:
    first = [FIRST_MISFIT, FIRST_ECHO, FIRST_DISTORTION, FIRST_REVERB, FIRST_REFERENCE]
    return Residual(
        causes=Tiles(tiles, CAUSES),
        leaks=Tiles.of(np.tile(first, (tiles * LANES, 1))),
        broadband=cell(0.0),
        power=Tiles(tiles),
        means=Tiles.of(np.tile([0, 0, 0.5, 0.5], (tiles * LANES, 1))),
        usual=Tiles(tiles),
        sums=np.zeros(3),
        likeness=cell(0.0),
    )


@kernel
def estimate(
    r: Residual,
    echo: Tiles,
    misfit: Tiles,
    error_level: Tiles,
    m: Mismatch,
    leaking: float,
    presence: float,
) -> None:
    broadband = lanes(0.0)
    for tile in range(len(echo)):
        broadband += power(echo[tile])
    now = total(broadband) / 160
    r.broadband[0] = max(now, r.broadband[0] + BROAD_PACE * (now - r.broadband[0]))
    explained = MISMATCH * max(m.evidence[0] - MISMATCH_CHANCE, 0.0) ** 2 + LEAK * leaking
    for tile in range(len(echo)):
        y = power(echo[tile])
        r.causes[tile, MISFIT] = misfit[tile]
        r.causes[tile, ECHO] = maximum(
            y, r.causes[tile, ECHO] + ECHO_PACE * (y - r.causes[tile, ECHO])
        )
        r.causes[tile, DISTORTION] = lanes(r.broadband[0])
        r.causes[tile, REVERBERATION] += REVERB_PACE * (y - r.causes[tile, REVERBERATION])
        x = m.reference_power[tile]
        r.causes[tile, REFERENCE] = maximum(
            x, r.causes[tile, REFERENCE] + REFERENCE_PACE * (x - r.causes[tile, REFERENCE])
        )
        estimate = explained * error_level[tile]
        for cause in range(CAUSES):
            estimate += r.leaks[tile, cause] * r.causes[tile, cause]
        r.power[tile] = presence * estimate


@kernel
def learn(r: Residual, error: Tiles, level: Tiles, noise: Tiles, near: float) -> None:
    both, errors, references = lanes(0.0), lanes(0.0), lanes(0.0)
    for tile in range(1, min(len(error), 20)):
        e, x = level[tile], r.causes[tile, REFERENCE]
        r.means[tile, 0] += MEAN_PACE * (e - r.means[tile, 0])
        r.means[tile, 1] += MEAN_PACE * (x - r.means[tile, 1])
        e, x = e / (e + r.means[tile, 0] + TINY), x / (x + r.means[tile, 1] + TINY)
        r.means[tile, 2] += MEAN_PACE * (e - r.means[tile, 2])
        r.means[tile, 3] += MEAN_PACE * (x - r.means[tile, 3])
        e, x = e - r.means[tile, 2], x - r.means[tile, 3]
        both += e * x
        errors += e * e
        references += x * x
    s = r.sums
    s[0] += LIKENESS_PACE * (total(both) - s[0])
    s[1] += LIKENESS_PACE * (total(errors) - s[1])
    s[2] += LIKENESS_PACE * (total(references) - s[2])
    r.likeness[0] = s[0] / np.sqrt(s[1] * s[2] + 1)
    rise = LEARNING * min(
        1 - near + NEAR_LEARNING + LIKENESS * max(r.likeness[0] - LIKENESS_CHANCE, 0.0), 1.0
    )
    fall = LEARNING * (1 - near + NEAR_FALL * near)
    for tile in range(len(error)):
        expected = 1 / (r.power[tile] + noise[tile] + TINY)
        surprise = minimum(power(error[tile]) * expected - 1, SURPRISE)
        change = rise * maximum(surprise, 0.0) + fall * minimum(surprise, 0.0)
        x = r.causes[tile, REFERENCE]
        r.usual[tile] += CAUSE_PACE * (x - r.usual[tile])
        change = minimum(change, change * x / (x + WEAK * r.usual[tile] + TINY))
        for cause in range(CAUSES):
            leak = r.leaks[tile, cause]
            leak += leak * change * minimum(leak * r.causes[tile, cause] * expected, 1.0)
            r.leaks[tile, cause] = minimum(
                maximum(leak, LEAST_MISFIT if cause == MISFIT else LEAST), MOST
            )

"""Tracks the room's steady noise, and makes comfort noise like it."""

from typing import NamedTuple

import numpy as np

from ..compiled.jit import inline, kernel
from ..compiled.lanes import LANES, Lanes, maximum, minimum, power, sqrt
from ..compiled.tiles import Tiles
from .units import HOP_SECONDS, TINY, Cell, cell, db, frames, pace

SMOOTHING_PACE = pace(0.03)
NOISE_PACE = pace(0.4)
SPAN = frames(2.0)
NEAR_MINIMUM = db(6)
RISE = db(0.03)
START = db(-10)
PHASES = 1024


class Background(NamedTuple):
    level: Tiles
    lowest: Tiles
    lowest_lately: Tiles
    noise: Tiles
    frame: Cell
    phases: Tiles
    seed: Cell


def create(tiles: int) -> Background:
    angles = np.random.default_rng(0).uniform(0, 2 * np.pi, PHASES * LANES)
    return Background(
        level=Tiles(tiles),
        lowest=Tiles.of(np.full(tiles * LANES, 1e9)),
        lowest_lately=Tiles.of(np.full(tiles * LANES, 1e9)),
        noise=Tiles(tiles),
        frame=cell(0),
        phases=Tiles.of(np.exp(1j * angles)),
        seed=cell(1),
    )


@kernel
def update(b: Background, bands: Tiles) -> None:
    b.frame[0] += 1
    smoothing = max(SMOOTHING_PACE, 1 / b.frame[0])
    averaging = max(NOISE_PACE, 2 / (b.frame[0] + 1))
    for tile in range(len(bands)):
        level = b.level[tile] = b.level[tile] + smoothing * (power(bands[tile]) - b.level[tile])
        if b.frame[0] < 8:
            b.noise[tile] = level
            continue
        lowest = b.lowest[tile] = minimum(b.lowest[tile], level)
        b.lowest_lately[tile] = minimum(b.lowest_lately[tile], level)
        if b.frame[0] % SPAN == 0:
            b.lowest[tile], b.lowest_lately[tile] = b.lowest_lately[tile], level
        quiet = NEAR_MINIMUM * lowest > level
        noise = b.noise[tile] + averaging * quiet * (level - b.noise[tile])
        b.noise[tile] = minimum(
            minimum(noise, NEAR_MINIMUM * lowest), maximum(RISE * b.noise[tile], START * lowest)
        )


@inline
def comfort_noise(b: Background, noise_power: Lanes) -> Lanes:
    b.seed[0] = (b.seed[0] * 1664525 + 1013904223) & 0xFFFFFFFF
    # Unrelated frames add up in power, not in amplitude.
    return sqrt(4 * noise_power) * b.phases[(b.seed[0] >> 16) % PHASES]

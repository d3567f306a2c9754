"""Tracks the room's steady noise, and makes comfort noise like it.

The noise is the mean power of those moments that lie near a band's recent minimum.
"""

import functools
import random
from typing import NamedTuple

import numpy as np

from ...compiled.kernels import inline, kernel
from ...compiled.lanes import LANES, Lanes, lanes, minimum, power, sqrt, total
from ...compiled.tiles import Tiles
from ..linear.memory import JUDGED_TILES
from ..units import HOPS_PER_WINDOW, TINY, Cell, cell, db, frames, pace

SMOOTHING_PACE = pace(0.02)  # short enough to see the gaps between words
NOISE_PACE = pace(0.4)  # long enough for the comfort noise not to flutter
SPAN = frames(1.6)  # the minimum looks back one to two of these: longer than a phrase
SAMPLE = frames(0.15)  # by which an echo that was there from the start has been noticed
NEAR_MINIMUM = db(9)  # noise itself swings this far above its minimum
PHASES = 1024  # tiles of random phase to draw from


class Background(NamedTuple):
    level: Tiles
    lowest: Tiles
    lowest_lately: Tiles
    noise: Tiles  # the result
    judged_noise: Cell
    frame: Cell
    trust: Cell  # under 1 while a mic that began with echo has not yet shown its noise
    heard_for: Cell  # frames
    phases: Tiles
    seed: Cell
    incoherence: float


@functools.cache
def _phases() -> Tiles:
    # Not numpy's generators, which take long to import.
    draws = np.frombuffer(random.Random(0).randbytes(2 * PHASES * LANES), "<u2")
    return Tiles.of(np.exp(2j * np.pi * (draws / 2**16)))


def create(tiles: int, incoherence: float) -> Background:
    return Background(
        level=Tiles(tiles),
        lowest=Tiles.of(np.full(tiles * LANES, 1 / TINY)),
        lowest_lately=Tiles.of(np.full(tiles * LANES, 1 / TINY)),
        noise=Tiles(tiles),
        judged_noise=cell(0.0),
        frame=cell(0),
        trust=cell(0.0),
        heard_for=cell(0),
        phases=_phases(),
        seed=cell(1),
        incoherence=incoherence,
    )


@kernel
def update(b: Background, bands: Tiles, hearing: bool, echo: bool) -> None:
    """Zeros from the microphone say nothing about the room, nor does a window that holds some."""
    b.heard_for[0] = b.heard_for[0] + 1 if hearing else 0
    if b.heard_for[0] < HOPS_PER_WINDOW:
        return
    b.frame[0] += 1
    alone = b.frame[0] >= SAMPLE and not echo
    b.trust[0] = max(b.trust[0], 1.0 if alone else min(b.frame[0] / SPAN, 1.0) ** 6)
    # Plain means at first, and no minimum before the window has filled.
    smoothing, averaging = max(SMOOTHING_PACE, 1 / b.frame[0]), max(NOISE_PACE, 1 / b.frame[0])
    filled, renew = b.frame[0] > 2 * HOPS_PER_WINDOW, b.frame[0] % SPAN == 0
    for tile in range(len(bands)):
        level = b.level[tile] = b.level[tile] + smoothing * (power(bands[tile]) - b.level[tile])
        lowest, lately = b.lowest[tile], b.lowest_lately[tile]  # a store under an `if` is slow
        if filled:
            lowest, lately = minimum(lowest, level), minimum(lately, level)
        if renew:
            lowest, lately = lately, level
        b.lowest[tile], b.lowest_lately[tile], ceiling = lowest, lately, NEAR_MINIMUM * lowest
        noise = b.noise[tile] + averaging * (ceiling > level) * (level - b.noise[tile])
        b.noise[tile] = minimum(noise, ceiling)
    judged = lanes(0.0)
    for tile in range(1, JUDGED_TILES + 1):
        judged += b.noise[tile]
    b.judged_noise[0] = total(judged)


def exceeded(b: Background, heard: float) -> bool:
    """Whether this power, of the tiles that the echo path is judged by, is more than the noise."""
    return bool(heard > NEAR_MINIMUM * b.judged_noise.item() + TINY)


@inline
def comfort_noise(b: Background, noise_power: Lanes) -> Lanes:
    b.seed[0] = (b.seed[0] * 1664525 + 1013904223) & 0xFFFFFFFF
    return sqrt(b.trust[0] * b.incoherence * noise_power) * b.phases[(b.seed[0] >> 16) % PHASES]

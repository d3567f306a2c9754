"""Guesses the power of two kinds of echo that the filters leave, for the network to weigh.

A second loudspeaker rings for longer than its short filter, and may have a clock of its own. And a
small cone that the bass drives too far adds the bass's square and cube, in the bands above it.
"""

from typing import NamedTuple

import numpy as np

from ...compiled.kernels import inline, kernel
from ...compiled.lanes import LANES, Lanes, lanes, read, total, write
from ...compiled.tiles import Tiles
from ..timing import delay
from ..timing.delay import DelaySearch
from ..units import BAND_HZ, TINY, Cell, Samples, cell, db, pace

RINGING = pace(0.03 / delay.STRIDE)  # a room's, for a reverberation time of 0.4 s
CONE_HZ = 250  # above this a cone travels less and less
BASS_PACE = pace(2.0 / delay.STRIDE)
CUBE_TILES = 3  # that the cube of the lowest tile reaches
RATTLE = db(-20)  # of the bass, in all bands


class Strays(NamedTuple):
    past: Tiles  # [step % LAGS, tile]: the reference's power
    step: Cell
    travel: Tiles  # for the lowest tile
    bass: Samples  # the bass's power, its square's and its cube's, each behind a tile of zeros
    square: Samples
    cube: Samples
    bass_level: Cell
    drive: Cell  # the bass over its usual level
    late: Tiles  # the results, each up to an unknown gain
    distortion: Tiles


def create(tiles: int) -> Strays:
    travel = Tiles.of(1 / (1 + (np.arange(LANES) * BAND_HZ / CONE_HZ) ** 4))
    bass, square, cube = np.zeros((3, LANES * (CUBE_TILES + 1)), np.float32)
    return Strays(
        Tiles(delay.LAGS, tiles),
        cell(0),
        travel,
        bass,
        square,
        cube,
        cell(0.0),
        cell(0.0),
        Tiles(tiles),
        Tiles(tiles),
    )


@inline
def note(s: Strays, tile: int, reference: Lanes) -> None:
    """Give it a tile's power in the aligned reference, before `update`."""
    s.past[s.step[0], tile] = reference


@kernel
def update(s: Strays, search: DelaySearch) -> None:
    now = s.step[0]
    s.step[0] = (now + 1) % delay.LAGS
    then = (now - max(search.second_lag[0] - search.lag[0], 0) // delay.STRIDE) % delay.LAGS
    for tile in range(len(s.late)):
        s.late[tile] += RINGING * (s.past[then, tile] - s.late[tile])

    bass = s.travel[0] * s.past[now, 0]
    loudness = total(bass)
    s.bass_level[0] += (BASS_PACE if loudness < 4 * s.bass_level[0] else 0.1) * (
        loudness - s.bass_level[0]
    )
    level = s.bass_level[0] + TINY
    s.drive[0] = loudness / level
    write(s.bass, LANES, bass / level)
    _multiply(s.bass, s.bass, s.square)
    _multiply(s.bass, s.square, s.cube)
    for tile in range(len(s.distortion)):
        made = lanes(RATTLE * s.drive[0] ** 2)
        if tile < CUBE_TILES:
            made += read(s.square, LANES + LANES * tile) + read(s.cube, LANES + LANES * tile)
        s.distortion[tile] += RINGING * (level * made - s.distortion[tile])


@inline
def _multiply(bass: Samples, other: Samples, out: Samples) -> None:
    """The product of two signals has the sums of their frequencies."""
    for tile in range(1, CUBE_TILES + 1):
        summed = lanes(0.0)
        for band in range(LANES):
            summed += bass[LANES + band] * read(other, LANES * tile - band)
        write(out, LANES * tile, summed)

"""Guesses what an overdriven bass adds to the echo, for the network to weigh.

A small cone that the bass drives too far adds the bass's square and cube, in the bands above it.
No linear filter can subtract those.
"""

from typing import NamedTuple

import numpy as np

from ...compiled.kernels import inline, kernel
from ...compiled.lanes import LANES, Lanes, lanes, read, total, write
from ...compiled.tiles import Tiles
from ..units import BAND_HZ, STRIDE, TINY, Cell, Samples, cell, db, pace

RINGING_PACE = pace(0.03 / STRIDE)  # As in a room with a reverberation time of 0.4 s.
CONE_HZ = 250  # Above this, a cone travels less and less.
LEVEL_PACE = pace(2.0 / STRIDE)  # Several bars of music.
LOUDER = db(6)  # A bass this far over its level is a new piece, and not a beat.
LOUDER_PACE = 0.1  # The level catches up with such a bass within a beat.
CUBE_TILES = 3  # The cube of the lowest tile reaches into so many.
RATTLE = db(-20)  # This share of the bass goes into all bands.


class Distortion(NamedTuple):
    """Power spectra of the bass and its products. Each starts with a tile of zeros."""

    travel: Tiles  # How far each band of the lowest tile moves the cone.
    bass: Samples
    square: Samples
    cube: Samples
    bass_level: Cell
    drive: Cell  # The bass over its usual level.
    guess: Tiles  # The result, up to an unknown gain.


def create(tiles: int) -> Distortion:
    bass, square, cube = np.zeros((3, LANES * (CUBE_TILES + 1)), np.float32)
    return Distortion(
        travel=Tiles.of(1 / (1 + (np.arange(LANES) * BAND_HZ / CONE_HZ) ** 4)),
        bass=bass,
        square=square,
        cube=cube,
        bass_level=cell(0.0),
        drive=cell(0.0),
        guess=Tiles(tiles),
    )


@kernel
def update(d: Distortion, lowest_tile: Lanes) -> None:
    """Takes the power of the aligned reference's lowest tile."""
    bass = d.travel[0] * lowest_tile
    loudness = total(bass)
    level_pace = LEVEL_PACE if loudness < LOUDER * d.bass_level[0] else LOUDER_PACE
    d.bass_level[0] += level_pace * (loudness - d.bass_level[0])
    level = d.bass_level[0] + TINY
    d.drive[0] = loudness / level
    write(d.bass, LANES, bass / level)
    _multiply(d.bass, d.bass, d.square)
    _multiply(d.bass, d.square, d.cube)
    for tile in range(len(d.guess)):
        made = lanes(RATTLE * d.drive[0] ** 2)
        if tile < CUBE_TILES:
            made += read(d.square, LANES + LANES * tile) + read(d.cube, LANES + LANES * tile)
        d.guess[tile] += RINGING_PACE * (level * made - d.guess[tile])


@inline
def _multiply(bass: Samples, other: Samples, out: Samples) -> None:
    """The product of two signals has the sums of their frequencies."""
    for tile in range(1, CUBE_TILES + 1):
        summed = lanes(0.0)
        for band in range(LANES):
            summed += bass[LANES + band] * read(other, LANES * tile - band)
        write(out, LANES * tile, summed)

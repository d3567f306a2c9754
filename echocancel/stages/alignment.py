"""Delays the reference to meet its echo, and keeps its recent frames for the filter.

Whole samples are a position in the intake. The fraction is a turn of each band's phase, which,
unlike an interpolator, adds no latency.
"""

import math
from typing import NamedTuple

import numpy as np

from ..compiled.jit import kernel
from ..compiled.lanes import LANES, complex_lanes
from ..compiled.tiles import Tiles
from . import filterbank
from .filterbank import FilterBank
from .intake import Intake
from .units import Cell, cell, frames

MAX_DELAY = frames(2.5)  # drift may carry the delay past the range that is searched


class Alignment(NamedTuple):
    history: Tiles  # `history[tile, head + n]` is the delayed reference of n frames ago
    head: Cell
    length: int
    delay: Cell  # samples
    frame: Tiles
    frequency: Tiles  # radians per sample


def create(tiles: int, window: int, length: int) -> Alignment:
    return Alignment(
        history=Tiles(tiles, 2 * length, complex),  # each frame twice, so the past is contiguous
        head=cell(0),
        length=length,
        delay=cell(0.0),
        frame=Tiles(tiles, 1, complex),
        frequency=Tiles.of(np.arange(tiles * LANES) * 2 * math.pi / window),
    )


@kernel
def push(aligned: Alignment, bank: FilterBank, reference: Intake, age: int) -> None:
    """Append the frame of `age` hops ago."""
    whole = int(aligned.delay[0] + 0.5)
    fraction = aligned.delay[0] - whole
    end = reference.end[0] - whole - age * bank.hop
    filterbank.analyse(bank, reference.samples, end, aligned.frame)
    head = aligned.head[0] = (aligned.head[0] - 1) % aligned.length
    for tile in range(len(aligned.frame)):
        # exp(-jφ) by its series, which is enough for |φ| <= π/2
        phase = aligned.frequency[tile] * fraction
        square = phase * phase
        cosine = 1 - square * (1 / 2 - square * (1 / 24 - square * (1 / 720)))
        sine = phase * (square * (1 / 6 - square * (1 / 120 - square * (1 / 5040))) - 1)
        x = aligned.frame[tile] * complex_lanes(cosine, sine)
        aligned.history[tile, head] = aligned.history[tile, head + aligned.length] = x


@kernel
def slip(aligned: Alignment, hop: int, hops: float) -> None:
    aligned.delay[0] = min(max(aligned.delay[0] + hops * hop, 0.0), MAX_DELAY * hop)


@kernel
def move(aligned: Alignment, bank: FilterBank, reference: Intake, hops: int) -> None:
    """Change the delay by whole hops, and read the history again."""
    slip(aligned, bank.hop, float(hops))
    for age in range(aligned.length - 1, -1, -1):
        push(aligned, bank, reference, age)

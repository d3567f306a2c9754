"""Delays the reference to meet its echo, and keeps its recent frames for the filter.

Whole samples are a position in the intake. The fraction is a turn of each band's phase, which,
unlike an interpolator, adds no latency.

Stereo comes as two signals: the mean of its channels, and the side, which is half their difference.
Mono has no side, so it costs nothing there, and what was learned of it holds for stereo.
"""

import math
from typing import NamedTuple

import numpy as np

from ...compiled.kernels import inline, kernel
from ...compiled.lanes import LANES, complex_lanes
from ...compiled.tiles import Tiles
from ...limits import REACH_SECONDS
from ..bands import filterbank, intake
from ..bands.filterbank import FilterBank
from ..bands.intake import Intake
from ..units import HOPS_PER_WINDOW, Cell, cell, frames

MAX_DELAY = frames(2.5)  # Drift may carry the delay past the range that is searched.
SIGNALS = 2  # The mean and the side.
SPARE = 24  # Frames that a row of the history takes before it is full, and must be moved.
SETTLING = frames(REACH_SECONDS)  # After so much silence, no stage has anything left to learn.


class Alignment(NamedTuple):
    """The reference's recent samples, and its frames at the present delay."""

    mean: Intake
    side: Intake
    signals: Cell  # 2 while there is a side, 1 for mono, and 0 once silence has lasted.
    # `history[row, head + n]` is of n frames ago. The side's rows follow the mean's. A row is
    # filled from its end to its start, so that the past is contiguous.
    history: Tiles
    head: Cell
    length: int
    stale: Cell  # Whether the history must be read again.
    delay: Cell  # In samples.
    frame: Tiles
    frequency: Tiles  # Of each band, in radians per sample.


def create(bank: FilterBank, length: int, sharing: Alignment | None = None) -> Alignment:
    """It keeps `length` frames. With `sharing`, it reads that alignment's reference."""
    tiles = bank.tiles
    kept = MAX_DELAY + length + HOPS_PER_WINDOW
    return Alignment(
        mean=sharing.mean if sharing else intake.create(bank.hop, kept),
        side=sharing.side if sharing else intake.create(bank.hop, kept),
        signals=cell(1),
        history=Tiles(SIGNALS * tiles, length + SPARE, complex),
        head=cell(SPARE),
        length=length,
        stale=cell(0),
        delay=cell(0.0),
        frame=Tiles(tiles, 1, complex),
        frequency=Tiles.of(np.arange(tiles * LANES) * 2 * math.pi / len(bank.analysis)),
    )


@inline
def silent(aligned: Alignment) -> bool:
    return bool(aligned.signals[0] == 0)


@inline
def usable_delay(aligned: Alignment, hop: int) -> float:
    """In samples, for making an index. A NaN counts as no delay, until `health` notices it."""
    delay = float(aligned.delay[0])
    return delay if 0 <= delay <= MAX_DELAY * hop else 0.0


@inline
def rows(aligned: Alignment, tile: int) -> range:
    """Where this tile lies in the history: once for mono, twice for stereo, and not in silence."""
    tiles = len(aligned.frame)
    return range(tile, tile + aligned.signals[0] * tiles, tiles)


@kernel
def update(aligned: Alignment, bank: FilterBank) -> None:
    """Append the newest frame."""
    stereo = aligned.side.silent_for[0] < MAX_DELAY + aligned.length
    heard_for = aligned.delay[0] / bank.hop + aligned.length + SETTLING
    if stereo:
        aligned.signals[0] = 2
    else:
        aligned.signals[0] = 1 if aligned.mean.silent_for[0] < heard_for else 0
    oldest = aligned.length if aligned.stale[0] else 0
    for age in range(oldest, -1, -1):
        if aligned.head[0] == 0:
            _make_room(aligned)
        aligned.head[0] -= 1
        for signal in range(aligned.signals[0]):
            _read(aligned, bank, signal, age)
    aligned.stale[0] = 0


@inline
def _make_room(aligned: Alignment) -> None:
    """Move the frames that are kept to the end of each row."""
    for row in range(aligned.signals[0] * len(aligned.frame)):
        for age in range(aligned.length - 1, -1, -1):
            aligned.history[row, SPARE + age] = aligned.history[row, age]
    aligned.head[0] = SPARE


@inline
def _read(aligned: Alignment, bank: FilterBank, signal: int, age: int) -> None:
    reference = aligned.side if signal else aligned.mean
    head = aligned.head[0]
    delay = usable_delay(aligned, bank.hop)
    whole = int(delay + 0.5)
    fraction = delay - whole
    end = intake.window_end(reference, whole + age * bank.hop)
    filterbank.analyse(bank, reference.samples, end, aligned.frame)
    for tile in range(bank.tiles):
        # This is exp(-jφ) by its series, which is enough for |φ| <= π/2.
        phase = aligned.frequency[tile] * fraction
        square = phase * phase
        cosine = 1 - square * (1 / 2 - square * (1 / 24 - square * (1 / 720)))
        sine = phase * (square * (1 / 6 - square * (1 / 120 - square * (1 / 5040))) - 1)
        turned = aligned.frame[tile] * complex_lanes(cosine, sine)
        row = signal * bank.tiles + tile
        aligned.history[row, head] = turned


@inline
def slip(aligned: Alignment, hop: int, hops: float) -> None:
    aligned.delay[0] = min(max(aligned.delay[0] + hops * hop, 0.0), MAX_DELAY * hop)


@inline
def read_again(aligned: Alignment) -> None:
    """The delay has jumped, so the next update renews the whole history."""
    aligned.stale[0] = 1


@inline
def place(aligned: Alignment, hop: int, delay: float) -> None:
    """Set the delay in samples, for a reference whose past has been rewritten."""
    aligned.delay[0] = min(max(delay, 0.0), MAX_DELAY * hop)
    aligned.stale[0] = 1


def rewind(aligned: Alignment, hop: int, delay: float) -> None:
    """Start again on another part of the reference."""
    intake.clear(aligned.mean)
    intake.clear(aligned.side)
    place(aligned, hop, delay)

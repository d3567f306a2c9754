"""Reports a microphone that has suddenly got far louder than it was in the last seconds."""

from typing import NamedTuple

from ...compiled.kernels import inline
from ...compiled.lanes import lanes, power, total
from ...compiled.tiles import Tiles
from ..units import HOP_SECONDS, STRIDE, TINY, Cell, cell, db
from . import correlogram

SUDDEN = db(15)  # One talker's syllables differ by less.
RISE = db(3)  # The most that the level rises in an update, so that it cannot hide an onset.
FALL = db(-8 * HOP_SECONDS * STRIDE)  # At 8 dB a second, it outlasts a short pause.


class Onset(NamedTuple):
    """The mic's recent level. It is updated as often as the delay search."""

    level: Cell
    sudden: Cell  # The result: whether the last update brought an onset.


def create() -> Onset:
    return Onset(level=cell(0.0), sudden=cell(0))


@inline
def update(onset: Onset, mic: Tiles) -> None:
    powers = lanes(0.0)
    for tile in range(correlogram.TILES):
        powers += power(mic[tile])
    heard = total(powers)
    level = onset.level[0] + TINY
    onset.sudden[0] = heard > SUDDEN * level
    if onset.sudden[0]:
        onset.level[0] = heard
    else:
        onset.level[0] = min(max(heard, FALL * level), RISE * level)

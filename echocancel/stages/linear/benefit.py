"""Reports how much quieter subtracting the echo estimate would make the microphone just now."""

from typing import NamedTuple

from ...compiled.kernels import kernel
from ...compiled.lanes import lanes, power, total
from ...compiled.tiles import Tiles
from ..units import TINY, Cell, cell, pace

PACE = pace(0.008)  # A frame or two, so that the first syllable is caught.


class Benefit(NamedTuple):
    """Two running powers, and their ratio."""

    mic_power: Cell
    error_power: Cell
    gain: Cell  # The result: the mic's power over the error's.


def create() -> Benefit:
    return Benefit(mic_power=cell(0.0), error_power=cell(0.0), gain=cell(0.0))


@kernel
def update(b: Benefit, mic: Tiles, error: Tiles) -> None:
    before = after = lanes(0.0)
    for tile in range(len(mic)):
        before += power(mic[tile])
        after += power(error[tile])
    b.mic_power[0] += PACE * (total(before) - b.mic_power[0])
    b.error_power[0] += PACE * (total(after) - b.error_power[0])
    b.gain[0] = b.mic_power[0] / (b.error_power[0] + TINY)

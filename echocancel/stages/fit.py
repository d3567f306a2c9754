"""Tells whether the filter fits this device: whether it has lately removed much of the echo.

It never does where a device gates its microphone or runs a canceller of its own.
"""

from typing import NamedTuple

from ..compiled.jit import kernel
from ..compiled.lanes import lanes, total
from ..compiled.tiles import Tiles
from .units import SPEECH_TILES, TINY, Cell, cell, db, pace

GOOD_GAIN = db(8)  # by chance, a filter gains a few dB even on echo that it cannot model
GAIN_PACE = pace(0.3)  # one good word is enough,
BEST_PACE = pace(20.0)  # and outlasts a long stretch of double talk


class Fit(NamedTuple):
    mic_level: Cell
    error_level: Cell
    best_gain: Cell


def create() -> Fit:
    return Fit(cell(0.0), cell(0.0), cell(0.0))


@kernel
def update(f: Fit, mic_power: Tiles, error_power: Tiles) -> bool:
    """Returns whether the filter fits."""
    mics = errors = lanes(0.0)
    for tile in range(1, SPEECH_TILES):
        mics += mic_power[tile]
        errors += error_power[tile]
    f.mic_level[0] += GAIN_PACE * (total(mics) - f.mic_level[0])
    f.error_level[0] += GAIN_PACE * (total(errors) - f.error_level[0])
    gain = f.mic_level[0] / (f.error_level[0] + TINY)
    f.best_gain[0] = max(gain, f.best_gain[0] * (1 - BEST_PACE))
    return bool(f.best_gain[0] >= GOOD_GAIN)

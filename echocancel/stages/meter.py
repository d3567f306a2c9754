"""Measures how much echo is removed while only the far end is heard."""

import math
from typing import NamedTuple

import numpy as np

from ..compiled.jit import kernel
from ..compiled.lanes import LANES, lanes, power, total
from ..compiled.tiles import Tiles
from .units import BAND_HZ, TINY, Cell, cell, pace

POWER_PACE = pace(0.05)  # shorter than a syllable
PACE = pace(0.6)  # in decibels, so that one burst does not rule the figure for seconds
LOWEST_HZ = 100  # rumble is most of the power of some microphones, and is not echo


class Meter(NamedTuple):
    counted: Tiles  # 1 for each band that counts
    mic_power: Cell
    out_power: Cell
    weighted_db: Cell
    weight: Cell


def create(tiles: int) -> Meter:
    counted = np.arange(tiles * LANES) * BAND_HZ > LOWEST_HZ
    return Meter(Tiles.of(counted.astype(float)), cell(0.0), cell(0.0), cell(0.0), cell(0.0))


@kernel
def update(meter: Meter, mic: Tiles, out: Tiles, far_only: float) -> None:
    before, after = lanes(0.0), lanes(0.0)
    for tile in range(len(mic)):
        before += meter.counted[tile] * power(mic[tile])
        after += meter.counted[tile] * power(out[tile])
    meter.mic_power[0] += POWER_PACE * (total(before) - meter.mic_power[0])
    meter.out_power[0] += POWER_PACE * (total(after) - meter.out_power[0])
    now_db = 10 * math.log10((meter.mic_power[0] + TINY) / (meter.out_power[0] + TINY))
    meter.weighted_db[0] += far_only * PACE * (now_db - meter.weighted_db[0])
    meter.weight[0] += far_only * PACE * (1 - meter.weight[0])


def erle_db(meter: Meter) -> float:
    return float(meter.weighted_db[0] / (meter.weight[0] + TINY))

"""Measures for `Stats`: whether the reference plays, how late its echo comes, and what goes."""

import math
from typing import NamedTuple

import numpy as np

from ..compiled.kernels import inline, kernel
from ..compiled.lanes import LANES, lanes, power, total
from ..compiled.tiles import Tiles
from .linear import memory, subband_filter
from .linear.model import EchoModel
from .timing import delay
from .units import BAND_HZ, TINY, Cell, cell, db, frames, pace

POWER_PACE = pace(0.05)  # Shorter than a syllable.
PACE = pace(0.6)  # The mean is of decibels, so that one burst does not rule it for seconds.
LOWEST_HZ = 100  # Rumble is most of the power of some microphones, and is not echo.
DELAY_EVERY = frames(0.08)  # Finding the delay takes a pass over the filter.
SILENT = db(-90)  # The last bit of 16.


class Meter(NamedTuple):
    """Running measurements. Nothing else in the pipeline depends on them."""

    counted: Tiles  # 1 for each band that counts, and 0 for the others.
    mic_power: Cell
    out_power: Cell
    weighted_db: Cell  # The ERLE, times `weight`.
    weight: Cell  # How much the far end has been heard alone.
    delay: Cell  # In samples.
    silent: Cell  # Frames since the reference had sound.
    unmatched: Cell  # Frames of the reference's sound since there was proof of echo.


def create(tiles: int) -> Meter:
    counted = np.arange(tiles * LANES) * BAND_HZ > LOWEST_HZ
    return Meter(
        counted=Tiles.of(counted.astype(float)),
        mic_power=cell(0.0),
        out_power=cell(0.0),
        weighted_db=cell(0.0),
        weight=cell(0.0),
        delay=cell(0.0),
        silent=cell(0.0),
        unmatched=cell(0.0),
    )


@kernel
def update(
    meter: Meter, model: EchoModel, hop: int, mic: Tiles, out: Tiles, voice: float, frame: int
) -> None:
    if frame % DELAY_EVERY == 0:
        meter.delay[0] = model.aligned.delay[0] + hop * subband_filter.strongest_tap(model.filter)
    playing = model.search.loudness[0] > SILENT
    meter.silent[0] = 0 if playing else meter.silent[0] + 1
    matched = memory.fits(model.memory) or delay.hears_it_now(model.search)
    if matched:
        meter.unmatched[0] = 0
    elif playing:
        meter.unmatched[0] += 1

    far_only = delay.activity(model.search) * (1 - voice) * (1 - model.mismatch.new_echo[0])
    before, after = lanes(0.0), lanes(0.0)
    for tile in range(len(mic)):
        before += meter.counted[tile] * power(mic[tile])
        after += meter.counted[tile] * power(out[tile])
    meter.mic_power[0] += POWER_PACE * (total(before) - meter.mic_power[0])
    meter.out_power[0] += POWER_PACE * (total(after) - meter.out_power[0])
    now_db = 10 * math.log10((meter.mic_power[0] + TINY) / (meter.out_power[0] + TINY))
    meter.weighted_db[0] += far_only * PACE * (now_db - meter.weighted_db[0])
    meter.weight[0] += far_only * PACE * (1 - meter.weight[0])


@inline
def erle_db(meter: Meter) -> float:
    return float(meter.weighted_db[0] / (meter.weight[0] + TINY))

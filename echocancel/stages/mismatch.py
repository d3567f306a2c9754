"""Tells a changed echo path from a near voice. Both make the filter's error large.

A short probe filter is fitted to the error's recent past, and then asked to predict its present.
It can only succeed where the error is still echo. It learns from frames that do not overlap the
one it is tested on, since overlap alone would let it predict a voice.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compiled.jit import kernel
from ..compiled.lanes import (
    LANES,
    complex_lanes,
    conj,
    lanes,
    maximum,
    minimum,
    power,
    real,
    sqrt,
    total,
)
from ..compiled.tiles import Tiles
from . import correlation
from .correlation import Correlation
from .alignment import Alignment
from .units import HOPS_PER_WINDOW, TILE_HZ, TINY, Cell, cell, db, frames, pace

TAPS = frames(0.07)
GAP = HOPS_PER_WINDOW
PROBE_PACE = pace(0.48)
AGREEMENT_PACE = pace(0.46)
GAIN_PACE = pace(0.039)
LEVEL_PACE = pace(0.41)
QUIET_SHARE = 0.28
EMPTY_BAND = db(-38.0)
CHANCE = 0.036
DOUBT = 17.0
POOLED_TILES = round(6400 / TILE_HZ)
MIC_PACE = pace(0.022)
MIC_BOUND = 1.4
LOUDEST_PACE = pace(12.0)
FAINT = db(-25.0)


class Mismatch(NamedTuple):
    probe: Tiles  # [tile, tap]
    past_errors: Tiles  # [tile, frame % GAP], normalised
    frame: Cell
    error_level: Tiles
    reference_level: Tiles
    reference_power: Tiles  # over the probe's taps
    mic_level: Tiles
    loudest: Tiles
    cross: Tiles
    square: Tiles
    agreement: Correlation
    evidence: Cell  # the correlation of error and prediction, over all bands
    doubt: Tiles  # the path's unexplained power gain


def create(tiles: int) -> Mismatch:
    return Mismatch(
        probe=Tiles(tiles, TAPS, complex),
        past_errors=Tiles(tiles, GAP, complex),
        frame=cell(0),
        error_level=Tiles(tiles),
        reference_level=Tiles(tiles),
        reference_power=Tiles(tiles),
        mic_level=Tiles(tiles),
        loudest=Tiles(tiles),
        cross=Tiles(tiles),
        square=Tiles(tiles),
        agreement=correlation.create(),
        evidence=cell(0.0),
        doubt=Tiles(tiles),
    )


@kernel
def update(m: Mismatch, aligned: Alignment, mic: Tiles, error: Tiles, error_level: Tiles) -> None:
    x, head = aligned.history, aligned.head[0]
    slot = m.frame[0] = (m.frame[0] + 1) % GAP
    loudness = both = errors = predictions = lanes(0.0)
    pooled = min(POOLED_TILES, len(error))
    for tile in range(len(error)):
        energy = lanes(0.0)
        for tap in range(TAPS):
            energy += power(x[tile, head + tap])
        energy *= 1 / TAPS
        m.reference_power[tile] = energy
        m.reference_level[tile] += LEVEL_PACE * (energy - m.reference_level[tile])
        m.error_level[tile] += LEVEL_PACE * (error_level[tile] - m.error_level[tile])
        norm = 1 / sqrt(energy + QUIET_SHARE * m.reference_level[tile] + TINY)
        weight = energy * norm * norm
        m.mic_level[tile] += MIC_PACE * (power(mic[tile]) - m.mic_level[tile])
        m.loudest[tile] = maximum(m.reference_level[tile], m.loudest[tile] * (1 - LOUDEST_PACE))
        m.cross[tile] += GAIN_PACE * (
            weight * minimum(error_level[tile], MIC_BOUND * m.mic_level[tile]) - m.cross[tile]
        )
        m.square[tile] += GAIN_PACE * (weight * energy - m.square[tile])
        if tile < pooled:
            loudness += m.loudest[tile]
            prediction, past = complex_lanes(0.0, 0.0), m.past_errors[tile, slot]
            for tap in range(TAPS):
                v = (1 - PROBE_PACE) * m.probe[tile, tap] + past * conj(x[tile, head + GAP + tap])
                m.probe[tile, tap] = v
                prediction += v * x[tile, head + tap]
            e = error[tile] / sqrt(error_level[tile] + QUIET_SHARE * m.error_level[tile] + TINY)
            m.past_errors[tile, slot] = e * norm
            prediction *= norm
            both += real(e * conj(prediction))
            errors += power(e)
            predictions += power(prediction)
    empty = EMPTY_BAND * total(loudness) / (LANES * pooled) + TINY
    m.evidence[0] = correlation.update(m.agreement, AGREEMENT_PACE, both, errors, predictions)
    share = DOUBT * max(m.evidence[0] - CHANCE, 0.0) ** 2
    for tile in range(len(error)):
        m.doubt[tile] = share * m.cross[tile] / (m.square[tile] + empty + FAINT * m.loudest[tile])

"""What the network sees every 10 ms: 64 bands up to 8 kHz, and a summary of the linear half.

Every power is a logarithm of a ratio, so that level does not matter. Training reads `values` from
a running pipeline.
"""

import math
from typing import NamedTuple

import numpy as np

from ...compiled.kernels import inline, kernel
from ...compiled.lanes import (
    LANES,
    Lanes,
    conj,
    folded,
    lanes,
    log2,
    maximum,
    minimum,
    power,
    real,
    sqrt,
    total,
)
from ...compiled.tiles import Tiles
from ..linear.model import EchoModel
from ..timing import alignment
from ..units import STRIDE, TINY, Cell, Samples, db, pace
from . import distortion, leftover, summary

# Raise this with any change to what a feature means. Weights carry the version that they were
# trained on, and others are refused.
VERSION = 3
WIDTHS = np.repeat([1, 2, 4, 8], [32, 16, 8, 8])  # Of its bands, in bands of the filter bank.
BANDS = len(WIDTHS)
TILES = BANDS // LANES
SOURCE_TILES = int(WIDTHS.sum()) // LANES  # The filter bank's tiles up to 8 kHz.
PER_BAND = 10
OVERALL = summary.COUNT
LEVEL_RISE = 0.3  # In a step. A level follows the start of a word.
LEVEL_FALL = pace(4.0 / STRIDE)  # A level outlasts a pause.
FLOOR = db(-80)  # Nothing matters that lies this far under a level.
AUDIBLE = db(-25)  # A guess that is fainter than this says nothing of its own gain.
QUANTILE_RISE = 0.005  # In a step, on the scale of `_scaled`: 10 dB a second.
QUANTILE_FALL = 10 * QUANTILE_RISE  # So one value in eleven lies under the quantile.


class Powers(NamedTuple):
    """Sums over the frames since the last step. `_pool` turns them into the network's bands."""

    mic: Tiles
    error: Tiles
    echo: Tiles
    reference: Tiles
    misfit: Tiles
    product: Tiles  # Of the error and the echo estimate.
    noise: Tiles


class Features(NamedTuple):
    """The network's input, and all that is kept from step to step to make it."""

    powers: Powers
    widths: Tiles
    leftover: leftover.Leftover
    distortion: distortion.Distortion
    # Each of these is a low quantile of the error over a guess, which is that guess's own gain.
    echo_gain: Tiles
    distortion_gain: Tiles
    summary: summary.Summary
    by_band: Tiles  # [feature, tile]
    values: Samples  # The result: the memory of `by_band`, and then the overall features.


def create() -> Features:
    by_band = Tiles(PER_BAND + 1, TILES)
    return Features(
        powers=Powers(*(Tiles(SOURCE_TILES) for _ in Powers._fields)),
        widths=Tiles.of(WIDTHS),
        leftover=leftover.create(TILES),
        distortion=distortion.create(TILES),
        echo_gain=Tiles(TILES),
        distortion_gain=Tiles(TILES),
        summary=summary.create(),
        by_band=by_band,
        values=by_band.flat[: PER_BAND * BANDS + OVERALL],
    )


@kernel
def gather(f: Features, model: EchoModel, mic: Tiles, error: Tiles, noise: Tiles) -> None:
    """Add a frame."""
    if model.playback.resumed[0]:
        summary.forget_levels(f.summary)
        f.distortion.bass_level[0] = 0
    p = f.powers
    for tile in range(min(len(mic), SOURCE_TILES)):
        echo = model.filter.echo[tile]
        p.mic[tile] += power(mic[tile])
        p.error[tile] += power(error[tile])
        p.echo[tile] += power(echo)
        p.reference[tile] += model.mismatch.reference_power[tile]
        p.misfit[tile] += model.filter.misfit[tile] + model.filter.other_misfit[tile]
        p.product[tile] += real(error[tile] * conj(echo))
        p.noise[tile] += noise[tile]


@kernel
def finish(f: Features, model: EchoModel) -> None:
    """Turn the frames since the last step into `values`."""
    p, levels = f.powers, f.summary.levels
    _follow_level(levels.mic, p.mic)
    _follow_level(levels.reference, p.reference)
    for sums in (p.mic, p.error, p.echo, p.reference, p.misfit, p.product, p.noise):
        _pool(sums, f.widths)
    if not alignment.silent(model.aligned):
        level_ratio = (levels.mic[0] + TINY) / (levels.reference[0] + TINY)
        leftover.update(f.leftover, p.reference, p.error, p.noise, level_ratio)
    distortion.update(f.distortion, p.reference[0])
    _describe_bands(f)
    levels.loudest_echo[0] = max(levels.echo[0], (1 - LEVEL_FALL) * levels.loudest_echo[0])
    levels.bass_drive[0] = f.distortion.drive[0]
    summary.update(f.summary, model, f.values[PER_BAND * BANDS :])
    for sums in (p.mic, p.error, p.echo, p.reference, p.misfit, p.product, p.noise):
        for tile in range(SOURCE_TILES):
            sums[tile] = lanes(0.0)


@inline
def _describe_bands(f: Features) -> None:
    """The offsets and bounds only bring each feature's usual values near 0."""
    p, levels = f.powers, f.summary.levels
    heard = levels.mic[0] + TINY
    played = levels.reference[0] + TINY
    floor = FLOOR * heard
    errors = echoes = lanes(0.0)
    for tile in range(TILES):
        error = p.error[tile] + floor
        echo = p.echo[tile] + floor
        noise = p.noise[tile] + floor
        errors += error
        echoes += echo
        echo_gain = _low_quantile(f.echo_gain, tile, _scaled(error / echo), echo > noise)
        unexplained = _scaled(error / (f.leftover.guess[tile] + noise))
        bass = _fitted(f.distortion_gain, tile, f.distortion.guess[tile] / played, error / heard)
        f.by_band[0, tile] = _scaled(error / heard) + 1.5
        f.by_band[1, tile] = _scaled(echo / heard) + 1.5
        f.by_band[2, tile] = _scaled(p.reference[tile] / played + FLOOR) + 1.5
        f.by_band[3, tile] = _scaled(p.misfit[tile] / heard + FLOOR) + 2
        f.by_band[4, tile] = 2 * _scaled(error / (p.mic[tile] + floor))
        f.by_band[5, tile] = p.product[tile] / (sqrt(error) * sqrt(echo))
        f.by_band[6, tile] = minimum(_scaled(error / noise), 3.0)
        f.by_band[7, tile] = maximum(echo_gain, -2.0)
        f.by_band[8, tile] = minimum(maximum(2 * unexplained, -2.0), 4.0)
        f.by_band[9, tile] = maximum(bass, -4.0) + 2
    levels.error[0] = total(errors)
    levels.echo[0] = total(echoes)


@inline
def _low_quantile(quantiles: Tiles, tile: int, value: Lanes, counts: Lanes) -> Lanes:
    """Follow a low quantile of `value`, in the lanes where it `counts`."""
    step = QUANTILE_RISE - (QUANTILE_RISE + QUANTILE_FALL) * (quantiles[tile] > value)
    quantiles[tile] = minimum(quantiles[tile] + counts * step, 1.0)
    return quantiles[tile]


@inline
def _fitted(gains: Tiles, tile: int, guess: Lanes, error: Lanes) -> Lanes:
    """The guess on the scale of `_scaled`, with the gain that just keeps it under the error."""
    level = _scaled(guess + FLOOR)
    return level + _low_quantile(gains, tile, _scaled(error) - level, guess > AUDIBLE)


@kernel
def _pool(sums: Tiles, widths: Tiles) -> None:
    """Average neighbours in place, until the first tiles hold bands of `WIDTHS`."""
    for first, pairs in ((4, 8), (6, 3), (7, 1)):
        for pair in range(pairs):
            sums[first + pair] = folded(sums[first + 2 * pair], sums[first + 2 * pair + 1])
    for tile in range(TILES):
        sums[tile] = sums[tile] / widths[tile]


@kernel
def _follow_level(level: Cell, sums: Tiles) -> None:
    """A band's power in recent words. The lowest tile is left out, for its rumble."""
    now = lanes(0.0)
    for tile in range(1, SOURCE_TILES):
        now += sums[tile]
    change = total(now) / BANDS - level[0]
    level[0] += change * (LEVEL_RISE if change > 0 else LEVEL_FALL)


@inline
def _scaled(ratio: Lanes) -> Lanes:
    """A ratio of powers, with 20 dB to a unit."""
    return log2(ratio) * (math.log10(2) / 2)

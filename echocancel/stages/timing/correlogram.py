"""Correlates a sound with the reference at many lags, and scores each lag.

Both are whitened. A lag's score is its correlation power over what chance would give, so it is near
1 for unrelated signals of any level.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...compiled.kernels import inline, kernel
from ...compiled.lanes import Lanes, conj, lanes, power, sqrt, total
from ...compiled.tiles import Tiles
from ...limits import REACH_SECONDS
from ..units import STRIDE, TILE_HZ, TINY, Cell, cell, frames, pace

LAGS = frames(REACH_SECONDS) // STRIDE
FIRST_TILE = 1  # Below 400 Hz, small loudspeakers are mute and rooms rumble.
TILES = round(3600 / TILE_HZ)  # Even a telephone's reference reaches this high.
LEVEL_PACE = pace(2.0 / STRIDE)  # Longer than a pause between sentences.
QUIET_SHARE = 0.1  # Sound under this share of a band's usual power counts for less.
CORRELATION_PACE = pace(0.18 / STRIDE)  # A jump of the delay must show within half a second.
QUICK_PACE = pace(0.03 / STRIDE)  # The quick score is a mean over a few updates.
STEADY_PACE = pace(1.0 / STRIDE)  # The steady score is a mean over several words.


class Past(NamedTuple):
    """The whitened reference at each lag."""

    whitened: Tiles  # [row, tile]: a ring of frames, with the newest at `head`.
    head: Cell
    activity: NDArray[np.float32]  # [lag]: near 1 while the reference played, near 0 in its pauses.


class Correlogram(NamedTuple):
    """One sound's correlation at each lag, and the scores."""

    level: Tiles
    whitened: Tiles  # The sound's newest frame.
    correlation: Tiles  # [lag, tile]
    strength: NDArray[np.float32]  # [lag]: the correlation's power.
    chance: NDArray[np.float32]  # [lag]: the power that unrelated signals would give.
    quick_score: NDArray[np.float32]  # [lag]
    steady_score: NDArray[np.float32]  # [lag]
    match: Cell  # The best score of the last update.


def create() -> Correlogram:
    return Correlogram(
        level=Tiles(TILES),
        whitened=Tiles(TILES, 1, complex),
        correlation=Tiles(LAGS, TILES, complex),
        strength=np.zeros(LAGS, np.float32),
        chance=np.zeros(LAGS, np.float32),
        quick_score=np.ones(LAGS, np.float32),
        steady_score=np.ones(LAGS, np.float32),
        match=cell(1.0),
    )


@inline
def restart(c: Correlogram) -> None:
    forget_correlations(c)
    c.quick_score.fill(1)
    c.steady_score.fill(1)


@inline
def forget_correlations(c: Correlogram) -> None:
    """The scores stay. `update` starts a lag afresh if its chance is zero."""
    c.chance.fill(0)


@inline
def whiten(band: Lanes, level: Lanes) -> Lanes:
    return band / sqrt(power(band) + QUIET_SHARE * level + TINY)


@inline
def take(c: Correlogram, sound: Tiles) -> None:
    """Whiten the sound's newest frame."""
    for tile in range(FIRST_TILE, TILES):
        c.level[tile] += LEVEL_PACE * (power(sound[tile]) - c.level[tile])
        c.whitened[tile] = whiten(sound[tile], c.level[tile])


@kernel
def update(c: Correlogram, past: Past, first: int, stop: int) -> None:
    """Add the frame that was taken to the lags from `first` to `stop`."""
    head = past.head[0]
    for lag in range(first, stop):
        row = head + lag if head + lag < LAGS else head + lag - LAGS
        # Time stands still in the reference's pauses, so that a peak outlasts them.
        keep = np.float32((1 - CORRELATION_PACE * past.activity[lag]) * (c.chance[lag] > 0))
        strength = chance = lanes(0.0)
        for tile in range(FIRST_TILE, TILES):
            product = c.whitened[tile] * conj(past.whitened[row, tile])
            correlation = keep * c.correlation[lag, tile] + product
            c.correlation[lag, tile] = correlation
            strength += power(correlation)
            chance += power(product)
        c.chance[lag] = keep * keep * c.chance[lag] + total(chance)
        c.strength[lag] = total(strength)

    match = np.float32(0)
    for lag in range(first, stop):
        score = (c.strength[lag] + np.float32(1)) / (c.chance[lag] + np.float32(1))
        match = max(match, score)
        c.quick_score[lag] += QUICK_PACE * (score - c.quick_score[lag])
        c.steady_score[lag] += STEADY_PACE * past.activity[lag] * (score - c.steady_score[lag])
    c.match[0] = match


@inline
def peak(scores: NDArray[np.float32], first: int, stop: int) -> tuple[int, float]:
    """The best lag from `first` to `stop`, and its score over their mean."""
    best = first
    highest = scores[first]
    summed = np.float32(0)
    for lag in range(first, stop):
        summed += scores[lag]
        if scores[lag] > highest:
            best = lag
            highest = scores[lag]
    return best, highest / max(summed / (stop - first), 1.0)

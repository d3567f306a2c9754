"""Predicts the power of the echo that the filters leave, for the network to weigh.

That echo may come from a second loudspeaker, a room that rings past the filter's tail, or a device
that mangles it. Its phase is then unknown, but its power still follows the reference's:

    guess[band] = gain[band] Σ shape[tap] reference[band, tap]

All bands share the shape, so it is learned within a second. Both factors take multiplicative steps,
which keeps them positive. The steps are bounded, so a loud voice weighs no more than a soft one.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...compiled.kernels import inline, kernel
from ...compiled.lanes import LANES, lanes, maximum, minimum, total
from ...compiled.tiles import Tiles
from ..units import STRIDE, TINY, Cell, cell, db, pace

TAPS = 32
STEPS_PER_TAP = 3  # Of 10 ms each, so that the taps reach back for about a second.
STEPS = TAPS * STEPS_PER_TAP
SMOOTHING_PACE = pace(0.03 / STRIDE)  # Spreads the reference's power over one tap.
FIRST_DECAY = db(-0.65)  # From tap to tap, before anything is learned.
HEADROOM = db(6)  # The guess aims this far over the median error, where an echo's peaks lie.
SHAPE_STEP = 0.3
GAIN_STEP = 0.02
GAIN_RISE = 0.3  # The most that a gain rises, as a share of its step, since that may be a voice.
AUDIBLE_SHARE = 0.25  # Where the guess is less of the expected error, noise slows the learning.
SPREAD = 0.001  # This share goes to all taps in each step, so that none dies out.
# Bounds on a gain, over the ratio of the mic's level to the reference's. From within them it
# recovers quickly after a mute or a change of volume.
LEAST_GAIN = db(-50)
MOST_GAIN = db(15)


class Leftover(NamedTuple):
    """An echo path for powers."""

    past: Tiles  # [step % STEPS, tile]: the aligned reference's smoothed power.
    step: Cell
    shape: NDArray[np.float32]  # [tap]: it adds up to 1.
    gain: Tiles
    weight: Tiles  # For this step: the gain over the expected error.
    weighted_excess: Tiles
    guess: Tiles  # The result.


def create(tiles: int) -> Leftover:
    shape = FIRST_DECAY ** np.arange(TAPS)
    return Leftover(
        past=Tiles(STEPS, tiles),
        step=cell(0),
        shape=(shape / shape.sum()).astype(np.float32),
        gain=Tiles(tiles),
        weight=Tiles(tiles),
        weighted_excess=Tiles(tiles),
        guess=Tiles(tiles),
    )


@kernel
def update(s: Leftover, reference: Tiles, error: Tiles, noise: Tiles, level_ratio: float) -> None:
    """Guess this step's leftover from the reference's power, and then learn from the error's."""
    before = s.step[0]
    s.step[0] = (before + 1) % STEPS
    for tile in range(len(s.guess)):
        smoothed = s.past[before, tile]
        s.past[s.step[0], tile] = smoothed + SMOOTHING_PACE * (reference[tile] - smoothed)
        s.guess[tile] = lanes(0.0)
    for tap in range(TAPS):
        row = _row(s, tap)
        for tile in range(len(s.guess)):
            s.guess[tile] += s.shape[tap] * s.past[row, tile]

    shares = lanes(0.0)
    for tile in range(len(s.guess)):
        gain = minimum(maximum(s.gain[tile], LEAST_GAIN * level_ratio), MOST_GAIN * level_ratio)
        s.guess[tile] = gain * s.guess[tile]
        expected = s.guess[tile] + noise[tile] + TINY
        aim = HEADROOM * error[tile]
        excess = (aim - expected) / (aim + expected)
        share = s.guess[tile] / expected
        shares += share
        s.weight[tile] = gain / (level_ratio * expected)
        s.weighted_excess[tile] = s.weight[tile] * excess
        s.gain[tile] = gain * (1 + GAIN_STEP * share * minimum(excess, GAIN_RISE))
    audible = min(total(shares) / (LANES * len(s.guess) * AUDIBLE_SHARE), 1.0)
    _learn_shape(s, SHAPE_STEP * audible)


@inline
def _learn_shape(s: Leftover, step: float) -> None:
    """A tap grows if the error exceeds the guess in the bands that this tap is loud in."""
    summed = 0.0
    for tap in range(TAPS):
        row = _row(s, tap)
        excess = weight = lanes(0.0)
        for tile in range(len(s.guess)):
            excess += s.weighted_excess[tile] * s.past[row, tile]
            weight += s.weight[tile] * s.past[row, tile]
        s.shape[tap] *= 1 + step * total(excess) / (total(weight) + TINY)
        summed += s.shape[tap]
    for tap in range(TAPS):
        s.shape[tap] = (1 - SPREAD) * s.shape[tap] / summed + SPREAD / TAPS
    for tile in range(len(s.guess)):
        s.gain[tile] = summed * s.gain[tile]


@inline
def _row(s: Leftover, tap: int) -> int:
    row = s.step[0] - STEPS_PER_TAP * tap
    return int(row if row >= 0 else row + STEPS)

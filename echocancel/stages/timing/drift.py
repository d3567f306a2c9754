"""Follows the slow slip between the loudspeaker's clock and the microphone's.

A slip of τ leaves the error -jωτ times the echo estimate. A Kalman filter turns that measurement
into a correction of the delay and an estimate of its rate of change.
"""

import math
from typing import NamedTuple

import numpy as np

from ...compiled.kernels import inline, kernel
from ...compiled.lanes import LANES, conj, imag, lanes, power, total
from ...compiled.tiles import Tiles
from ..units import SPEECH_TILES, TINY, Cell, cell

MAX_DRIFT = 1000e-6  # Well past any real pair of clocks.
# The rate is known to about a millionth. Followed blindly for longer, it would lose a still path.
COASTING_SECONDS = 30.0
# The next four are standard deviations, and all times here are in hops.
FIRST_DRIFT = 80e-6  # The drift at the start.
DRIFT_WANDER = 0.24e-6  # The drift's change in a frame.
SLIP_WANDER = 4e-6  # The slip in a frame, beyond the drift.
PLACED_SLIP = 0.004  # The error of a delay that `pairing` has measured.
INDEPENDENT_SHARE = 0.15  # Neighbouring bands and frames overlap, and so say much the same.


class Drift(NamedTuple):
    """A Kalman filter of the slip and its rate. The slip itself goes straight into the delay."""

    frequency: Tiles  # Of each band, in radians per hop.
    rate: Cell  # The delay's growth per unit of time.
    slip_variance: Cell
    covariance: Cell
    rate_variance: Cell


def create() -> Drift:
    return Drift(
        frequency=Tiles.of(np.arange(SPEECH_TILES * LANES) * math.pi / 2),
        rate=cell(0.0),
        slip_variance=cell(0.0),
        covariance=cell(0.0),
        rate_variance=cell(FIRST_DRIFT**2),
    )


@inline
def loosen(drift: Drift) -> None:
    """Note that the delay has been set from outside, and only so well."""
    drift.slip_variance[0] = PLACED_SLIP**2
    drift.covariance[0] = 0


@kernel
def update(drift: Drift, echo: Tiles, error: Tiles, error_power: Tiles) -> float:
    """Returns how many hops the delay has grown since the last frame."""
    pull = weight = lanes(0.0)
    for tile in range(SPEECH_TILES):  # Higher phases could wrap before the drift is known.
        slope = drift.frequency[tile] * echo[tile]
        trust = INDEPENDENT_SHARE / (error_power[tile] + power(error[tile]) + TINY)
        pull += trust * imag(slope * conj(error[tile]))
        weight += trust * power(slope)

    # Predict the variances a frame ahead.
    before = drift.rate_variance[0]
    slip_variance = drift.slip_variance[0] + 2 * drift.covariance[0] + before + SLIP_WANDER**2
    covariance = drift.covariance[0] + before
    rate_variance = min(before + DRIFT_WANDER**2, max(before, FIRST_DRIFT**2))

    # Correct them with the measurement.
    information = total(weight)
    shrink = 1 / (1 + information * slip_variance)
    innovation = total(pull) * shrink
    drift.rate[0] = min(max(drift.rate[0] + covariance * innovation, -MAX_DRIFT), MAX_DRIFT)
    drift.slip_variance[0] = slip_variance * shrink
    drift.covariance[0] = covariance * shrink
    drift.rate_variance[0] = rate_variance - covariance * covariance * information * shrink
    return drift.rate[0] + slip_variance * innovation

"""Follows the slow slip between the loudspeaker's clock and the microphone's.

A slip of τ leaves the error -jωτ times the echo estimate. A Kalman filter turns that measurement
into a correction of the delay and an estimate of its rate of change.
"""

import math
from typing import NamedTuple

import numpy as np

from ...compiled.kernels import kernel
from ...compiled.lanes import LANES, conj, imag, lanes, power, total
from ...compiled.tiles import Tiles
from ..units import SPEECH_TILES, TINY, Cell, cell

MAX_DRIFT = 1000e-6  # well past any real pair of clocks
# All times here are in hops. Standard deviations:
FIRST_DRIFT = 80e-6  # of the drift at the start
DRIFT_WANDER = 0.24e-6  # of its change in a frame
SLIP_WANDER = 4e-6  # of the slip in a frame, beyond the drift
PLACED_SLIP = 0.004  # of a delay that `pairing` has measured
INDEPENDENT_SHARE = 0.15  # neighbouring bands and frames overlap, and so say much the same


class Drift(NamedTuple):
    frequency: Tiles  # radians per hop
    rate: Cell  # the delay's growth per unit of time
    slip_variance: Cell
    covariance: Cell
    rate_variance: Cell


def loosen(drift: Drift) -> None:
    """The delay has been set from outside, and only so well."""
    drift.slip_variance[0], drift.covariance[0] = PLACED_SLIP**2, 0


def create() -> Drift:
    frequency = np.arange(SPEECH_TILES * LANES) * math.pi / 2
    return Drift(Tiles.of(frequency), cell(0.0), cell(0.0), cell(0.0), cell(FIRST_DRIFT**2))


@kernel
def update(drift: Drift, echo: Tiles, error: Tiles, error_power: Tiles) -> float:
    """Returns how many hops the delay has grown since the last frame."""
    pull, weight = lanes(0.0), lanes(0.0)
    for tile in range(SPEECH_TILES):  # higher phases could wrap before the drift is known
        slope = drift.frequency[tile] * echo[tile]
        trust = INDEPENDENT_SHARE / (error_power[tile] + power(error[tile]) + TINY)
        pull += trust * imag(slope * conj(error[tile]))
        weight += trust * power(slope)

    slip, both, rate = drift.slip_variance[0], drift.covariance[0], drift.rate_variance[0]
    slip, both = slip + 2 * both + rate + SLIP_WANDER**2, both + rate
    rate = min(rate + DRIFT_WANDER**2, max(rate, FIRST_DRIFT**2))
    information = total(weight)
    shrink = 1 / (1 + information * slip)
    innovation = total(pull) * shrink
    drift.rate[0] = min(max(drift.rate[0] + both * innovation, -MAX_DRIFT), MAX_DRIFT)
    drift.slip_variance[0], drift.covariance[0] = slip * shrink, both * shrink
    drift.rate_variance[0] = rate - both * both * information * shrink
    return drift.rate[0] + slip * innovation

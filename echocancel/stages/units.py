"""The time and frequency grid that all stages share.

A frame is the spectrum of a 20 ms window, and a hop is the 5 ms from one frame to the next. A tile
is eight neighbouring bands, which kernels handle as one value.
"""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..compiled.lanes import LANES

HOP_SECONDS = 0.005  # From frame to frame. A hop of 10 ms loses 12 dB of ERLE to aliasing.
HOPS_PER_WINDOW = 4  # The window, and with it the latency, is 20 ms.
STRIDE = 2  # The searches and the network take a step every so many frames, which is fine enough.
BAND_HZ = 1 / (HOP_SECONDS * HOPS_PER_WINDOW)
TILE_HZ = BAND_HZ * LANES
SPEECH_TILES = round(4000 / TILE_HZ)  # These hold most of the power of speech.
TINY = 1e-18  # A power far below 24-bit audio, added where silence would divide by zero.

Samples: TypeAlias = NDArray[np.float32]
Cell: TypeAlias = NDArray[Any]  # One number that kernels can change, as `cell[0]`.


def cell(value: float) -> Cell:
    return np.array([value], np.int64 if isinstance(value, int) else np.float64)


def frames(seconds: float) -> int:
    return round(seconds / HOP_SECONDS)


def pace(seconds: float) -> float:
    """The share of each new frame in a running average with this time constant."""
    return 1 - math.exp(-HOP_SECONDS / seconds)


def db(decibels: float) -> float:
    """A ratio of powers."""
    return float(10 ** (decibels / 10))

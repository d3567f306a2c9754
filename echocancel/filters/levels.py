"""Fits an algorithm's defaults, which suit input of unit power, to the level of a real signal.

If all signals get P times the power, and each parameter is multiplied by P to its exponent, the
filter does exactly what it did before.
"""

import math

import numpy as np

from .base import Signal
from .catalogue import ALGORITHMS
from .parameters import REGULARIZATION, STABLE, resolve

_OF_ALL = {"max_step": -1, "min_step": -1, "regularization": 1, "noise_power": 1, "input_power": 1}
# A `step` has the exponent 0 in the normalised algorithms, which divide it by xᵀx.
_OWN: dict[str, dict[str, float]] = {
    "apl": {"step": -1},
    "lms": {"step": -1},
    "combination": {"fast_step": -1, "slow_step": -1},
    "richards": {"gamma": -3},
    "mathews": {"rho": -3, "step": -1},
    "ang": {"rho": -3, "step": -1},
    "farhang": {"step": -1},
    "okello": {"sigma": -3},
    "shan": {"alpha": -2},
    "kwong": {"gamma": -2, "step": -1},
    "nakanishi": {"step": -1},
    "costa": {"gamma": -2, "step": -1},
    "aboulnasr": {"gamma": -3, "step": -1},
    "ap1": {"gamma": -3, "step": -1},
    "kim": {"step": -1},
    "gollamudi": {"gamma": 0.5},
    "ramadan": {"step": -1},
    "rohani": {"beta": -1, "step": -1},
    "wei": {"alpha": -1, "gamma": -1},
}
PAUSE_SHARE = 0.002  # The regulariser's share of the loudest xᵀx. It keeps pauses from teaching.


def exponents(name: str) -> dict[str, float]:
    """Of the algorithm's parameters that depend on the level."""
    known = _OF_ALL | _OWN.get(name, {})
    return {key: known[key] for key in ALGORITHMS[name].parameters._fields if key in known}


def defaults_for(name: str, taps: int, reference: Signal) -> dict[str, float]:
    """No step then passes 1 / xᵀx, even where the reference is loudest."""
    energies = np.cumsum(np.pad(reference**2, (taps, 0)))
    loudest = float(np.max(energies[taps:] - energies[:-taps]))
    if loudest == 0:
        return {}
    bounding = STABLE * loudest / taps  # At this power, the cap on a step is 1 / `loudest`.
    defaults = resolve(name, ALGORITHMS[name].parameters, taps, {})._asdict()
    fitted = {}
    for key, exponent in exponents(name).items():
        power = PAUSE_SHARE * loudest / REGULARIZATION if key == "regularization" else bounding
        if math.isfinite(defaults[key]):
            fitted[key] = defaults[key] * power**exponent
    return fitted

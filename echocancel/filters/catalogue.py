"""Every algorithm by name. Its docstring gives the source, and its fields the parameters."""

from collections.abc import Callable
from typing import Any, NamedTuple

from ..errors import check_choice, check_whole
from ..limits import MAX_TAPS
from . import error_steps as error
from . import gradient_steps as gradient
from . import other_steps as other
from . import projection
from .base import AdaptiveFilter
from .combined_lms import CombinedLms, CombinedLmsFilter
from .lms import Lms, LmsFilter
from .parameters import resolve
from .projection_filter import ProjectionFilter
from .step_filter import PerTapFilter, StepFilter


class Algorithm(NamedTuple):
    family: str
    parameters: Any  # A NamedTuple class.
    loop: Callable[[str, int, Any], AdaptiveFilter] = StepFilter


FIXED = "fixed step"
PROJECTION = "affine projection"
GRADIENT = "gradient of the squared error"
SQUARED = "squared error"
AUTOCORRELATION = "autocorrelation of the error"
ABSOLUTE = "absolute or normalised error"
COEFFICIENTS = "size of the coefficients"
OPTIMAL = "optimal step, noise constraint"
COMBINED = "two filters combined"

ALGORITHMS = {
    "vss-apl": Algorithm(PROJECTION, projection.VssApl, ProjectionFilter),
    "ap": Algorithm(PROJECTION, projection.Ap, ProjectionFilter),
    "apl-i": Algorithm(PROJECTION, projection.AplI, ProjectionFilter),
    "apl": Algorithm(PROJECTION, projection.Apl, ProjectionFilter),
    "nlms": Algorithm(FIXED, projection.Nlms, ProjectionFilter),
    "lms": Algorithm(FIXED, Lms, LmsFilter),
    "richards": Algorithm(GRADIENT, gradient.Richards, PerTapFilter),
    "mathews": Algorithm(GRADIENT, gradient.Mathews),
    "ang": Algorithm(GRADIENT, gradient.Ang),
    "farhang": Algorithm(GRADIENT, gradient.Farhang, PerTapFilter),
    "okello": Algorithm(GRADIENT, gradient.Okello),
    "shin": Algorithm(GRADIENT, gradient.Shin),
    "shan": Algorithm(GRADIENT, gradient.Shan),
    "kwong": Algorithm(SQUARED, error.Kwong),
    "nakanishi": Algorithm(SQUARED, error.Nakanishi),
    "costa": Algorithm(SQUARED, error.Costa),
    "npvss": Algorithm(SQUARED, error.Npvss),
    "aboulnasr": Algorithm(AUTOCORRELATION, error.Aboulnasr),
    "ap1": Algorithm(AUTOCORRELATION, error.Ap1),
    "ap2": Algorithm(AUTOCORRELATION, projection.Ap2, ProjectionFilter),
    "kim": Algorithm(ABSOLUTE, error.Kim),
    "gollamudi": Algorithm(ABSOLUTE, error.Gollamudi),
    "ramadan": Algorithm(ABSOLUTE, error.Ramadan),
    "rohani": Algorithm(COEFFICIENTS, other.Rohani, PerTapFilter),
    "ipnlms": Algorithm(COEFFICIENTS, other.Ipnlms, PerTapFilter),
    "yan-bin": Algorithm(OPTIMAL, other.YanBin),
    "wei": Algorithm(OPTIMAL, other.Wei),
    "combination": Algorithm(COMBINED, CombinedLms, CombinedLmsFilter),
}


def names() -> tuple[str, ...]:
    """Every name that `create` takes."""
    return tuple(ALGORITHMS)


def create(name: str, taps: int, **parameters: float) -> AdaptiveFilter:
    """A new filter. `echocancel algorithms` lists the names, parameters and defaults."""
    check_choice("algorithm", name, ALGORITHMS)
    taps = check_whole("taps", taps, 1, MAX_TAPS)
    algorithm = ALGORITHMS[name]
    return algorithm.loop(name, taps, resolve(name, algorithm.parameters, taps, parameters))

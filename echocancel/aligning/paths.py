"""Sorts sightings by the way that their sound took. Times count samples of the sketches."""

from dataclasses import dataclass

import numpy as np

from . import matching
from .matching import ROOM
from .search import SAME_PLACE, Sighting
from .sketch import RATE

RECENT_PATHS = 20  # One that has not been seen since so many others were is over.
SAME_PATH = RATE // 1000  # Two people's paths between two microphones differ by more.
RINGS_DB = 1.1  # A room makes one side of a match at least this much stronger.
ALIKE = 0.5  # Two responses of one path correlate by this much.
STEPS_BACK = 1, 3, 7, 15  # For the drift, a sighting is compared with those so far before it.
LEAST_SLOPES = 3
MAX_DRIFT = 1e-3
LEAST_DRIFT = 5e-7  # Less cannot be told from none.
# The taps that interpolate a correlation to a hundredth of a sample.
FRACTIONS = np.linspace(-1, 1, 201)
_APART = FRACTIONS[:, None] - np.arange(-24, 25)
INTERPOLATION = np.sinc(_APART) * np.cos(np.pi * _APART / 50) ** 2


@dataclass(frozen=True)
class Path:
    """The sightings of one way between the two recordings, in the order of time."""

    sightings: list[Sighting]

    @property
    def ringing(self) -> float:
        """As in `Match`."""
        return float(np.median([sighting.match.ringing for sighting in self.sightings]))


def jump(earlier: Sighting, later: Sighting, drift: float) -> tuple[float, float]:
    """As `apart`, but to a fraction of a sample. With it comes how alike the responses are."""
    first, second = earlier.match.response, later.match.response
    reach = INTERPOLATION.shape[1] // 2
    products = matching.correlation(np.pad(second, ROOM + reach), first)
    lag = int(products[reach:-reach].argmax())
    fine = INTERPOLATION @ products[lag : lag + 2 * reach + 1]
    moved = apart(earlier, later, drift) + lag - ROOM + FRACTIONS[fine.argmax()]
    return float(moved), float(fine.max() / np.sqrt(first @ first * (second @ second) + 1e-30))


def drift_of(seen: list[Sighting]) -> float:
    """How fast the offset grows between jumps: the median slope, if the slopes agree.

    Sightings that lie farther apart give it more exactly, if they fit the nearer ones' slope.
    """
    drift, doubt = 0.0, MAX_DRIFT
    for back in STEPS_BACK:
        slopes = []
        for earlier, later in zip(seen, seen[back:], strict=False):
            span = later.time - earlier.time
            if span > RATE and abs(apart(earlier, later, drift)) < SAME_PLACE:
                moved, likeness = jump(earlier, later, drift)
                if likeness > ALIKE and abs(moved) < doubt * span + SAME_PATH / 4:
                    slopes.append(drift + moved / span)
        if len(slopes) >= LEAST_SLOPES:
            drift = float(np.median(slopes))
            doubt = float(np.median(np.abs(np.array(slopes) - drift)))
    return drift if abs(drift) > max(doubt, LEAST_DRIFT) else 0.0


def apart(earlier: Sighting, later: Sighting, drift: float) -> float:
    """How far the offset has moved beyond its drift. Between two speeds it cannot be told."""
    if earlier.speed != later.speed:
        return np.inf
    return later.offset - earlier.offset - drift * (later.time - earlier.time)


def sorted_into_paths(seen: list[Sighting], drift: float) -> list[Path]:
    """By their strongest reflections, in the order of their first sightings."""
    paths: list[Path] = []  # The one that was seen last comes last.
    for sighting in seen:
        path = Path([])
        for number in reversed(range(len(paths))[-RECENT_PATHS:]):
            if abs(apart(paths[number].sightings[-1], sighting, drift)) <= SAME_PATH:
                path = paths.pop(number)
                break
        path.sightings.append(sighting)
        paths.append(path)
    return sorted(paths, key=lambda path: path.sightings[0].time)

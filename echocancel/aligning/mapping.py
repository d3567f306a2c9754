"""Makes the map of time from the paths that were seen. Times count samples of the sketches."""

import itertools

import numpy as np

from ..samples import Audio
from . import matching
from .matching import ROOM
from .paths import ALIKE, RINGS_DB, Path, apart, jump
from .search import ONE_TABLE, SHORT_STRETCH, Sighting
from .sketch import RATE, Sketch
from .timemap import Piece, TimeMap

LEAST_JUMP = RATE // 250  # A smaller one may be a person who moves. The canceller follows it.
NEIGHBOURS = 6  # A new path is compared with so many places, and so many paths of each.
ENDS = 3  # So many sightings on each side of a jump are compared.
FITS = 0.25  # A place is right where the heard sound has this share of its usual likeness.

Run = list[Sighting]  # Sightings in a row, with no jump between them.


def make(heard: Sketch, source: Sketch, paths: list[Path], drift: float) -> TimeMap:
    runs = _runs(paths, drift)
    first = runs[0][0]
    lead = first.offset - drift * first.time  # The offset that this piece would have at time 0.
    speed = float(first.speed) * (1 - drift)
    start, source_start = lead / (1 - drift), 0.0
    pieces = []
    for before, after in itertools.pairwise(runs):
        # The echo path stays the same only if a jump is right to a small part of a sample.
        moved, likeness = _likest_jump(before[-ENDS:], after[:ENDS], drift)
        next_lead = lead + (moved if likeness > ALIKE else apart(before[-1], after[0], drift))
        if before[-1].speed != after[0].speed:
            next_lead = after[0].offset - drift * after[0].time
        end = max(_cut(heard, source, before[-1], after[0], drift), start)
        pieces.append(Piece(start / RATE, source_start / RATE, (end - start) / RATE, speed))
        # The next piece goes on at once in one recording, and leaves a part of the other out.
        source_end = source_start + speed * (end - start)
        lead = next_lead
        speed = float(after[0].speed) * (1 - drift)
        zero = lead / (1 - drift)
        start = max(end, zero + source_end / speed)
        source_start = speed * (start - zero)
    rest = max(source.recording.seconds - source_start / RATE, 0) / speed
    return TimeMap([*pieces, Piece(start / RATE, source_start / RATE, rest, speed)])


def _runs(paths: list[Path], drift: float) -> list[Run]:
    places: list[list[Path]] = []  # The paths of a place lie close together, with no jump.
    for path in paths:
        recent = reversed(places[-NEIGHBOURS:])
        if place := next((p for p in recent if _belongs(path, p, drift)), None):
            place.append(path)
        else:
            places.append([path])
    numbered = [(n, s) for n, place in enumerate(places) for p in place for s in p.sightings]
    numbered.sort(key=lambda pair: pair[1].time)
    return [[s for _, s in run] for _, run in itertools.groupby(numbered, lambda pair: pair[0])]


def _belongs(path: Path, place: list[Path], drift: float) -> bool:
    """Nearby, it is another person's path or a changed room, unless a whole path has moved."""
    first = path.sightings[0]
    if abs(apart(place[0].sightings[0], first, drift)) > ONE_TABLE:
        return False
    if any(other.sightings[-1].time > first.time for other in place):
        return True
    alike = [other for other in place[-NEIGHBOURS:] if other.ringing * path.ringing > -RINGS_DB]
    ends = [sighting for other in alike for sighting in other.sightings[-ENDS:]]
    moved, likeness = _likest_jump(ends, path.sightings[:ENDS], drift)
    return likeness < ALIKE or abs(moved) < LEAST_JUMP


def _likest_jump(before: Run, after: Run, drift: float) -> tuple[float, float]:
    """As `jump`, between the two sightings whose responses are the most alike."""
    jumps = (jump(*pair, drift) for pair in itertools.product(before, after))
    return max(jumps, key=lambda found: found[1], default=(0.0, 0.0))


def _cut(heard: Sketch, source: Sketch, before: Sighting, after: Sighting, drift: float) -> float:
    """The time up to which the source fits better at the earlier sighting's place."""
    same_speed = before.speed == after.speed
    hole = max(round(apart(before, after, drift)), 0) if same_speed else 0
    start, end = round(before.time), round(after.time) - hole
    best, best_sum, summed = start, 0.0, 0.0
    for first in range(start, end, SHORT_STRETCH):
        count = min(SHORT_STRETCH, end - first)
        fit = _fit(heard, source, before, first, count, drift)
        if same_speed:
            fit -= _fit(heard, source, after, first + hole, count, drift)
        sums = summed + np.cumsum(fit)
        summed = sums[-1]
        if sums.max() > best_sum:
            best = first + int(sums.argmax()) + 1
            best_sum = sums.max()
    return best


def _fit(
    heard: Sketch, source: Sketch, seen: Sighting, first: int, count: int, drift: float
) -> Audio:
    """For each sample: positive only if the source is heard there as it was `seen`."""
    offset = round(seen.offset + drift * (first + count / 2 - seen.time))
    played = source.read(first - offset, count, seen.speed)
    back = matching.correlation(heard.read(first - ROOM, count + 2 * ROOM), seen.match.response)
    return np.asarray(played * (back - FITS * played), float)

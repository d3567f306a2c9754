"""The one test of how two recordings are related."""

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from ..files.blocks import Cursor
from ..files.reading.reader import Recording
from . import mapping, unmixing
from .paths import RINGS_DB, SAME_PATH, Path, apart, drift_of, sorted_into_paths
from .search import ONE_TABLE, WITNESSES, Search
from .sketch import RATE, Sketch
from .timemap import TimeMap

SAME_SIGNAL = 0.9999  # The squared correlation of two signals that differ only in level and format.
COPY_LIKENESS = 0.85  # A copy reaches this now and then, even through a codec.
LEAST_SHARE = 0.02  # Of all sightings.
CHANCE_RINGING_DB = 3.0  # One sighting's ringing can be wrong by this much.


class Kind(Enum):
    """What a source is to the recording that was heard."""

    UNRELATED = auto()  # No sound of one was found in the other.
    IDENTICAL = auto()
    MIX = auto()  # The heard recording was mixed into the source, and can be taken out again.
    COPY = auto()  # A sound is in both, and crossed no room between them.
    ECHO = auto()  # The source's sound crossed a room, and was then heard.
    SWAPPED = auto()  # The same, the other way round.
    ONE_ROOM = auto()  # Both ways: they are two microphones.


SAME_SOUND = Kind.IDENTICAL, Kind.MIX, Kind.COPY


@dataclass(frozen=True)
class Relation:
    kind: Kind
    map: TimeMap | None = None  # It is None if they are unrelated.
    sighted: tuple[float, ...] = ()  # The heard seconds at which the two are alike.
    drift: float = 0.0  # The seconds by which the offset grows in each.
    unmixed: Recording | None = None  # Of a mix: the source without the heard recording.

    @property
    def first_heard(self) -> float:
        return self.sighted[0] if self.sighted else 0.0

    @property
    def offset(self) -> float:
        """How much later than in the source a sound lies when it is first heard, in seconds."""
        return self.map.offset_at(self.first_heard, self.drift) if self.map else 0.0


def relation(heard: Sketch, source: Sketch, offset: float | None = None) -> Relation:
    """The search starts at `offset` seconds, if that is known."""
    if identical(heard.recording, source.recording):
        return Relation(Kind.IDENTICAL, TimeMap.steady(source.recording))
    seen = Search(heard, source).everywhere(None if offset is None else round(offset * RATE))
    if not seen:
        return Relation(Kind.UNRELATED)
    drift = drift_of(seen)
    paths = sorted_into_paths(seen, drift)
    kind = _direction(paths, drift)
    if kind == Kind.ECHO:  # The far end may send the mic's voice back, which says nothing of time.
        paths = [path for path in paths if not _rings_outward(path)]
    unmixed = None
    copies = [
        s for s in seen if s.match.likeness > COPY_LIKENESS and abs(s.match.ringing) < RINGS_DB
    ]
    if likest := max(copies, key=lambda sighting: sighting.match.likeness, default=None):
        unmixed = unmixing.without_the_mic(heard.recording, source.recording, likest)
    time_map = mapping.make(heard, source, paths, drift)
    times = (sighting.time / RATE for path in paths for sighting in path.sightings)
    sighted = tuple(sorted(time for time in times if time >= time_map.start))
    return Relation(Kind.MIX if unmixed else kind, time_map, sighted, drift, unmixed)


def _direction(paths: list[Path], drift: float) -> Kind:
    """A room rings after a sound, so the ringing shows which recording was nearer to its source."""
    inward = [path for path in paths if not (_rings_outward(path) or _comes_early(path))]
    if not inward:
        return Kind.SWAPPED
    # In a long recording, chance can make a sighting or two ring the wrong way.
    least = min(WITNESSES, LEAST_SHARE * sum(len(path.sightings) for path in paths))
    for way_out in (path for path in paths if len(path.sightings) >= least):
        for way_in in inward:
            if _rings_outward(way_out):
                is_two_way = not _is_copy(way_in)
            else:  # It may also be the way in, after the mic has lost some audio.
                is_two_way = _comes_early(way_out) and _overlap(way_out, way_in)
            if is_two_way and 0 < _distance(way_out, way_in, drift) < ONE_TABLE:
                return Kind.ONE_ROOM
    return Kind.COPY if any(map(_is_copy, inward)) else Kind.ECHO


def _rings_outward(path: Path) -> bool:
    return path.ringing < -max(RINGS_DB, CHANCE_RINGING_DB / np.sqrt(len(path.sightings)))


def _comes_early(path: Path) -> bool:
    """Recorders that run in step show the direction by the time, even in a room that is dead."""
    return -ONE_TABLE < path.sightings[0].offset < -SAME_PATH / 2 and path.ringing < RINGS_DB / 2


def _overlap(a: Path, b: Path) -> bool:
    return a.sightings[0].time < b.sightings[-1].time and b.sightings[0].time < a.sightings[-1].time


def _distance(first: Path, second: Path, drift: float) -> float:
    """How much later the second's offset is, where the two are nearest in time."""
    one = min(first.sightings, key=lambda s: abs(s.time - second.sightings[0].time))
    return apart(one, min(second.sightings, key=lambda s: abs(s.time - one.time)), drift)


def _is_copy(path: Path) -> bool:
    likest = max(sighting.match.likeness for sighting in path.sightings)
    return likest > COPY_LIKENESS and abs(path.ringing) < RINGS_DB


def identical(first: Recording, second: Recording) -> bool:
    """Whether they differ only in level and format. It stops at the first sign that they don't."""
    other = Cursor(second.mono(first.samplerate))
    sums = np.zeros((2, 2))
    for block in first.mono(first.samplerate):
        both = np.stack([block, other.take(len(block))])
        sums += np.einsum("in,jn->ij", both, both)
        if sums[0, 1] ** 2 < SAME_SIGNAL * sums[0, 0] * sums[1, 1]:
            return False
    return bool(sums[0, 1])

"""Finds how far apart two recordings lie, from the echo of one in the other."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from ...limits import REACH_SECONDS
from ...pairing.locating.finder import Finder
from ...pairing.locating.scan import CLEAR
from ...pairing.locating.whitening import RATE
from ...pairing.search import RANGE
from ...samples import Audio
from ..blocks import Cursor
from ..reading.reader import Recording

STRETCH_SECONDS = 2  # Any longer, and drift would blur the peak.
MOST_DRIFT_SECONDS = 60  # Two clocks drift apart by less in a day.
SAME_SECONDS = 0.02  # A room's reflections lie this close together.
WITNESSES = 3  # So many stretches must agree, so that one repeated phrase does not decide.
SURE = 1.3 * CLEAR  # The clarity of a stretch that has no others to agree with.


class Sighting(NamedTuple):
    """A stretch of the mic that clearly holds a sound of the reference."""

    start: int  # In seconds of the mic.
    seconds: float  # The sound lies this much later in the mic than in the reference.
    clarity: float  # As in `scan.Peak`.
    ringing: float  # As in `scan.Peak`: it is negative if the reference is the echo.
    likeness: float  # Near 1 for a copy that has crossed no room.


@dataclass(frozen=True)
class Offset:
    """Sightings that agree."""

    sightings: list[Sighting]

    @property
    def seconds(self) -> float:
        return self.sightings[0].seconds

    @property
    def echo_from(self) -> float:
        """In seconds of the mic."""
        return self.sightings[0].start

    @property
    def ringing(self) -> float:
        return sum(sighting.ringing for sighting in self.sightings) / len(self.sightings)


def find(mic: Recording, reference: Recording, until: float | None = None) -> Offset | None:
    """The offset of the first echo, if one comes before `until` seconds of the mic."""
    return first_of(sightings(mic, reference, until=until))


def first_of(seen: Iterable[Sighting]) -> Offset | None:
    """The first credible offset. It reads no further than it must."""
    offsets = grouped(seen, SAME_SECONDS, enough=WITNESSES)
    witnessed = [offset for offset in offsets if len(offset.sightings) > 1]
    return next(iter(witnessed or offsets), None)


def grouped(seen: Iterable[Sighting], apart: float, enough: int | None = None) -> list[Offset]:
    """The credible offsets, in the order of their first sightings.

    It stops reading once one of them has `enough` sightings.
    """
    groups: list[list[Sighting]] = []
    for sighting in seen:
        for group in groups:
            if abs(group[-1].seconds - sighting.seconds) < apart:
                break
        else:
            groups.append(group := [])
        group.append(sighting)
        if len(group) == enough:
            break
    return [Offset(group) for group in groups if len(group) > 1 or group[0].clarity > SURE]


def sightings(
    mic: Recording,
    reference: Recording,
    around: float = 0.0,
    reach: float = RANGE,
    until: float | None = None,
    is_worth_searching: Callable[[Audio], bool] = lambda stretch: True,
) -> Iterator[Sighting]:
    """Of offsets within `reach` seconds of `around`. The search follows a drift out of that."""
    rate = RATE
    heard = Cursor(mic.mono(rate))
    played = Cursor(reference.mono(rate), -round((around + reach) * rate))
    finder = Finder(rate, 2 * (reach + REACH_SECONDS + STRETCH_SECONDS) + MOST_DRIFT_SECONDS)
    lead = round(reach * rate)  # The reference starts this long before the mic, at `around`.
    near = round(REACH_SECONDS * rate)
    end = 0
    moved = 0  # The frames by which the last sighting was later than `around`.
    while len(audio := heard.take_rest(STRETCH_SECONDS * rate)) > rate // 4:
        start = end // rate
        if until is not None and start >= until:
            return
        end += len(audio)
        here = end + lead - moved
        last = max(end + 2 * lead, here + near)
        finder.append(played.take_rest(max(last - finder.end, 0)))
        if not is_worth_searching(audio):
            continue
        # Music and prompts repeat. Among like peaks, believe that nothing has moved.
        spans = [(here - near, here + near)]
        if lead > near:
            spans.append((end, end + 2 * lead))
        peak = finder.find(audio, spans)
        if peak and peak.clarity > CLEAR:
            moved = round(end + lead - peak.position)
            yield Sighting(start, around + moved / rate, peak.clarity, peak.ringing, peak.likeness)

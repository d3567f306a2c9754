"""Looks for the stretches of one recording in another. All times count samples of the sketches."""

import itertools
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..limits import REACH_SECONDS
from . import matching
from .matching import CLEAR, MARGIN, SURE, Match
from .sketch import AS_STATED, RATE, ROW, Sketch

STRETCH = 2 * RATE  # Any longer, and drift would blur the peak.
SHORT_STRETCH = RATE // 2  # A reply of one word fills this.
SAME_PLACE = RATE // 25  # A room's early reflections lie so close together.
ONE_TABLE = 2 * SAME_PLACE  # The two ways across a table differ by less, up to 14 m.
NEAR = round(REACH_SECONDS * RATE)
WIDE = 32 * RATE
# Music and prompts repeat. So a new place must be this many times as alike as the present one.
BETTER_NEARBY = 1.3
BETTER_FAR_OFF = 1.7
LONGEST_DETOUR = 100  # A repetition misleads the search for at most so many sightings in a row.
WITNESSES = 3  # The opening place is trusted after this many sightings.
# A wide search is slow, so most of the time only one stretch in four may have one. Each may while
# the place is in doubt, until PATIENCE stretches in a row have shown nothing.
PATIENCE = 12
LEAST_GAP = 5 * RATE  # A shorter part with no sighting is not tried at other rates.
COMMON_RATES = 8000, 11025, 16000, 22050, 24000, 32000, 44100, 48000, 88200, 96000
PROBES = 0.03, 0.15, 0.4, 0.7, 0.95  # Where in a gap's loud stretches each rate is tried.


class Sighting(NamedTuple):
    """A moment of the heard recording that clearly holds a sound of the source."""

    time: float
    offset: int  # The sound lies this much later than in the source, played at `speed`.
    speed: Fraction  # The source's true rate over the one that its header states.
    match: Match

    @property
    def source_time(self) -> float:
        """As the source's header counts it."""
        return (self.time - self.offset) * float(self.speed)


class Span(NamedTuple):
    """Offsets that are searched together."""

    lowest: int
    highest: int
    better: float  # The likeness of a match there is divided by this.


class Search:
    """Owns the sketches of what was `heard`, and of a `source` that may be in it."""

    def __init__(
        self, heard: Sketch, source: Sketch, check: Callable[[], None] = lambda: None
    ) -> None:
        """`check` is called often, and may raise to end the search."""
        self._heard = heard
        self._source = source
        self._check = check

    def everywhere(self, offset: int | None = None) -> list[Sighting]:
        """In the order of time. With an `offset`, the opening is believed to lie there."""
        seen = list(self._along(0, self._heard.frames, offset or 0, trusted=offset is not None))
        return _in_order(self._filled(None, _in_order(seen), None))

    def steady_offset(self) -> float | None:
        """In seconds, for two that keep step. Only the loudest stretches are searched."""
        rows = STRETCH // ROW
        powers = np.add.reduceat(self._heard.powers, range(0, len(self._heard.powers), rows))
        spans = [Span(-NEAR, NEAR, 1.0), Span(-WIDE, WIDE, BETTER_FAR_OFF)]
        seen: list[Sighting] = []
        for number in np.argsort(-powers)[: PATIENCE + len(powers) // 50].tolist():
            if found := self._likeliest(number * STRETCH, spans, AS_STATED, enough=np.inf):
                seen.append(found)
                if len(agreeing := [s for s in seen if _agree(s, found)]) == WITNESSES:
                    seen = agreeing
                    break
        sure = [s for s in seen if s.match.clarity > SURE or sum(_agree(s, t) for t in seen) > 1]
        return max(sure, key=lambda s: s.match.likeness).offset / RATE if sure else None

    def _along(
        self, start: int, end: int, offset: int, speed: Fraction = AS_STATED, trusted: bool = False
    ) -> Iterator[Sighting]:
        """Follows the offset from stretch to stretch, wherever it jumps."""
        witnesses = WITNESSES if trusted else 0
        last: Sighting | None = None
        hunch = offset  # The offset of the last match, even if that was too faint to count.
        in_vain = 0
        for number, first in enumerate(range(start, end - RATE // 4, STRETCH)):
            spans = [Span(offset - ONE_TABLE, offset + ONE_TABLE, 1.0)]
            if abs(hunch - offset) > ONE_TABLE:
                spans.append(Span(hunch - ONE_TABLE, hunch + ONE_TABLE, BETTER_NEARBY))
            spans.append(Span(offset - NEAR, offset + NEAR, BETTER_NEARBY))
            if last:  # If a pause was left out of the source, it goes on where it was last heard.
                resumed = first - round(last.time) + last.offset
                spans.append(Span(resumed - 2 * STRETCH, resumed + STRETCH, BETTER_NEARBY))
            is_open = witnesses < WITNESSES or in_vain > 1
            if number % (1 if is_open and in_vain < PATIENCE else 4) == 0:
                spans.append(Span(offset - WIDE, offset + WIDE, BETTER_FAR_OFF))
            usual = last.match.likeness if last and witnesses >= WITNESSES else np.inf
            found = self._likeliest(first, spans, speed, enough=usual / 2)
            if not found:
                in_vain += 1
                continue
            agrees = min(abs(found.offset - offset), abs(found.offset - hunch)) <= ONE_TABLE
            hunch = found.offset
            if agrees or found.match.clarity > SURE:
                last = found
                offset = found.offset
                witnesses += 1
                in_vain = 0
                yield found

    def _likeliest(
        self, first: int, spans: list[Span], speed: Fraction, enough: float
    ) -> Sighting | None:
        """The best clear match. If the first span has one with `enough` likeness, that will do."""
        self._check()
        stretch = self._heard.read(first, STRETCH)
        chosen, to_beat = None, 0.0
        for span in spans:
            start = max(first - span.highest, -STRETCH)
            end = min(first - span.lowest, int(self._source.frames / speed))
            count = max(end - start + STRETCH + 2 * MARGIN, 0)
            match = matching.best(stretch, self._source.read(start - MARGIN, count, speed))
            if match and match.clarity > CLEAR and match.likeness / span.better > to_beat:
                chosen = Sighting(first + match.middle, first - start - match.lag, speed, match)
                to_beat = match.likeness / span.better
            if span is spans[0] and to_beat > enough:
                break
        return chosen

    def _filled(
        self, before: Sighting | None, seen: list[Sighting], after: Sighting | None
    ) -> list[Sighting]:
        """`seen`, with all that a second look finds around them. None stands for a file's end."""
        found = list(seen)
        for first, second in itertools.pairwise([before, *seen, after]):
            if _agree(first, second):
                continue
            if more := self._at_another_rate(first, second):
                found += self._filled(first, more, second)
            elif first and second and first.speed == second.speed:
                found += self._short_replies(first, second)
        return sorted(found, key=lambda sighting: sighting.time)

    def _at_another_rate(self, before: Sighting | None, after: Sighting | None) -> list[Sighting]:
        """A header may name the wrong rate, and a device may change its rate midway."""
        start, source_start = (before.time, before.source_time) if before else (0, 0)
        end = after.time if after else self._heard.frames
        source_end = after.source_time if after else self._source.frames
        if (before or after) and min(end - start, source_end - source_start) < LEAST_GAP:
            return []
        stated = self._source.recording.samplerate
        probes = self._loud_stretches(round(source_start), round(source_end))
        for rate in dict.fromkeys([stated, *COMMON_RATES]):
            speed = Fraction(rate, stated)
            # Recorders may have been started any time apart.
            reach = self._heard.frames if rate == stated and not (before or after) else WIDE
            for probe in probes:
                expected = start + (probe - source_start) / speed
                span = max(expected - reach, start), min(expected + reach, end)
                found = self._probe(int(probe / speed), STRETCH, *span, speed)
                if found and not any(_agree(found, known) for known in (before, after)):
                    first = round(start) + (STRETCH // 4 if before else 0)
                    seen = _in_order([*self._along(first, round(end), found.offset, speed, True)])
                    inside = [s for s in seen if start + RATE < s.time < end - RATE]
                    if len(inside) > 1:
                        return inside
        return []

    def _loud_stretches(self, start: int, end: int) -> list[int]:
        """Where a few of the source's begin."""
        firsts = np.arange(max(start, 0), end - STRETCH, STRETCH // 2)
        powers = np.array([self._source.powers[n // ROW :][: STRETCH // ROW].sum() for n in firsts])
        if not powers.any():
            return []
        loud = firsts[powers > np.quantile(powers[powers > 0], 0.9) / 10]
        return sorted({int(loud[int(share * len(loud))]) for share in PROBES})

    def _short_replies(self, before: Sighting, after: Sighting) -> Iterator[Sighting]:
        """Between two pauses that were left out, a few words can hide behind their neighbours."""
        lowest, highest = before.offset + SAME_PLACE, after.offset - SAME_PLACE
        start, end = (round(s.time - s.offset) for s in (before, after))
        if lowest < highest and end - start < WIDE:
            for first in range(start, end - SHORT_STRETCH, SHORT_STRETCH // 2):
                span = first + lowest, first + highest
                if found := self._probe(first, SHORT_STRETCH, *span, before.speed):
                    yield found

    def _probe(
        self, first: int, count: int, earliest: float, latest: float, speed: Fraction
    ) -> Sighting | None:
        """The other way round: where between two times a stretch of the source is surely heard."""
        stretch = self._source.read(first, count, speed)
        for start in range(round(earliest), round(latest), 2 * WIDE):
            self._check()
            length = min(round(latest) - start, 2 * WIDE) + count + 2 * MARGIN
            match = matching.best(stretch, self._heard.read(start - MARGIN, length))
            if match and match.clarity > SURE:
                time = start + match.lag
                turned = match._replace(ringing=-match.ringing, response=match.response[::-1])
                return Sighting(time + match.middle, time - first, speed, turned)
        return None


def _agree(first: Sighting | None, second: Sighting | None) -> bool:
    if not first or not second or first.speed != second.speed:
        return False
    return abs(first.offset - second.offset) <= ONE_TABLE


def _in_order(seen: list[Sighting]) -> list[Sighting]:
    """The likest chain that never goes back in the source. The others have found a repetition."""
    sums: list[float] = []
    parents: list[int | None] = []
    source_times = [sighting.source_time for sighting in seen]
    for number, sighting in enumerate(seen):
        recent = range(number)[-LONGEST_DETOUR:]
        earlier = [n for n in recent if source_times[n] < source_times[number] + ONE_TABLE]
        parents.append(parent := max(earlier, key=sums.__getitem__, default=None))
        sums.append(sighting.match.likeness + (0 if parent is None else sums[parent]))
    chain = []
    link = int(np.argmax(sums)) if seen else None
    while link is not None:
        chain.append(seen[link])
        link = parents[link]
    return chain[::-1]

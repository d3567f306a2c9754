"""Finds how far apart two recordings were started, from the first echo in one of them."""

from collections.abc import Iterator
from dataclasses import dataclass

from ...limits import REACH_SECONDS
from ...pairing import locator
from ...pairing.searches import RANGE
from ...pairing.timeline import Timeline
from ..blocks import Cursor
from ..reading.reader import Recording

STRETCH_SECONDS = 2  # any longer, and drift would blur the peak
SAME_SECONDS = 0.02  # a room's reflections lie this close together
WITNESSES = 3  # stretches that must agree, so that one repeated phrase does not decide
SURE = 1.3 * locator.CLEAR  # for a stretch that has no others to agree with


@dataclass(frozen=True)
class Offset:
    seconds: float  # a sound lies this much later in the mic than in the reference
    echo_from: float  # seconds into the mic
    ringing: float  # as in `Peak`


def find(mic: Recording, reference: Recording) -> Offset | None:
    groups: list[list[tuple[int, float, locator.Peak]]] = []
    for start, seconds, peak in _peaks(mic, reference):
        if not (group := next((g for g in groups if abs(g[-1][1] - seconds) < SAME_SECONDS), [])):
            groups.append(group)
        group.append((start, seconds, peak))
        if len(group) == WITNESSES:
            break
    groups = [g for g in groups if len(g) > 1 or g[0][2].clarity > SURE]
    if not groups:
        return None
    group = next((g for g in groups if len(g) > 1), groups[0])
    start, seconds, _ = group[0]
    return Offset(seconds, start, sum(peak.ringing for *_, peak in group) / len(group))


def _peaks(mic: Recording, reference: Recording) -> Iterator[tuple[int, float, locator.Peak]]:
    """The start, the offset and the peak of each stretch that clearly holds an echo."""
    rate, timeline = locator.RATE, Timeline(locator.RATE)
    heard, played = Cursor(mic.mono(rate)), Cursor(reference.mono(rate))
    finder, end, seconds = locator.Locator(timeline), 0, 0.0
    while len(audio := heard.take_rest(STRETCH_SECONDS * rate)) > rate // 4:
        start, end = end // rate, end + len(audio)
        timeline.append(played.take_rest(end + RANGE * rate - timeline.end))
        timeline.forget(end - (RANGE + STRETCH_SECONDS) * rate)
        # Music and prompts repeat. Among like peaks, believe that nothing has moved.
        here, reach = end - round(seconds * rate), round(REACH_SECONDS * rate)
        spans = [(here - reach, here + reach), (end - RANGE * rate, end + RANGE * rate)]
        peak = finder.search(locator.whitened(audio), spans, None)
        if peak and peak.clarity > locator.CLEAR:
            yield start, (seconds := (end - peak.position) / rate), peak

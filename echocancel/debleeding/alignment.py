"""Puts tracks on the room's one clock, though their recorders start apart, drift and lose audio."""

from typing import NamedTuple

from ..aligning.relation import relation
from ..aligning.search import ONE_TABLE
from ..aligning.sketch import RATE, Sketch
from ..aligning.timemap import TimeMap


class Seat(NamedTuple):
    """Where one track lies in the room's time."""

    map: TimeMap
    sketch: Sketch  # In the room's time.
    table: int  # Tracks that are known to keep step have the same number.


def seat(sketches: list[Sketch], in_sync: bool) -> list[Seat]:
    """Tracks that share no sound are taken to start together, for want of anything better."""
    if len({(sketch.recording.container, sketch.recording.track) for sketch in sketches}) == 1:
        return [Seat(TimeMap.steady(sketch.recording), sketch, 0) for sketch in sketches]
    seats: dict[int, Seat] = {}
    waiting = sorted(range(len(sketches)), key=lambda n: -sketches[n].frames)
    anchors: list[int] = []
    while waiting:
        if not anchors:
            anchors.append(first := waiting.pop(0))
            steady = TimeMap.steady(sketches[first].recording)
            seats[first] = Seat(steady, sketches[first], 0 if in_sync else first)
        anchor = seats[anchors.pop(0)]
        for other in list(waiting):
            found = relation(anchor.sketch, sketches[other], 0.0 if in_sync else None)
            if found.map:
                seats[other] = _moved(sketches[other], found.map, anchor.table)
                waiting.remove(other)
                anchors.append(other)
    earliest = min(own.map.start for own in seats.values())
    if earliest < 0:
        seats = {n: _moved(sketches[n], s.map.later(-earliest), s.table) for n, s in seats.items()}
    return [seats[n] for n in sorted(seats)]


def _moved(sketch: Sketch, time_map: TimeMap, table: int) -> Seat:
    """An offset no longer than the way across a table is the sound's own, and no recorder's."""
    first = time_map.pieces[0]
    if len(time_map.pieces) == 1 and first.speed == 1 and abs(first.start) < ONE_TABLE / RATE / 2:
        return Seat(TimeMap.steady(sketch.recording), sketch, table)
    return Seat(time_map, Sketch(time_map.place(sketch.recording, RATE)), table)

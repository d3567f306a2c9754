"""Puts tracks on one clock, though their recorders start apart, drift, and lose audio."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...measuring.energies import decibels
from ...measuring.spectra import ROW_SECONDS
from ...pairing.search import RANGE
from ...samples import Audio, as_columns
from .. import clock
from ..following import offset
from ..reading.reader import Recording
from . import sketch

LEAST_SIGHTINGS = 2
MAX_DRIFT = 1e-3
PATHS_SECONDS = 0.04  # The paths of different people between two mics differ by up to this.
SLOPE_SECONDS = 300  # A drift is taken from sightings at most so far apart, to pass over jumps.
SLOPE_SIGHTINGS = 400  # So many are enough for it.
LASTING = 5  # A new offset counts once most of so many sightings have it.
ONSET_RANGE_DB = 60  # Under a track's loudest, a rise of its level says nothing.


@dataclass(frozen=True)
class Clock:
    """Where a track's seconds lie in the room's time."""

    starts: list[float]  # In the track's seconds, of each piece without a jump. The first is 0.
    places: list[float]  # In the room's seconds, of the same moments.
    stretch: float  # The room's seconds for each of the track's.
    seconds: float  # The track's length.

    @property
    def lengths(self) -> list[float]:
        return np.diff([*self.starts, self.seconds]).tolist()

    @property
    def end(self) -> float:
        return self.places[-1] + self.stretch * self.lengths[-1]

    def later(self, seconds: float) -> "Clock":
        places = [place + seconds for place in self.places]
        return Clock(self.starts, places, self.stretch, self.seconds)

    def into_the_room(self, track: Recording, samplerate: int) -> Iterator[Audio]:
        """The track's mono mix in the room's time."""
        rate = track.samplerate
        edges = np.rint(np.array([*self.starts, self.seconds]) * rate).astype(int)
        pieces = zip(np.diff(edges), self.places, strict=True)
        runs = [clock.Run(int(frames), round(at / self.stretch * rate)) for frames, at in pieces]
        return _placed(track, clock.Placement(runs, self.stretch * samplerate / rate))

    def out_of_the_room(self, sound: Recording, samplerate: int) -> Iterator[Audio]:
        """A sound that is in the room's time, in the track's."""
        rate = sound.samplerate
        edges = [0, *(max(round(place * rate), 0) for place in self.places[1:]), sound.frames]
        edges = np.maximum.accumulate(edges).tolist()
        runs = []
        for n, (start, place) in enumerate(zip(self.starts, self.places, strict=True)):
            at = edges[n] + round((start * self.stretch - place) * rate)
            end = round((place + self.stretch * self.lengths[n]) * rate)
            missed = min(max(edges[n + 1] - end, 0), edges[n + 1] - edges[n])
            runs.append(clock.Run(edges[n + 1] - edges[n] - missed, at))
            runs.append(clock.Run(missed, -missed))  # This drops what the track has lost.
        return _placed(sound, clock.Placement(runs, samplerate / (self.stretch * rate)))


def _placed(sound: Recording, placement: clock.Placement) -> Iterator[Audio]:
    blocks = map(as_columns, sound.mono(sound.samplerate))
    return (block[:, 0] for block in clock.placed(blocks, placement, sound.samplerate, 1))


def in_the_room(track: Recording, own_clock: Clock) -> Recording:
    """A sketch, in the room's time."""

    def blocks() -> Iterator[Audio]:
        return map(as_columns, own_clock.into_the_room(track, track.samplerate))

    return track.with_blocks(blocks, frames=round(own_clock.end * track.samplerate))


def rooms(sketches: list[Recording]) -> list[dict[int, Clock]]:
    """The groups of tracks that share a sound, each with the clocks of its tracks by number."""
    waiting = sorted(range(len(sketches)), key=lambda n: -sketches[n].seconds)
    found = []
    while waiting:
        first = waiting.pop(0)
        clocks = {first: Clock([0.0], [0.0], 1.0, sketches[first].seconds)}
        anchors = [first]
        while anchors and waiting:
            number = anchors.pop(0)
            anchor = in_the_room(sketches[number], clocks[number])
            for other in list(waiting):
                if own_clock := _clock_against(sketches[other], anchor):
                    clocks[other] = own_clock
                    waiting.remove(other)
                    anchors.append(other)
        earliest = min(own.places[0] for own in clocks.values())
        found.append({number: clocks[number].later(-earliest) for number in sorted(clocks)})
    return found


def _clock_against(track: Recording, anchor: Recording) -> Clock | None:
    """The search reaches half a minute. Beyond that, the levels say where to look."""
    seen = _agreeing(offset.sightings(track, anchor))
    if not seen and abs(rough := _rough_offset(track, anchor)) > RANGE / 2:
        seen = _agreeing(offset.sightings(track, anchor, around=rough))
    return _fitted(seen, track.seconds) if seen else None


def _agreeing(sightings: Iterable[offset.Sighting]) -> list[offset.Sighting]:
    groups = offset.grouped(sightings, PATHS_SECONDS)
    return sorted(s for g in groups if len(g.sightings) >= LEAST_SIGHTINGS for s in g.sightings)


def _rough_offset(track: Recording, anchor: Recording) -> float:
    """Where the two have the most onsets in common."""
    own, other = (_onsets(sketch.powers(sound.mono(sketch.RATE))) for sound in (track, anchor))
    size = 1 << (len(own) + len(other)).bit_length()
    lag = int(np.fft.irfft(np.fft.rfft(own, size) * np.fft.rfft(other, size).conj()).argmax())
    return ROW_SECONDS * (lag if lag < len(own) else lag - size)


def _onsets(powers: Audio) -> Audio:
    levels = decibels(np.append(powers, [0, 0]))
    return np.diff(levels.clip(levels.max() - ONSET_RANGE_DB)).clip(-10, 10)


def _fitted(seen: list[offset.Sighting], seconds: float) -> Clock:
    times = np.array([s.start for s in seen]) + offset.STRETCH_SECONDS / 2
    offsets = np.array([s.seconds for s in seen])
    drift = _drift(times, offsets)
    steady = offsets - drift * times
    lasting = np.median(sliding_window_view(np.pad(steady, LASTING // 2, "reflect"), LASTING), 1)
    firsts = [0]
    for n in range(1, len(seen)):
        if abs(lasting[n] - lasting[firsts[-1]]) > PATHS_SECONDS:
            firsts.append(n)
    starts = [0.0, *(float(times[n - 1] + times[n]) / 2 for n in firsts[1:])]
    levels = [float(np.median(piece)) for piece in np.split(steady, firsts[1:])]
    places = [(1 - drift) * start - level for start, level in zip(starts, levels, strict=True)]
    return Clock(starts, places, 1 - drift, seconds)


def _drift(times: Audio, offsets: Audio) -> float:
    """The median slope, after Theil and Sen. The canceller follows one that adds up to little."""
    step = len(times) // SLOPE_SIGHTINGS + 1
    slopes = []
    for (t1, o1), (t2, o2) in itertools.combinations(np.column_stack([times, offsets])[::step], 2):
        if t2 - t1 <= SLOPE_SECONDS and abs(o2 - o1) < MAX_DRIFT * (t2 - t1):
            slopes.append((o2 - o1) / (t2 - t1))
    drift = float(np.median(slopes)) if slopes else 0.0
    return drift if abs(drift) * np.ptp(times) > PATHS_SECONDS / 4 else 0.0

"""Where each second of one recording, the source, lies in the time of another."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from ..files import clock
from ..files.blocks import Cursor, pieces_of
from ..files.reading.reader import Recording
from ..samples import Audio


class Piece(NamedTuple):
    """A part of the source that is heard without a jump."""

    start: float  # In seconds of the heard recording. It may be negative.
    source_start: float
    seconds: float  # Of the heard recording.
    speed: float  # The source's seconds for each of those: the clocks' drift, and any wrong rate.

    @property
    def end(self) -> float:
        return self.start + self.seconds

    @property
    def source_end(self) -> float:
        return self.source_start + self.speed * self.seconds


class Jump(NamedTuple):
    at: float  # In seconds of the heard recording.
    missing: float  # The seconds from there on for which the source has nothing.
    skipped: float  # How long the part of the source would have taken that was never heard.


@dataclass(frozen=True)
class TimeMap:
    """Its pieces follow each other in both recordings, and never overlap."""

    pieces: list[Piece]

    @classmethod
    def steady(cls, source: Recording, offset: float = 0.0) -> "TimeMap":
        """The whole source is heard `offset` seconds later."""
        return cls([Piece(offset, 0.0, source.seconds, 1.0)])

    @property
    def start(self) -> float:
        return self.pieces[0].start

    @property
    def end(self) -> float:
        return self.pieces[-1].end

    def later(self, seconds: float) -> "TimeMap":
        return TimeMap([piece._replace(start=piece.start + seconds) for piece in self.pieces])

    def uncut(self) -> "TimeMap":
        """With each skipped part of the source left in, so that all after it comes later."""
        skips = [jump.skipped for jump in self.jumps()]
        moves = itertools.accumulate(skips, initial=0.0)
        return TimeMap(
            [
                piece._replace(start=piece.start + move, seconds=piece.seconds + skip)
                for piece, move, skip in zip(self.pieces, moves, [*skips, 0.0], strict=True)
            ]
        )

    def inverse(self) -> "TimeMap":
        return TimeMap(
            [Piece(p.source_start, p.start, p.seconds * p.speed, 1 / p.speed) for p in self.pieces]
        )

    def source_time(self, time: float) -> float:
        """Where the source has nothing, this is the time at which it stands."""
        piece = self._piece_at(time)
        return piece.source_start + piece.speed * min(max(time - piece.start, 0), piece.seconds)

    def offset_at(self, time: float, drift: float) -> float:
        """How much later a sound is heard then than it lies in the source at its true rate."""
        piece = self._piece_at(time)
        return drift * time + (1 - drift) * (piece.start - piece.source_start / piece.speed)

    def gaps(self, seconds: float) -> list[tuple[float, float]]:
        """Each start and end between 0 and `seconds` for which the source has nothing."""
        edges = [0.0, *(t for piece in self.pieces for t in (piece.start, piece.end)), seconds]
        inside = [min(max(edge, 0.0), seconds) for edge in edges]
        return [(a, b) for a, b in zip(inside[::2], inside[1::2], strict=True) if a < b]

    def jumps(self) -> list[Jump]:
        return [
            Jump(a.end, b.start - a.end, (b.source_start - a.source_end) / a.speed)
            for a, b in itertools.pairwise(self.pieces)
        ]

    def place(self, source: Recording, samplerate: int) -> Recording:
        """The source in the heard recording's time, with silence where it has nothing."""
        frames = max(round(self.end * samplerate), 0)

        def blocks() -> Iterator[Audio]:
            speeds = dict.fromkeys(piece.speed for piece in self.pieces)
            parts = [self._at_speed(speed, source, samplerate) for speed in speeds]
            for count in pieces_of(frames):
                yield sum((part.take(count) for part in parts[1:]), parts[0].take(count))

        return source.with_blocks(blocks, frames).at_another_rate(samplerate)

    def _piece_at(self, time: float) -> Piece:
        return next((p for p in reversed(self.pieces) if p.start <= time), self.pieces[0])

    def _at_speed(self, speed: float, source: Recording, samplerate: int) -> Cursor:
        """The source is cut before it is stretched, since what it lost was whole frames."""
        rate = source.samplerate
        own = [piece for piece in self.pieces if piece.speed == speed]
        leads = [(piece.start * speed - piece.source_start) * rate for piece in own]
        runs, read = [], 0
        for piece, lead in zip(own, leads, strict=True):
            first = max(round(piece.source_start * rate), read)
            runs.append(clock.Run(first - read, read - first))  # It ends at 0, so it is dropped.
            read = max(round(piece.source_end * rate), first)
            runs.append(clock.Run(read - first, first + round(leads[0]) + round(lead - leads[0])))
        placement = clock.Placement(runs, samplerate / (rate * speed))
        placed = clock.placed(source.blocks(), placement, rate, source.channels)
        return Cursor(placed, 0, source.channels)

"""Measures what each stream of a file shows, so that an output can be held against its input."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

from .. import clock, ffmpeg

TOLERANCE_SECONDS = 0.1  # Codecs pad their first and last packets.
SYNC_SECONDS = 0.07  # Containers differ in whether they count a codec's own delay.
_HIDDEN = 4  # A packet with this flag is decoded, but an edit list keeps it from being shown.
_NO_TIME = -(2**63)


@dataclass
class Span:
    start: float = math.inf
    end: float = -math.inf
    packets: int = 0
    trimmed: bool = False  # Whether there are others that are not shown.

    @property
    def seconds(self) -> float:
        return max(self.end - self.start, 0)


def measure(path: Path, streams: list[ffmpeg.Stream], listing: Path) -> dict[int, Span]:
    """By the index of each picture and sound. `listing` is a file that may be written."""
    timed = [stream.index for stream in streams if stream.is_timed]
    maps = [part for index in timed for part in ("-map", f"0:{index}")]
    listing.write_bytes(b"")
    ffmpeg.run(
        *clock.opened(path, streams), *maps, "-c", "copy", "-f", "framecrc", "-y", f"file:{listing}"
    )
    spans, units = {index: Span() for index in timed}, []
    with listing.open(errors="replace") as lines:
        for line in lines:
            if line.startswith("#tb"):
                units.append(float(Fraction(line.split()[-1])))
            elif len(fields := line.split(",")) >= 6 and line[0].isdigit():
                place, dts, pts, length = map(int, fields[:4])
                span, flags = spans[timed[place]], line.partition(" F=")[2].partition(",")[0]
                if flags and int(flags, 16) & _HIDDEN:
                    span.trimmed = True
                    continue
                start = units[place] * (dts if pts == _NO_TIME else pts)
                span.start, span.end = (
                    min(span.start, start),
                    max(span.end, start + units[place] * length),
                )
                span.packets += 1
    return spans


def untrimmed(stream: ffmpeg.Stream, before: Span, after: Span) -> bool:
    """Whether a copy shows what its original hides."""
    if stream.is_picture:
        return before.trimmed and after.packets > before.packets
    return before.trimmed and after.seconds > before.seconds + TOLERANCE_SECONDS


def differences(pairs: dict[str, tuple[Span, Span]]) -> Iterator[str]:
    """Between each named stream's wanted and written span. Starts count from the first's."""
    origin = None
    for name, (wanted, written) in pairs.items():
        if wanted.packets and not written.packets:
            yield f"{name} is missing"
        if not (wanted.packets and written.packets):
            continue
        # A picture's last frame has no certain length.
        if (
            abs(written.seconds - wanted.seconds)
            > TOLERANCE_SECONDS + min(wanted.seconds, written.seconds) / written.packets
        ):
            yield f"{name} lasts {written.seconds:.2f} s instead of {wanted.seconds:.2f} s"
        origin = origin or (name, written.start - wanted.start)
        if abs(late := written.start - wanted.start - origin[1]) > SYNC_SECONDS:
            yield f"{name} has moved by {late:+.2f} s against {origin[0]}"

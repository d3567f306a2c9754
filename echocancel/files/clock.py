"""Decides where a file's samples lie in time. Zero is where its earliest stream starts.

Every run of ffmpeg on a user's file gets it through `opened`, so that all see the same timestamps.
ffmpeg never pads or trims a track: `place` does that, from the timestamps.
"""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..samples import Audio
from . import ffmpeg
from .blocks import PIECE, Cursor, pieces_of, resampled

# So many packets on each side are about half a second. What lasts longer is no jitter.
NEIGHBOURS = 25
LEAST_STEP = 0.004  # In seconds. Matroska rounds to a millisecond.
MOST_ASTRAY = 0.03  # Sound may lie so many seconds from its timestamps, which no viewer notices.
# A sound card drifts no more than this against the clock that stamped its packets.
MAX_DRIFT = 0.005


def opened(path: Path, streams: list[ffmpeg.Stream]) -> list[str]:
    """The start of a command whose first input is this file. Other inputs may follow."""
    # A transport stream's zero moves to the earliest stream in use, so a null output uses all.
    used = [part for s in streams if s.is_timed for part in ("-map", f"0:{s.index}")]
    idle = [*used, "-c", "copy", "-t", "0.1", "-f", "null", "-"] if len(used) > 2 else []
    return ["-fflags", "+genpts", *ffmpeg.source(path), *idle]


class Run(NamedTuple):
    """Decoded frames with nothing missing between them."""

    frames: int
    at: int  # Where the first belongs.


class Placement(NamedTuple):
    """Both are counted before the track is stretched."""

    runs: list[Run]
    stretch: float  # The file's seconds for each of the track's own.

    @property
    def frames(self) -> int:
        return max(round(self.stretch * max(run.at + run.frames for run in self.runs)), 0)

    def steps(self) -> list[int]:
        """Frames that are missing before each later run. Negative where two overlap."""
        return [b.at - a.at - a.frames for a, b in zip(self.runs, self.runs[1:], strict=False)]


def place(times: Audio, counts: Audio, samplerate: int, alone: bool) -> Placement:
    """From each decoded packet's time and frames. A track `alone` keeps step with nothing."""
    firsts = np.cumsum(counts) - counts
    own = firsts / samplerate
    late = times - own
    # A median passes over jitter, and keeps the very packet at which a gap ends.
    level = _median(late)
    jitter = float(np.ptp(np.quantile(late - level, [0.01, 0.99])))
    steps = np.diff(level, prepend=level[0])
    steps[np.abs(steps) <= max(LEAST_STEP, jitter)] = 0
    drift = 0.0 if alone else _drift(own, late, np.cumsum(steps != 0), max(MOST_ASTRAY, jitter))
    late, level = ((values - drift * own) / (1 + drift) for values in (late, level))

    starts, leeway = [0], np.inf if alone else MOST_ASTRAY + jitter
    for n in range(1, len(level)):
        if steps[n] or abs(level[n] - level[starts[-1]]) > leeway:
            starts.append(n)
    shifts = np.array([round(np.median(part) * samplerate) for part in np.split(late, starts[1:])])
    if alone:  # Then nothing has to go.
        shifts = np.cumsum(np.diff(shifts, prepend=shifts[0]).clip(0))
    lengths = np.add.reduceat(counts, starts)
    runs = [Run(int(n), int(at)) for n, at in zip(lengths, firsts[starts] + shifts, strict=True)]
    return Placement(runs, 1 + drift)


def placed(
    blocks: Iterable[Audio], placement: Placement, samplerate: int, channels: int
) -> Iterator[Audio]:
    """The decoded track from time zero on, with silence where it has nothing."""

    def runs() -> Iterator[Audio]:
        decoded, done = Cursor(blocks, 0, channels), 0
        for frames, at in placement.runs:
            yield from (np.zeros((count, channels)) for count in pieces_of(at - done))
            skipped = min(max(done - at, 0), frames)
            for count in pieces_of(skipped):
                decoded.take(count)
            yield from map(decoded.take, pieces_of(frames - skipped))
            done = max(done, at + frames)

    stretched = Cursor(resampled(runs(), samplerate, samplerate * placement.stretch), 0, channels)
    return map(stretched.take, pieces_of(placement.frames))


def _median(values: Audio) -> Audio:
    windows = sliding_window_view(np.pad(values, NEIGHBOURS, "edge"), 2 * NEIGHBOURS + 1)
    return np.concatenate(
        [np.median(windows[n : n + PIECE], 1) for n in range(0, len(values), PIECE)]
    )


def _drift(own: Audio, late: Audio, parts: Audio, leeway: float) -> float:
    """The slope of a lateness that grows evenly within each part, if it adds up to `leeway`."""
    if len(own) < 2 * NEIGHBOURS:
        return 0.0
    x, y = (v - (np.bincount(parts, v) / np.bincount(parts))[parts] for v in (own, late))
    slope = float(x @ y / (x @ x + 1e-9))
    return slope if leeway < abs(slope) * own[-1] and abs(slope) < MAX_DRIFT else 0.0

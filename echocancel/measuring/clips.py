"""Measures files: one call with its outputs, or folders of calls on all cores."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ..aligning import choice
from ..errors import InputError
from ..files import pairs
from ..files.reading.container import Container
from ..files.reading.pcm import Format
from ..files.reading.reader import Recording
from ..parallel import Progress
from . import figures, walk
from .measurement import Measurement
from .walk import Call, Output


@dataclass(frozen=True)
class Reading:
    """How the files are to be read, and which seconds of them count."""

    track: int | None = None
    reference_track: int | None = None
    raw: Format | None = None
    reference_raw: Format | None = None
    offset_seconds: float | None = None
    start: float = 0.0
    end: float | None = None
    far_end_only: bool = False  # The user knows that nobody talks at the near end.

    def recordings(self, paths: list[Path]) -> list[Recording]:
        """`track` is meant for the files that have several, or for all if none has."""
        files = [Container(path, self.raw) for path in paths]
        any_has_several = any(len(file.tracks) > 1 for file in files)
        return [
            Recording(file, self.track if len(file.tracks) > 1 or not any_has_several else None)
            for file in files
        ]


@dataclass(frozen=True)
class Measured:
    """One call. The two lists have an element for each output."""

    call: Call
    outputs: list[Output]
    results: list[Measurement]


def measure_call(
    mic: Path,
    outs: list[Path],
    reference: Path | None,
    near: Path | None,
    reading: Reading,
    progress: Progress,
) -> Measured:
    heard, played = _mic_and_reference(mic, reference, reading)
    end = math.inf if reading.end is None else reading.end
    if min(end, heard.seconds) <= reading.start:
        raise InputError(
            f"Nothing lies between --start and --end. The audio lasts {heard.seconds:.2f} s."
        )
    # In a video that `process` has written, the cleaned track lies where the mic's did.
    files = [Container(path, reading.raw) for path in outs]
    cleaned = [Recording(file, heard.track if len(file.tracks) > 1 else None) for file in files]
    voice = Recording(near, raw=reading.raw) if near else None
    if reading.far_end_only:
        voice = heard.with_blocks(lambda: iter(()))
    call, outputs = walk.walk(heard, cleaned, played, voice, reading.offset_seconds, progress)
    results = [figures.of(call, output, reading.start, end) for output in outputs]
    return Measured(call, outputs, results)


def _mic_and_reference(
    mic: Path, reference: Path | None, reading: Reading
) -> tuple[Recording, Recording | None]:
    heard = Container(mic, reading.raw)
    if reference is None:
        return Recording(heard, reading.track), None
    played = heard if reference == mic else Container(reference, reading.reference_raw)
    mic_wish = choice.Wish(reading.track if len(heard.tracks) > 1 else None)
    recording, (other,) = choice.choose(
        heard, mic_wish, [(played, choice.Wish(reading.reference_track))]
    )
    return recording, other


def measure_pair(
    pair: pairs.Pair, outs: list[Path], reading: Reading, progress: Progress = lambda share: None
) -> Measured:
    """`outs` are folders."""
    mic, reference = pair.files()
    cleaned = [pairs.find_output(pair, folder) for folder in outs]
    return measure_call(mic, cleaned, reference, None, reading, progress)


def measure_pairs(
    found: list[pairs.Pair], outs: list[Path], reading: Reading, progress: Progress
) -> Iterator[tuple[pairs.Pair, list[Measurement] | str]]:
    """Each clip, with a result for each folder of outputs or the reason why it failed."""

    def work(pair: pairs.Pair, report: Progress) -> list[Measurement]:
        return measure_pair(pair, outs, reading, report).results

    return pairs.work_on_all(found, work, progress)

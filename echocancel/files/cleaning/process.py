"""Cleans one recording from file to file."""

import functools
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...engine import Engine
from ...limits import REACH_SECONDS
from ...metrics import Energies, decibels
from ...options import Options
from ...pairing.locator import RINGS_DB
from ...pairing.place import HEADROOM
from ..blocks import Cursor
from ..reading.reader import Recording
from ..writing import delivery, writer
from ..writing.video import VIDEO_TYPES
from . import choice, diagnosis, mixing, offset, run
from .stretches import Log

TEXTBOOK_HEADROOM = 0.004  # seconds; there, all of it is paid for in taps
IN_STEP_SECONDS = 0.1  # an echo that comes so soon shows only the devices' delay

Progress = Callable[[float], None]  # told the share that is done


@dataclass(frozen=True)
class Result:
    erle_db: float
    delay_ms: float | None
    offset_seconds: float | None
    drift_ppm: float
    echo_detected: bool
    audio_seconds: float
    times_real_time: float
    warnings: list[str]
    notices: list[str]
    energies: Energies


def process(
    mic: Recording,
    reference: Recording,
    target: Path,
    options: dict[str, Any],
    *,
    offset_seconds: float | None = None,
    streaming: bool = False,
    mix: bool = False,
    progress: Progress = lambda share: None,
) -> Result:
    """Unless `streaming`, look ahead for the offset and the echo path, and follow any jumps."""
    job, differences = _Job(mic, reference, Options.of(**options), streaming), list[str]()
    started = time.perf_counter()
    with ExitStack() as stack:
        audio = stack.enter_context(
            delivery.delivering(target, mic, reference if mix else None, differences)
        )
        voice = stack.enter_context(delivery.scratch_wav()) if mix else audio
        subtype = "FLOAT" if mix else mic.subtype
        with writer.writing(voice, mic.samplerate, mic.channels, subtype, mic.frames) as write:
            job.place(offset_seconds)
            for step in job.steps():
                write(step.out)
                progress(job.energies.seconds / mic.seconds)
        if mix:
            job.mix(Recording(voice), audio)
    elapsed, last, warnings = (
        time.perf_counter() - started,
        job.seen.last_echo,
        job.warnings() + differences,
    )
    if target.suffix.lower() in VIDEO_TYPES:
        for name in choice.copies_of(mic, reference):
            (job.notices if mix else warnings).append(diagnosis.mixed_into(name, mix))
    return Result(
        erle_db=job.energies.erle_db,
        delay_ms=job.delay_ms,
        offset_seconds=job.offset_seconds,
        drift_ppm=last.drift_ppm if last else 0.0,
        echo_detected=last is not None,
        audio_seconds=job.energies.seconds,
        times_real_time=job.energies.seconds / elapsed,
        warnings=warnings,
        notices=list(dict.fromkeys(mic.notices + reference.notices + job.notices)),
        energies=job.energies,
    )


class _Job:
    def __init__(
        self, mic: Recording, reference: Recording, options: Options, streaming: bool
    ) -> None:
        self._mic, self._reference, self._options = mic, reference, options
        self._engine, self._textbook = Engine(mic.samplerate, options), options.mode == "textbook"
        self._follow, self._shift = not (streaming or self._textbook), 0.0
        self.offset_seconds: float | None = None
        self.delay_ms: float | None = None
        self.seen, self._log, self.energies = diagnosis.Observer(), Log(), Energies(mic.samplerate)
        self.notices: list[str] = []

    @functools.cached_property
    def _found(self) -> offset.Offset | None:
        return offset.find(self._mic, self._reference)

    def place(self, seconds: float | None) -> None:
        """Put the reference a little ahead of its echo, and learn the opening echo path."""
        found = self._found if self._follow and seconds is None else None
        self.offset_seconds = found.seconds if found else seconds
        if self.offset_seconds is None:
            return
        self._shift = self.offset_seconds - (TEXTBOOK_HEADROOM if self._textbook else HEADROOM)
        if self._follow:
            start = found.echo_from if found else 0.0
            run.rehearse(self._engine, self._mic, self._reference, self._shift, start)

    def steps(self) -> Iterator[run.Step]:
        pair = self._mic, self._reference
        for step in run.steps(self._engine, *pair, self._shift, self._follow):
            self.energies.add(step.mic, step.out)
            self.seen.add(step.mic, step.reference, step.stats)
            self._log.add(step)
            if step.stats.delay_ms is not None:
                self.delay_ms = 1000 * step.shift + step.stats.delay_ms
            yield step
        self.notices += map(str, self._log.jumps())

    def mix(self, voice: Recording, target: Path) -> None:
        """Two tracks of one file keep their times, which are those of its picture."""
        shift, jumps = self.offset_seconds or 0.0, list(self._log.jumps())
        if self._mic.container is self._reference.container:
            shift, jumps = 0.0, []
        shift *= not 0 <= shift <= IN_STEP_SECONDS
        gain = mixing.write(target, voice, self._reference, shift, jumps, self._mic.subtype)
        if gain < 1:
            self.notices.append(
                f"The mix is {-decibels(gain**2):.1f} dB softer, so as not to clip."
            )

    def warnings(self) -> list[str]:
        """A fault of the whole recording, or else its bad stretches."""
        warnings: list[str] = []
        for start, end, audible in self._log.uncovered(self._reference.seconds):
            text = diagnosis.uncovered(start, min(end, self._mic.seconds))
            (warnings if audible else self.notices).append(text)
        if cause := self._cause():
            return [cause, *warnings]
        if not self._textbook:
            warnings += [diagnosis.uncleaned(*stretch) for stretch in self._log.uncleaned()]
        return [*warnings, self.seen.clipping] if self.seen.clipping else warnings

    def _cause(self) -> str | None:
        seen = self.seen
        if seen.mic_peak == 0:
            return diagnosis.SILENT_MIC
        if _identical(self._mic, self._reference):
            return diagnosis.IDENTICAL
        found = self._found if self._follow or seen.removed_little else None
        if found and found.ringing < -RINGS_DB and found.seconds < 0:
            return diagnosis.SWAPPED
        if not seen.removed_little:
            return None
        reach = self._options.tail_ms / 1000 if self._textbook else REACH_SECONDS
        if found and not 0 <= found.seconds - self._shift <= reach:
            return diagnosis.out_of_range(found.seconds, self._textbook)
        if seen.reference_peak < diagnosis.SILENT:
            return diagnosis.SILENT_REFERENCE
        if not (found or seen.last_echo):
            return diagnosis.UNRELATED
        if seen.talked_over:
            return None
        return seen.clipping or (diagnosis.UNPROTECTED if self._textbook else diagnosis.UNSTEADY)


def _identical(mic: Recording, reference: Recording) -> bool:
    """Up to level and sample format."""
    played, sums = Cursor(reference.mono(mic.samplerate)), np.zeros((2, 2))
    for block in mic.mono(mic.samplerate):
        both = np.stack([block, played.take(len(block))])
        sums += np.einsum("in,jn->ij", both, both)
        if sums[0, 1] ** 2 < 0.9999 * sums[0, 0] * sums[1, 1]:
            return False
    return bool(sums[0, 1])

"""Cleans one recording from file to file, of the echo of one reference or of several."""

import dataclasses
import time
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..aligning import choice
from ..aligning.sketch import Sketch
from ..files.blocks import Cursor
from ..files.reading.reader import Recording
from ..files.writing import delivery, writer
from ..files.writing.video import VIDEO_TYPES
from ..measuring import walk
from ..measuring.energies import Energies, decibels
from ..measuring.running import RunMeter
from ..measuring.stretches import Stretches
from ..measuring.talk import Talk
from ..options import Options
from ..parallel import Progress
from ..samples import Audio
from . import diagnosis, mixing
from .job import Echo, Job


@dataclass(frozen=True)
class Result:
    """The figures from `delay_ms` to `echo_detected` are of the first reference with an echo."""

    far_end_erle_db: float | None
    erle_db: float
    delay_ms: float | None
    offset_seconds: float | None
    drift_ppm: float
    echo_detected: bool
    references: list[Echo]
    audio_seconds: float
    times_real_time: float
    warnings: list[str]
    notices: list[str]
    energies: Energies


def process(
    mic: Recording,
    references: Sequence[Recording],
    target: Path,
    options: dict[str, Any],
    *,
    offset_seconds: float | None = None,
    streaming: bool = False,
    mix: bool = False,
    room_tone: bool = False,
    removed: Path | None = None,
    progress: Progress = lambda share: None,
) -> Result:
    """Unless `streaming`, look ahead for the offset and the echo path, and follow any jumps."""
    settings = dataclasses.replace(Options.of(**options), room_tone=room_tone)
    warnings: list[str] = []
    notices: list[str] = []
    started = time.perf_counter()
    with ExitStack() as stack:
        mixed_in = references if mix else []
        audio = stack.enter_context(delivery.delivering(target, mic, mixed_in, warnings))
        voice = stack.enter_context(delivery.scratch_wav()) if mix else audio
        subtype = "FLOAT" if mix else mic.subtype
        jobs = _jobs(mic, references, settings, offset_seconds, streaming)
        blocks: Iterable[Audio] = mic.blocks()
        for job in jobs:
            blocks = job.clean(blocks)
        meter = _write(mic, blocks, voice, subtype, removed, progress)
        if _nothing_to_do(jobs, settings):
            meter = _write(mic, mic.blocks(), voice, subtype, removed, lambda share: None)
        if mix:
            rate = max(file.samplerate for file in (mic, *references))
            parts = [(job.vetted.original, job.part_of_a_mix(rate)) for job in jobs]
            gain = mixing.write(audio, Recording(voice), parts, mic.subtype)
            if gain < 1:
                notices.append(f"The mix is {-decibels(gain**2):.1f} dB softer, so as not to clip.")

    talk = _talk(mic, jobs, settings, offset_seconds)
    far_end_erle_db = meter.far_end_erle_db(talk) if talk else None
    stretches = Stretches(meter.rows["mic"], meter.rows["out"], mic.seconds)
    notices += meter.doubts(talk) if talk else []
    for job, reference in zip(jobs, references, strict=True):
        prefix = f"{reference.label}: " if len(jobs) > 1 else ""
        own_notices, own_warnings = job.remarks(stretches, far_end_erle_db)
        warnings += [prefix + text for text in own_warnings]
        notices += [*reference.notices, *(prefix + text for text in own_notices)]
    if target.suffix.lower() in VIDEO_TYPES:
        for name in choice.copies_of(mic, references):
            (notices if mix else warnings).append(diagnosis.mixed_into(name, mix))
    echoes = [job.echo() for job in jobs]
    first = next((echo for echo in echoes if echo.echo_detected), echoes[0])
    return Result(
        far_end_erle_db=far_end_erle_db if first.echo_detected else None,
        erle_db=meter.energies.erle_db,
        delay_ms=first.delay_ms,
        offset_seconds=first.offset_seconds,
        drift_ppm=first.drift_ppm,
        echo_detected=first.echo_detected,
        references=echoes,
        audio_seconds=meter.energies.seconds,
        times_real_time=meter.energies.seconds / (time.perf_counter() - started),
        warnings=warnings,
        notices=list(dict.fromkeys(mic.notices + notices)),
        energies=meter.energies,
    )


def _jobs(
    mic: Recording,
    references: Sequence[Recording],
    options: Options,
    offset_seconds: float | None,
    streaming: bool,
) -> list[Job]:
    """Each works on what the one before has left. To it, the other echoes are voices to keep."""
    sketch = Sketch(mic)
    jobs = []
    for reference in references:
        # Noise goes only once, at the end.
        own = dataclasses.replace(options, denoise=options.denoise and reference is references[-1])
        jobs.append(Job(sketch, reference, own, offset_seconds, streaming))
    return jobs


def _nothing_to_do(jobs: list[Job], options: Options) -> bool:
    """Even with no echo, a canceller dents a voice until it has ruled echo out."""
    if options.denoise or not jobs[0].looks_ahead:
        return False
    return not any(job.found_echo for job in jobs) and not all(job.refuses for job in jobs)


def _write(
    mic: Recording,
    blocks: Iterable[Audio],
    path: Path,
    subtype: str,
    removed: Path | None,
    progress: Progress,
) -> RunMeter:
    meter = RunMeter(mic.samplerate)
    original = Cursor(mic.blocks(), 0, mic.channels)
    form = mic.samplerate, mic.channels
    with ExitStack() as stack:
        write = stack.enter_context(writer.writing(path, *form, subtype, mic.frames))
        if removed:
            write_rest = stack.enter_context(
                writer.writing(removed, *form, mic.subtype, mic.frames)
            )
        for out in blocks:
            heard = original.take(len(out))
            write(out)
            if removed:
                write_rest(heard - out)
            meter.add(heard, out)
            progress(meter.energies.seconds / mic.seconds)
    return meter


def _talk(
    mic: Recording, jobs: list[Job], options: Options, offset_seconds: float | None
) -> Talk | None:
    """Who talked when. Only to the last canceller is every voice a person in the room."""
    if options.mode == "textbook":  # It cannot tell, so linear mode must listen too.
        return walk.talk_of(mic, jobs[0].vetted, offset_seconds) if len(jobs) == 1 else None
    listeners = [job.listener for job in jobs if not job.refuses]
    return listeners[-1].talk(*listeners[:-1]) if listeners else None

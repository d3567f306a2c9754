"""Cleans one recording from file to file."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..canceller import EchoCanceller
from ..limits import REACH_SECONDS
from ..metrics import Energies
from ..options import Options
from ..samples import padded
from . import diagnosis, offset, writer
from .decoders import BLOCK
from .reader import Cursor, Recording

# The reference is placed this far ahead of its echo, so that the delay has room to shrink.
HEADROOM_SECONDS, MAX_HEADROOM_SECONDS = 0.1, 1.1
TEXTBOOK_HEADROOM_SECONDS = 0.004  # there, all of it is paid for in taps
REHEARSAL_SECONDS = 4.0  # of echo. Any longer, and the path may no longer be the opening one
MAX_REHEARSAL_SECONDS = 12.0
PAST_SECONDS = 2  # of the reference: the longest delay, and a tail
DRIFT_MARGIN = 1.3  # the estimate of the drift is rough after a rehearsal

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
    progress: Progress = lambda share: None,
) -> Result:
    """Unless `streaming`, look ahead for the offset and the echo path first."""
    canceller, settings = EchoCanceller(mic.samplerate, **options), Options.of(**options)
    textbook = settings.mode == "textbook"
    look_ahead = not (streaming or textbook)
    started = time.perf_counter()
    with writer.writing(target, mic.samplerate, mic.channels, mic.subtype, mic.frames) as write:
        searched = look_ahead and offset_seconds is None
        found = offset.find(mic, reference) if searched else None
        offset_seconds = found.seconds if found else offset_seconds
        headroom = TEXTBOOK_HEADROOM_SECONDS if textbook else HEADROOM_SECONDS
        shift = 0.0 if offset_seconds is None else offset_seconds - headroom
        if look_ahead and offset_seconds is not None:
            shift = _prepare(canceller, mic, reference, shift, found.echo_from if found else 0.0)
            # What was played just before the mic's first frame still echoes in it.
            frames = PAST_SECONDS * mic.samplerate
            past = _played(reference, mic.samplerate, shift, -frames).take(frames)
            canceller._slip(past, 0)
        observer, energies = _stream(canceller, mic, reference, shift, write, progress)
    elapsed = time.perf_counter() - started

    if observer.removed_little and not searched:
        found = offset.find(mic, reference)
    reach = settings.tail_ms / 1000 if textbook else REACH_SECONDS
    last = observer.last_echo
    return Result(
        erle_db=energies.erle_db,
        delay_ms=1000 * shift + last.delay_ms if last and last.delay_ms is not None else None,
        offset_seconds=offset_seconds,
        drift_ppm=last.drift_ppm if last else 0.0,
        echo_detected=last is not None,
        audio_seconds=energies.seconds,
        times_real_time=energies.seconds / elapsed,
        warnings=_warnings(mic, reference, observer, found, (shift, shift + reach), textbook),
        notices=list(dict.fromkeys(mic.notices + reference.notices)),
        energies=energies,
    )


def _played(reference: Recording, rate: int, shift: float, start: int = 0) -> Cursor:
    """The reference, `shift` seconds later, from the mic's frame `start` on."""
    return Cursor(reference.mono(rate), start - round(shift * rate))


def _prepare(
    canceller: EchoCanceller, mic: Recording, reference: Recording, shift: float, start: float
) -> float:
    """Rehearse. Returns the shift, with more headroom if drift would use it up before the end."""
    drift_ppm = _rehearse(canceller, mic, reference, shift, start)
    shrinking = -DRIFT_MARGIN * drift_ppm * 1e-6 * mic.seconds
    if shrinking > HEADROOM_SECONDS / 2:
        shift -= min(shrinking, MAX_HEADROOM_SECONDS - HEADROOM_SECONDS)
        canceller.reset()
        _rehearse(canceller, mic, reference, shift, start)
    return shift


def _rehearse(
    canceller: EchoCanceller, mic: Recording, reference: Recording, shift: float, start: float
) -> float:
    """Let the canceller learn from the first echo, and wind it back. Returns the drift."""
    rate, block = mic.samplerate, mic.samplerate // 4
    position, echo_frames = round(start * rate), 0
    heard = Cursor(mic.blocks(), position, mic.channels)
    played = _played(reference, rate, shift, position)
    stop = position + MAX_REHEARSAL_SECONDS * rate
    while position < stop and echo_frames < REHEARSAL_SECONDS * rate:
        if not len(audio := heard.take_rest(block)):
            break
        canceller.process(audio, played.take(len(audio)))
        position += len(audio)
        echo_frames += len(audio) * canceller.stats.echo_detected
    drift_ppm = canceller.stats.drift_ppm
    canceller._rewind(position)
    return drift_ppm


def _stream(
    canceller: EchoCanceller,
    mic: Recording,
    reference: Recording,
    shift: float,
    write: Callable[[Any], None],
    progress: Progress,
) -> tuple[diagnosis.Observer, Energies]:
    heard = Cursor(mic.blocks(), 0, mic.channels)
    played = _played(reference, mic.samplerate, shift)
    observer, energies = diagnosis.Observer(), Energies(mic.samplerate)
    latency = canceller.latency_samples
    # The canceller runs `latency` frames ahead, so that its output meets the mic's own frames.
    ahead = heard.take_rest(latency)
    frames_left = len(ahead)
    ahead = padded(ahead, latency)
    canceller.process(ahead, padded(played.take(frames_left), latency))
    while True:
        fresh = heard.take_rest(BLOCK)
        frames_left += len(fresh)
        if not (count := min(frames_left, BLOCK)):
            return observer, energies
        sound = padded(played.take(len(fresh)), count)
        fresh = padded(fresh, count)
        out = canceller.process(fresh, sound)
        aligned, ahead = np.split(np.concatenate([ahead, fresh]), [count])
        write(out)
        energies.add(aligned, out)
        observer.add(aligned, sound, canceller.stats)
        frames_left -= count
        progress(energies.seconds / mic.seconds)


def _identical(mic: Recording, reference: Recording) -> bool:
    """Up to level and sample format."""
    played, sums = Cursor(reference.mono(mic.samplerate)), np.zeros((2, 2))
    for block in mic.mono(mic.samplerate):
        both = np.stack([block, played.take(len(block))])
        sums += np.einsum("in,jn->ij", both, both)
        if sums[0, 1] ** 2 < 0.9999 * sums[0, 0] * sums[1, 1]:
            return False
    return bool(sums[0, 1])


def _warnings(
    mic: Recording,
    reference: Recording,
    seen: diagnosis.Observer,
    found: offset.Offset | None,
    reach: tuple[float, float],
    textbook: bool,
) -> list[str]:
    if seen.mic_peak == 0:
        return [diagnosis.SILENT_MIC]
    if _identical(mic, reference):
        return [diagnosis.IDENTICAL]
    if found and found.backwards and found.seconds < 0:
        return [diagnosis.SWAPPED]
    if not seen.removed_little:
        return [seen.clipping] if seen.clipping else []
    if found and not reach[0] <= found.seconds <= reach[1]:
        return [diagnosis.out_of_range(found.seconds, textbook)]
    if seen.reference_peak < diagnosis.SILENT:
        return [diagnosis.SILENT_REFERENCE]
    if not (found or seen.last_echo):
        return [diagnosis.UNRELATED]
    return [seen.clipping or (diagnosis.UNPROTECTED if textbook else diagnosis.UNSTEADY)]

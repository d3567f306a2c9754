"""A live run from start to end: plays a sound, records, and sums up."""

import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path

from ..errors import EchoCancelError
from ..files.cleaning.diagnosis import GOOD_DB, SILENT, Observer
from ..pairing.place import Block
from ..samples import Audio
from . import devices
from .recorder import GrowingWav
from .worker import Worker

INPUT_NAMES = ("mic.wav", "reference.wav")
AHEAD_SECONDS = 15.0  # of the sound; more than the reader can fall behind
RINGING_SECONDS = 0.6  # heard after the sound has ended
REPORT_SECONDS = 0.1


@dataclass(frozen=True)
class Summary:
    erle_db: float
    delay_ms: float | None
    drift_ppm: float
    echo_detected: bool
    dropped_frames: int
    glitches: int
    audio_seconds: float
    samplerate: int
    cpu_load: float
    warnings: list[str]
    error: str | None


def run(
    live: Worker,
    sound: Iterator[Audio] | None,
    *,
    sound_channels: int,
    duration: float | None,
    out: Path | None,
    inputs: Path | None,
    report: Callable[[float, Block], bool],
) -> Summary:
    """`report` is told the time and the latest audio, and returns whether to go on."""
    rate, seen, frames, error = live.settings.samplerate, Observer(), 0, None
    last = math.inf if duration is None else round(duration * rate)
    recent: list[Block] = []
    try:
        with ExitStack() as stack:
            paths = [inputs / name if inputs else None for name in INPUT_NAMES] + [out]
            forms = ("<f4", 1), ("<f4", min(live.reference_channels, sound_channels)), ("<i2", 1)
            files = [
                stack.enter_context(closing(GrowingWav(path, rate, *form))) if path else None
                for path, form in zip(paths, forms, strict=True)
            ]
            for block in _aligned(live):
                count = int(min(len(block.out), last - frames))
                for file, audio in zip(files, block, strict=True):
                    if file:
                        file.write(audio[:count])
                frames += count
                if frames >= last:
                    break
                if sound and not _top_up(live, sound) and duration is None:
                    sound, last = None, frames + round(RINGING_SECONDS * rate)
                recent.append(block)
                if len(recent) * live.settings.readsize >= REPORT_SECONDS * rate:
                    latest, recent = Block.joined(recent), []
                    seen.add(latest.mic, latest.reference, live.engine.stats())
                    if not report(frames / rate, latest):
                        break
    except EchoCancelError as failure:
        error = str(failure)
    live.close()
    echo, muted = seen.last_echo, frames > rate / 2 and not seen.mic_peak
    return Summary(
        erle_db=seen.far_end_erle_db,
        delay_ms=echo.delay_ms if echo else None,
        drift_ppm=echo.drift_ppm if echo else 0.0,
        echo_detected=echo is not None,
        dropped_frames=live.dropped_frames,
        glitches=live.glitches,
        audio_seconds=frames / rate,
        samplerate=rate,
        cpu_load=live.cpu_load,
        warnings=[] if error or muted else _advice(seen, live),
        error=error or (devices.only_zeros() if muted else None),
    )


def _aligned(live: Worker) -> Iterator[Block]:
    """Blocks whose output is in step with their inputs."""
    lag, held = live.engine.latency, live.next_block()
    while True:
        held = Block.joined([held, live.next_block()])
        if (count := len(held.mic) - lag) > 0:
            yield Block(held.mic[:count], held.reference[:count], held.out[lag:])
            held = Block(*(audio[count:] for audio in held))


def _top_up(live: Worker, sound: Iterator[Audio]) -> bool:
    """Returns whether anything is left to play."""
    while live.queued_seconds < AHEAD_SECONDS and (audio := next(sound, None)) is not None:
        live.playback.add(audio, live.settings.samplerate)
    return live.queued_seconds > 0


def _advice(seen: Observer, live: Worker) -> list[str]:
    advice = []
    if live.dropped_frames or live.glitches:
        advice.append("Audio was dropped. Raise --latency-ms, or close programs that load the CPU.")
    if seen.reference_peak < SILENT:
        advice.append("The reference was silent. Play something, and check --reference-device.")
    elif not seen.last_echo:
        advice.append(
            "No echo was found. That is right with headphones. Otherwise turn the loudspeaker up, "
            "and check the devices with `echocancel devices`."
        )
    elif seen.clipping or (seen.far_end_erle_db < GOOD_DB and not seen.talked_over):
        advice.append(
            seen.clipping
            or "Little echo was removed. Switch off the system's own voice processing and sound "
            "effects, and lower the volume if the loudspeaker distorts. In a noisy room, the echo "
            "may simply be no louder than the noise."
        )
    return advice

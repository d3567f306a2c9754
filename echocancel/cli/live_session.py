"""A live run of the command from start to end: plays a sound, records, and sums up."""

import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path

from ..errors import EchoCancelError
from ..files.writing.growing import GrowingWav
from ..limits import SILENT_PEAK
from ..live import LiveCanceller
from ..live.remedies import only_zeros
from ..measuring.observer import GOOD_DB, Observer
from ..pairing.tracked import Block
from ..samples import Audio

INPUT_NAMES = "mic.wav", "reference.wav"
AHEAD_SECONDS = 15.0  # This much of the sound is queued: more than the reader can fall behind.
RINGING_SECONDS = 0.6  # The room is heard for this long after the sound has ended.
REPORT_SECONDS = 0.1
LEAST_JUDGED_SECONDS = 0.5


@dataclass(frozen=True)
class Plan:
    sound: Iterator[Audio] | None
    reference_channels: int
    duration: float | None
    out: Path | None
    inputs: Path | None  # The folder for INPUT_NAMES.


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


class Session:
    """Owns the counts of one run. `report` gets the time and the latest audio, and may end it."""

    def __init__(self, live: LiveCanceller, report: Callable[[float, Block], bool]) -> None:
        self._live = live
        self._report = report
        self._seen = Observer()
        self._frames = 0
        self._heard_frames = 0  # Those for which the real microphone was open.
        self._unreported: list[Block] = []

    def run(self, plan: Plan) -> Summary:
        error = None
        try:
            with ExitStack() as stack:
                self._record(plan, self._open_files(plan, stack))
        except EchoCancelError as failure:
            error = str(failure)
        self._live.close()
        return self._summary(error)

    def _open_files(self, plan: Plan, stack: ExitStack) -> list[GrowingWav | None]:
        """One for each part of a `Block`."""
        paths = [plan.inputs / name if plan.inputs else None for name in INPUT_NAMES] + [plan.out]
        forms = ("<f4", 1), ("<f4", plan.reference_channels), ("<i2", 1)
        rate = self._live.samplerate
        return [
            stack.enter_context(closing(GrowingWav(path, rate, *form))) if path else None
            for path, form in zip(paths, forms, strict=True)
        ]

    def _record(self, plan: Plan, files: list[GrowingWav | None]) -> None:
        rate, sound = self._live.samplerate, plan.sound
        last = math.inf if plan.duration is None else round(plan.duration * rate)
        for block in _aligned(self._live):
            count = int(min(len(block.out), last - self._frames))
            for file, audio in zip(files, block, strict=True):
                if file:
                    file.write(audio[:count])
            self._frames += count
            if not self._observe(block) or self._frames >= last:
                return
            if sound and not _top_up(self._live, sound) and plan.duration is None:
                sound = None
                last = self._frames + round(RINGING_SECONDS * rate)

    def _observe(self, block: Block) -> bool:
        """Returns whether to go on."""
        live = self._live
        self._unreported.append(block)
        if len(self._unreported) * live.blocksize < REPORT_SECONDS * live.samplerate:
            return True
        latest = Block.joined(self._unreported)
        self._unreported = []
        if not live.resting:
            self._seen.add(latest.mic, latest.reference, live.stats)
            self._heard_frames += len(latest.mic)
        return self._report(self._frames / live.samplerate, latest)

    def _summary(self, error: str | None) -> Summary:
        live, echo = self._live, self._seen.last_echo
        judged = self._heard_frames > LEAST_JUDGED_SECONDS * live.samplerate
        if judged and not error and not self._seen.mic_peak:
            error = only_zeros()
        return Summary(
            erle_db=self._seen.live_erle_db,
            delay_ms=echo.delay_ms if echo else None,
            drift_ppm=echo.drift_ppm if echo else 0.0,
            echo_detected=echo is not None,
            dropped_frames=live.dropped_frames,
            glitches=live.glitches,
            audio_seconds=self._frames / live.samplerate,
            samplerate=live.samplerate,
            cpu_load=live.cpu_load,
            warnings=_advice(self._seen, live) if judged and not error else [],
            error=error,
        )


def _aligned(live: LiveCanceller) -> Iterator[Block]:
    """Blocks whose output is in step with their inputs."""
    lag = live.latency_samples
    held = live.read_with_inputs()
    while True:
        held = Block.joined([held, live.read_with_inputs()])
        if (count := len(held.mic) - lag) > 0:
            yield Block(held.mic[:count], held.reference[:count], held.out[lag:])
            held = Block(*(audio[count:] for audio in held))


def _top_up(live: LiveCanceller, sound: Iterator[Audio]) -> bool:
    """Returns whether anything is left to play."""
    while live.queued_seconds < AHEAD_SECONDS and (audio := next(sound, None)) is not None:
        live.play(audio)
    return live.queued_seconds > 0


def _advice(seen: Observer, live: LiveCanceller) -> list[str]:
    advice = []
    if live.dropped_frames or live.glitches:
        advice.append("Audio was dropped. Raise --latency-ms, or close programs that load the CPU.")
    if seen.reference_peak < SILENT_PEAK:
        advice.append("The reference was silent. Play something, and check --reference-device.")
    elif not seen.last_echo:
        advice.append(
            "No echo was found. That is right with headphones. Otherwise turn the loudspeaker up, "
            "and check the devices with `echocancel devices`."
        )
    elif clipping := seen.clipping(seen.live_erle_db):
        advice.append(clipping)
    elif seen.live_erle_db < GOOD_DB and not seen.talked_over:
        advice.append(
            "Little echo was removed. Switch off the system's own voice processing and sound "
            "effects, and lower the volume if the loudspeaker distorts. In a noisy room, the echo "
            "may simply be no louder than the noise."
        )
    return advice

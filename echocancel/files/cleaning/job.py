"""Takes one reference's echo out of a recording, and watches how that goes."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from ...limits import REACH_SECONDS, SILENT_PEAK
from ...measuring.talk import Listener
from ...options import Options
from ...samples import Audio
from ..following import vetting
from ..following.follower import Follower
from ..reading.reader import Recording
from . import diagnosis, mixing
from .stretches import Log

IN_STEP_SECONDS = 0.1  # An echo that comes so soon shows only the devices' delay.


@dataclass(frozen=True)
class Echo:
    """What was found of one reference."""

    reference: str
    delay_ms: float | None
    offset_seconds: float | None
    drift_ppm: float
    echo_detected: bool


class Job:
    """Owns the canceller for one reference, and all that is noted for its warnings."""

    def __init__(
        self,
        mic: Recording,
        reference: Recording,
        options: Options,
        offset_seconds: float | None,
        streaming: bool,
    ) -> None:
        self._mic = mic
        self.vetted = vetting.vet(mic, reference, offset_seconds)
        self._follower = Follower(mic, self.vetted, options, offset_seconds, streaming)
        self._seen = diagnosis.Observer()
        self._log = Log()
        self._delay_ms: float | None = None
        self.listener = Listener(mic.samplerate)
        self.looks_ahead = self._follower.looks_ahead
        self.refuses = self._follower.refuses

    def clean(self, blocks: Iterable[Audio]) -> Iterator[Audio]:
        if self.refuses:
            yield from blocks
            return
        for step in self._follower.steps(blocks):
            self._seen.add(step.mic, step.reference, step.stats)
            self._log.add(step)
            self.listener.add(step)
            if step.stats.delay_ms is not None:
                self._delay_ms = 1000 * step.shift + step.stats.delay_ms
            yield step.out

    @property
    def found_echo(self) -> bool:
        """In a long recording with none, the canceller may still see one for a moment by chance."""
        return not self.refuses and (self.vetted.offset is not None or self._seen.heard_echo)

    def echo(self) -> Echo:
        last = self._seen.last_echo if self.found_echo or not self.looks_ahead else None
        return Echo(
            reference=self._follower.reference.label,
            delay_ms=self._delay_ms if last else None,
            offset_seconds=self._follower.offset_seconds,
            drift_ppm=last.drift_ppm if last else 0.0,
            echo_detected=last is not None,
        )

    def part_of_a_mix(self) -> mixing.Part:
        """Two tracks of one file keep their times, which are those of its picture."""
        reference = self._follower.reference
        if self._mic.container is reference.container:
            return mixing.Part(reference, 0.0, [])
        shift = self._follower.offset_seconds or 0.0
        in_step = 0 <= shift <= IN_STEP_SECONDS
        return mixing.Part(reference, 0.0 if in_step else shift, list(self._log.jumps()))

    def notices(self) -> list[str]:
        repairs = self.vetted.notices if self.looks_ahead else []
        return [*repairs, *map(str, self._log.jumps()), *self._uncovered(audible=False)]

    def warnings(self) -> list[str]:
        """A fault of the whole recording, or else its bad stretches."""
        warnings = self._uncovered(audible=True)
        if cause := self._cause():
            return [cause, *warnings]
        if not self._follower.textbook:
            warnings += [diagnosis.uncleaned(*stretch) for stretch in self._log.uncleaned()]
        return [*warnings, self._seen.clipping] if self._seen.clipping else warnings

    def _uncovered(self, audible: bool) -> list[str]:
        return [
            diagnosis.uncovered(start, min(end, self._mic.seconds))
            for start, end, heard in self._log.uncovered(self._follower.reference.seconds)
            if heard == audible
        ]

    def _cause(self) -> str | None:
        seen, follower, found = self._seen, self._follower, self.vetted.offset
        if self.vetted.fault:
            outcome = diagnosis.LEFT_ALONE if self.refuses else diagnosis.MAY_BE_CUT
            return f"{self.vetted.fault} {outcome}"
        if seen.mic_peak == 0:
            return diagnosis.SILENT_MIC
        if self.vetted.notices and not self.looks_ahead:
            return diagnosis.NEEDS_REPAIR
        if not seen.removed_little and self.found_echo:
            return None
        reach = follower.options.tail_ms / 1000 if follower.textbook else REACH_SECONDS
        if found and not 0 <= found.seconds - follower.shift <= reach:
            return diagnosis.out_of_range(found.seconds, follower.textbook)
        if seen.reference_peak < SILENT_PEAK:
            return diagnosis.SILENT_REFERENCE
        if not self.found_echo:
            return diagnosis.UNRELATED
        if seen.talked_over:
            return None
        return seen.clipping or (diagnosis.UNPROTECTED if follower.textbook else diagnosis.UNSTEADY)

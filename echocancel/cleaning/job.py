"""Takes one reference's echo out of a recording, and watches how that goes."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from ..aligning import vetting
from ..aligning.follower import Follower
from ..aligning.sketch import Sketch
from ..files.reading.reader import Recording
from ..limits import REACH_SECONDS, SILENT_PEAK
from ..measuring.echo import LITTLE_DB
from ..measuring.observer import GOOD_DB, Observer
from ..measuring.stretches import Stretches
from ..measuring.talk import Listener
from ..options import Options
from ..samples import Audio
from . import diagnosis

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
        mic: Sketch,
        reference: Recording,
        options: Options,
        offset_seconds: float | None,
        streaming: bool,
    ) -> None:
        self._mic = mic.recording
        self.vetted = vetting.vet(mic, reference, offset_seconds)
        self._follower = Follower(self._mic, self.vetted, options, offset_seconds, streaming)
        self._seen = Observer()
        self._last_heard = 0.0  # The second at which the canceller last had a delay.
        self._delay_ms = 0.0
        self.listener = Listener(self._mic.samplerate, self.vetted.relation.sighted)
        self.looks_ahead = self._follower.looks_ahead
        self.refuses = self._follower.refuses

    def clean(self, blocks: Iterable[Audio]) -> Iterator[Audio]:
        if self.refuses:
            yield from blocks
            return
        frames = 0
        for step in self._follower.steps(blocks):
            self._seen.add(step.mic, step.reference, step.stats)
            self.listener.add(step)
            frames += len(step.mic)
            if step.stats.delay_ms is not None:
                self._last_heard = frames / self._mic.samplerate
                self._delay_ms = step.stats.delay_ms
            yield step.out

    @property
    def found_echo(self) -> bool:
        """In a long recording with none, the canceller may still see one for a moment by chance."""
        return not self.refuses and (self.vetted.relation.map is not None or self._seen.heard_echo)

    def echo(self) -> Echo:
        follower, found = self._follower, self.vetted.relation
        last = self._seen.last_echo if self.found_echo or not self.looks_ahead else None
        drift = found.drift if self.looks_ahead else 0.0
        shift = follower.map.offset_at(self._last_heard, drift) - follower.headroom
        return Echo(
            reference=follower.reference.label,
            delay_ms=1000 * shift + self._delay_ms if last else None,
            offset_seconds=follower.offset_seconds,
            drift_ppm=1e6 * drift + last.drift_ppm if last else 0.0,
            echo_detected=last is not None,
        )

    def part_of_a_mix(self, samplerate: int) -> Recording:
        """The reference where it was heard, less the delay of devices that ran in step."""
        reference, time_map = self._follower.reference, self._follower.map
        offset = self._follower.offset_seconds or 0.0
        one_file = self._mic.container is reference.container
        if one_file and len(time_map.pieces) == 1:  # Its time is that of the file's picture.
            time_map = time_map.steady(reference)
        elif 0 <= offset <= (REACH_SECONDS if one_file else IN_STEP_SECONDS):
            time_map = time_map.later(-offset)
        return time_map.place(reference, samplerate)

    def remarks(self, stretches: Stretches, erle_db: float | None) -> tuple[list[str], list[str]]:
        """Notices and warnings, given the far end's ERLE over the whole recording."""
        time_map, played = self._follower.map, self.listener.reference_powers()
        notices = self.vetted.repairs if self.looks_ahead else []
        cause = self._cause(erle_db)
        warnings = []
        if not self.refuses:
            notices += stretches.notices(time_map, played)
            talk = None if cause or self._follower.textbook else self.listener.talk()
            warnings = stretches.warnings(talk, time_map, played)
        if cause:
            return notices, [cause, *warnings]
        if clipping := self._seen.clipping(0 if warnings else erle_db or GOOD_DB):
            warnings.append(clipping)
        return notices, warnings

    def _cause(self, erle_db: float | None) -> str | None:
        """A fault of the whole recording."""
        seen, follower, found = self._seen, self._follower, self.vetted.relation
        if self.vetted.fault:
            outcome = diagnosis.LEFT_ALONE if self.refuses else diagnosis.MAY_BE_CUT
            return f"{self.vetted.fault} {outcome}"
        if seen.mic_peak == 0:
            return diagnosis.SILENT_MIC
        if self.vetted.repairs and not self.looks_ahead:
            return diagnosis.NEEDS_REPAIR
        if self.found_echo and erle_db is not None and erle_db >= LITTLE_DB:
            return None
        reach = follower.options.tail_ms / 1000 if follower.textbook else REACH_SECONDS
        delay = found.offset - (follower.offset_seconds or 0.0) + follower.headroom
        if found.map and not self.looks_ahead and not 0 <= delay <= reach:
            return diagnosis.out_of_range(found.offset, follower.textbook)
        if seen.reference_peak < SILENT_PEAK:
            return diagnosis.SILENT_REFERENCE
        if not self.found_echo:
            return diagnosis.UNRELATED
        if erle_db is None:  # The far end is hardly ever alone, so only the stretches can tell.
            return None
        return seen.clipping(erle_db) or (
            diagnosis.UNPROTECTED if follower.textbook else diagnosis.UNSTEADY
        )

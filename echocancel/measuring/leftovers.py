"""Checks our own canceller where it removed little, by looking for the reference in what is left.

The canceller's own verdict cannot tell, since it takes echo that it has missed for a voice.
"""

from collections import deque
from collections.abc import Sequence

import numpy as np
import soxr

from ..aligning import matching, sketch
from ..aligning.follower import STEP_SECONDS, Step
from ..limits import REACH_SECONDS, SILENT_PEAK
from ..samples import Audio, mixed
from . import spectra
from .columns import Columns

STEPS = 5  # They are judged together.
PAST_STEPS = round((REACH_SECONDS + matching.MARGIN / sketch.RATE) / STEP_SECONDS) + 1
LITTLE = 0.1  # An output with over this share of the mic's power is looked into.
UNMATCHED_SECONDS = 3.0  # A loud voice hides the echo for less time than this.
STAYS = 0.7  # It still holds the echo if it is nearly as like the reference as the mic is.


class Watcher:
    """Owns the last seconds of a run, and what was found in each second before."""

    def __init__(self, samplerate: int, sighted: Sequence[float]) -> None:
        self._sighted = sighted
        self._samplerate = samplerate
        self._played: deque[Audio] = deque(maxlen=PAST_STEPS + STEPS)
        self._steps: list[Step] = []
        self._seconds = Columns()

    def add(self, step: Step) -> None:
        self._played.append(mixed(step.reference))
        self._steps.append(step)
        if len(self._steps) == STEPS:
            missed, unmatched = self._judge()
            self._seconds.extend(missed=[missed], unmatched=[unmatched])
            self._steps = []

    def rows(self, playing: Audio) -> tuple[Audio, Audio]:
        """For each row: whether echo was left, and whether the reference was lost sight of.

        A reference that is out of step can be silent just when its echo is heard, so that holds
        from one sighting to the next.
        """
        frames = np.arange(len(playing)) * spectra.row_frames(self._samplerate)
        judged = STEPS * round(STEP_SECONDS * self._samplerate)
        numbers = np.minimum(frames // judged, len(self._seconds))
        missed, unmatched = (
            playing & (np.append(self._seconds[name], 0)[numbers] > 0)
            for name in ("missed", "unmatched")
        )
        parts = np.searchsorted(self._sighted, frames / self._samplerate)
        seconds = np.bincount(parts, unmatched) * sketch.ROW_SECONDS
        return missed, seconds[parts] >= UNMATCHED_SECONDS

    def _judge(self) -> tuple[bool, bool]:
        mic = np.concatenate([mixed(step.mic) for step in self._steps])
        out = np.concatenate([mixed(step.out) for step in self._steps])
        played = np.concatenate(self._played)
        # Differences take out the rumble, which no canceller removes.
        before, after = (np.square(np.diff(sound)).sum() for sound in (mic, out))
        if after <= LITTLE * before or np.abs(played).max() < SILENT_PEAK:
            return False, False
        sound = np.pad(self._whitened(played), (matching.MARGIN, matching.MARGIN + sketch.ROW))
        in_mic = matching.best(self._whitened(mic), sound)
        if not in_mic or in_mic.clarity < matching.CLEAR:
            return False, True
        in_out = matching.best(self._whitened(out), sound)
        if not in_out or in_out.clarity < matching.CLEAR:
            return False, False
        return in_out.likeness > STAYS * in_mic.likeness, False

    def _whitened(self, audio: Audio) -> Audio:
        low = soxr.resample(audio.astype(np.float32), self._samplerate, sketch.RATE, "LQ")
        padding = sketch.HOP, sketch.HOP + -len(low) % sketch.ROW
        return sketch.whitened(np.pad(low, padding))[0]

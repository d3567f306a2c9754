"""Checks our own canceller where it removed little, by looking for the reference in what is left.

The canceller's own verdict cannot tell, since it takes echo that it has missed for a voice.
"""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import soxr

from ..aligning import matching, sketch
from ..aligning.follower import STEP_SECONDS, Step
from ..limits import REACH_SECONDS, SILENT_PEAK
from ..pairing.place import HEADROOM
from ..samples import Audio, mixed
from . import spectra
from .columns import Columns
from .energies import decibels

STEPS = 5  # They are judged together.
PAST_STEPS = round((REACH_SECONDS + matching.MARGIN / sketch.RATE) / STEP_SECONDS) + 1
LITTLE = 0.1  # An output with over this share of the mic's power is looked into.
UNMATCHED_SECONDS = 3.0  # A loud voice hides the echo for less time than this.
STAYS = 0.7  # It still holds the echo if it is nearly as like the reference as the mic is.
ONLY_ECHO = 0.4  # With a voice beside it, what is left is less like the reference than this.
FOLLOWS = 0.27  # The shapes of two talkers seldom correlate by this much.
LEAST_FOLLOWED = 3  # Fewer seconds do not show that a sound is no echo.
MOST_FOLLOWED = 30  # So many seconds are enough to tell.
SHAPE_HZ = 3600
SHAPE_RANGE_DB = 40


class Findings(NamedTuple):
    """Each has an element for each row."""

    missed: Audio  # Whether the canceller left echo there.
    only_echo: Audio  # Whether that is all that it left.
    unmatched: Audio  # Whether the reference plays in that part, and is not found in the mic.


class Watcher:
    """Owns the last seconds of a run, and what was found in each second before."""

    def __init__(self, samplerate: int, sighted: Sequence[float]) -> None:
        self._sighted = sighted
        self._samplerate = samplerate
        self._played: deque[Audio] = deque(maxlen=PAST_STEPS + STEPS)
        self._steps: list[Step] = []
        self._seconds = Columns()
        self._following: list[float] = []

    def add(self, step: Step) -> None:
        self._played.append(mixed(step.reference))
        self._steps.append(step)
        if len(self._steps) < STEPS:
            return
        mic = np.concatenate([mixed(step.mic) for step in self._steps])
        out = np.concatenate([mixed(step.out) for step in self._steps])
        played = np.concatenate(self._played)
        left, unmatched = self._search(mic, out, played)
        self._seconds.extend(left=[left], unmatched=[unmatched])
        is_voice = any(max(each.near_chances) > 0.5 for each in self._steps)
        if is_voice and len(self._following) < MOST_FOLLOWED and len(played) > len(out):
            delay = round((step.stats.delay_ms or 1000 * HEADROOM) / 1000 * self._samplerate)
            heard = played[: max(len(played) - delay, len(out))][-len(out) :]
            self._following.append(float(np.sum(self._shape(out) * self._shape(heard))))
        self._steps = []

    @property
    def voice_follows_the_reference(self) -> bool:
        """Whether what was taken for a voice rises and falls with it, as distorted echo does."""
        return bool(self._following and np.mean(self._following) > FOLLOWS)

    @property
    def voice_goes_its_own_way(self) -> bool:
        following = self._following
        return bool(len(following) >= LEAST_FOLLOWED and np.mean(following) < FOLLOWS / 2)

    def findings(self, playing: Audio) -> Findings:
        frames = np.arange(len(playing)) * spectra.row_frames(self._samplerate)
        judged = STEPS * round(STEP_SECONDS * self._samplerate)
        numbers = np.minimum(frames // judged, len(self._seconds))
        left, unmatched = (
            playing * np.append(self._seconds[name], 0)[numbers] for name in ("left", "unmatched")
        )
        # A reference that is out of step can be silent just when its echo is heard. So the doubt
        # lasts from one sighting to the next.
        parts = np.searchsorted(self._sighted, frames / self._samplerate)
        seconds = np.bincount(parts, unmatched) * sketch.ROW_SECONDS
        return Findings(left > 0, left > ONLY_ECHO, seconds[parts] >= UNMATCHED_SECONDS)

    def _search(self, mic: Audio, out: Audio, played: Audio) -> tuple[float, bool]:
        """The likeness of the echo that was left, or 0; and whether the mic shows none at all."""
        # Differences take out the rumble, which no canceller removes.
        before, after = (np.square(np.diff(sound)).sum() for sound in (mic, out))
        if after <= LITTLE * before or np.abs(played).max() < SILENT_PEAK:
            return 0.0, False
        sound = np.pad(self._whitened(played), (matching.MARGIN, matching.MARGIN + sketch.ROW))
        in_mic = matching.best(self._whitened(mic), sound)
        if not in_mic or in_mic.clarity < matching.CLEAR:
            return 0.0, True
        in_out = matching.best(self._whitened(out), sound)
        if not in_out or in_out.clarity < matching.CLEAR:
            return 0.0, False
        return in_out.likeness if in_out.likeness > STAYS * in_mic.likeness else 0.0, False

    def _shape(self, audio: Audio) -> Audio:
        """How the level of each 100 Hz moves, as a vector of length 1."""
        bands = spectra.below(spectra.Analyser(self._samplerate).add(audio), SHAPE_HZ)
        levels = decibels(np.add.reduceat(bands, range(0, bands.shape[1], 4), axis=1))
        levels = levels.clip(levels.max() - SHAPE_RANGE_DB)
        levels -= levels.mean(axis=0)
        levels -= levels.mean(axis=1, keepdims=True) / 2  # Any two talkers' pauses may coincide.
        return np.asarray(levels / (np.linalg.norm(levels) + 1e-9))

    def _whitened(self, audio: Audio) -> Audio:
        low = soxr.resample(audio.astype(np.float32), self._samplerate, sketch.RATE, "LQ")
        padding = sketch.HOP, sketch.HOP + -len(low) % sketch.ROW
        return sketch.whitened(np.pad(low, padding))[0]

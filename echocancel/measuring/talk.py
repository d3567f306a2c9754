"""Divides a call into far end alone, both, near end alone and silence. It never sees an output."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ..aligning.follower import Step
from ..aligning.sketch import ROW_SECONDS
from ..samples import Audio, mixed
from . import leftovers, spectra
from .columns import Columns

SMOOTHING_SECONDS = 0.2  # The chance of a voice is averaged over about a syllable.
TALKING = 0.6  # From this chance on, the voice's loss is measured.
PERHAPS_TALKING = 0.3  # From this one on, ERLE is not, since even a soft word would ruin it.
VOICE_BEFORE_SECONDS = 0.3  # The network is late for the start of a word.
VOICE_AFTER_SECONDS = 0.5  # It misses a word's soft end, and the room's ringing after that.
PLAYING_DB = 30  # The far end talks while its reference is within this of its loud moments.
LEAST_REFERENCE_DBFS = -70
RINGING_SECONDS = 0.15  # The echo of a word is strong for so long after it.
FAR_PAUSE_SECONDS = 0.6  # A canceller may rightly stay on its guard through a shorter pause.
ALONE_SECONDS = 0.5  # A voice that is heard for so long without the far end is surely no echo.
AUDIBLE_DB = 10  # Over the room's noise.
LOUD_QUANTILE = 0.95
NOISE_QUANTILE = 0.05


class State(IntEnum):
    SILENCE = 0
    FAR_END = 1
    NEAR_END = 2
    BOTH = 3


@dataclass(frozen=True)
class Talk:
    """Each array has an element for each row."""

    states: Audio
    sure: Audio  # Rows near a change of state count toward no figure.
    has_echo: bool
    row_seconds: float
    missed: Audio  # Whether our own canceller left echo there. It took that for a voice.
    unmatched: Audio  # Whether it lies in a part where the reference is not found in the mic.
    in_doubt: Audio  # Whether it holds a voice that is never heard without the far end.

    def rows_of(self, state: State) -> Audio:
        return np.asarray((self.states == state) & self.sure)

    def times(self) -> Audio:
        """Where each row starts, in seconds."""
        return np.arange(len(self.states)) * self.row_seconds


class Listener:
    """Collects what a run of our canceller says of the two ends, row by row."""

    def __init__(self, samplerate: int, sighted: Sequence[float] = ()) -> None:
        """`sighted` is as in the `Relation` of the mic to the reference."""
        self._samplerate = samplerate
        self._row = spectra.row_frames(samplerate)
        self._analyser = spectra.Analyser(samplerate)
        self._frames = 0
        self._rows = Columns()
        self._leftovers = leftovers.Watcher(samplerate, sighted)
        self.has_echo = False

    def add(self, step: Step) -> None:
        stats = step.stats
        self.has_echo |= stats.echo_detected
        self._leftovers.add(step)
        # The rows that end within this step take the chance that was last seen by then.
        ends = np.arange(self._row - self._frames % self._row, len(step.mic) + 1, self._row)
        seen = (ends * len(step.near_chances) - 1) // len(step.mic)
        self._frames += len(step.mic)
        self._rows.extend(
            chance=np.take(step.near_chances, seen),
            delay=np.full(len(ends), (stats.delay_ms or 0) / 1000),
            reference=spectra.row_powers(self._analyser.add(mixed(step.reference))),
        )

    def reference_powers(self) -> Audio:
        """As they meet the mic."""
        played = self._rows["reference"]
        sources = np.arange(len(played)) - np.rint(self._rows["delay"] / ROW_SECONDS).astype(int)
        return np.where(sources >= 0, played[sources.clip(0)], 0)

    def far_end(self) -> Audio:
        """Whether it talks."""
        played = self.reference_powers()
        sounding = played[played > _ratio(LEAST_REFERENCE_DBFS)]
        if not len(sounding):
            return np.zeros(len(played), bool)
        least = np.quantile(sounding, LOUD_QUANTILE) / _ratio(PLAYING_DB)
        return widened(played > max(least, _ratio(LEAST_REFERENCE_DBFS)), 0, RINGING_SECONDS)

    def talk(self, *others: "Listener") -> Talk:
        """`others` have heard further references, whose echo was gone before this one's turn."""
        far = self.far_end()
        for other in others:
            far |= np.resize(other.far_end(), len(far))
        size = round(SMOOTHING_SECONDS / ROW_SECONDS)
        chance = _running_sum(self._rows["chance"], size // 2, size // 2) / size
        perhaps = widened(chance > PERHAPS_TALKING, VOICE_BEFORE_SECONDS, VOICE_AFTER_SECONDS)
        has_echo = any(listener.has_echo for listener in (self, *others))
        row_seconds = self._row / self._samplerate
        found = self._leftovers.findings(self.far_end())
        talking = (chance > TALKING) & ~found.only_echo
        perhaps &= ~found.only_echo
        in_doubt = np.zeros(len(far), bool)
        is_alone = (talking & ~far).sum() * row_seconds >= ALONE_SECONDS
        if not (is_alone or self._leftovers.voice_goes_its_own_way):
            in_doubt = far & perhaps
            if has_echo and self._leftovers.voice_follows_the_reference:
                talking = perhaps = np.zeros(len(far), bool)
        states, sure = _states(far, talking, perhaps)
        return Talk(states, sure, has_echo, row_seconds, found.missed, found.unmatched, in_doubt)


def from_true_voice(near: Audio, rest: Audio, row_seconds: float) -> Talk:
    """From the powers of the voice as the mic heard it, and of all else that it heard."""
    noise = noise_power(rest)
    far = rest > _ratio(AUDIBLE_DB) * noise
    loud = np.quantile(near[near > 0], LOUD_QUANTILE) if near.any() else np.inf
    talking = near > max(loud / _ratio(PLAYING_DB), noise)
    perhaps = widened(near > noise / _ratio(AUDIBLE_DB), ROW_SECONDS, ROW_SECONDS)
    never = np.zeros(len(far), bool)
    return Talk(*_states(far, talking, perhaps), bool(far.any()), row_seconds, never, never, never)


def noise_power(powers: Audio) -> float:
    """That of the quietest moments. A muted mic's zeros say nothing of the room."""
    heard = powers[powers > 0]
    return float(np.quantile(heard, NOISE_QUANTILE)) if len(heard) else 0.0


def _states(far: Audio, talking: Audio, perhaps: Audio) -> tuple[Audio, Audio]:
    """The state of each row, and whether it is sure."""
    states = np.where(far, State.FAR_END, State.SILENCE)
    states[talking] = np.where(far, State.BOTH, State.NEAR_END)[talking]
    unsure = (states == State.FAR_END) & perhaps
    unsure |= (states == State.NEAR_END) & widened(far, FAR_PAUSE_SECONDS / 2, FAR_PAUSE_SECONDS)
    return states.astype(np.int8), ~unsure


def widened(flags: Audio, seconds_before: float, seconds_after: float) -> Audio:
    before, after = round(seconds_before / ROW_SECONDS), round(seconds_after / ROW_SECONDS)
    return _running_sum(flags, before, after) > 0


def _running_sum(values: Audio, before: int, after: int) -> Audio:
    """Each value is added to so many rows before and after its own."""
    if not len(values):
        return np.zeros(0)
    return np.convolve(values, np.ones(before + 1 + after))[before : before + len(values)]


def _ratio(decibels: float) -> float:
    return float(10 ** (decibels / 10))

"""Drains the inputs, and brings them to the canceller's rate."""

from collections.abc import Sequence

from ...resampler import Resampler
from ...samples import Audio
from ..backends.protocols import Input

MAX_BACKLOG_SECONDS = 2.0  # A longer backlog is cut, since nobody wants to hear it so late.
KEPT_SECONDS = 0.5  # This much of its end stays.


class Intake:
    """Owns a resampler for each input. For the audio thread."""

    def __init__(self, samplerate: int) -> None:
        self._samplerate = samplerate
        self._resamplers: dict[Input, Resampler] = {}
        self.skipped_seconds = 0.0

    def drain(self, inputs: Sequence[Input]) -> list[Audio] | None:
        """What has come, in the order of `inputs`. After a stall, all lose the same time."""
        backlog = backlog_seconds(inputs)
        if not backlog:
            return None
        if list(self._resamplers) != inputs:
            self._resamplers = {each: self._resampler(each) for each in inputs}
        skipped = backlog - KEPT_SECONDS if backlog > MAX_BACKLOG_SECONDS else 0.0
        self.skipped_seconds += skipped
        return [
            resampler.process(each.read(round(skipped * each.ring.samplerate)))
            for each, resampler in self._resamplers.items()
        ]

    def _resampler(self, each: Input) -> Resampler:
        return self._resamplers.get(each) or Resampler(each.ring.samplerate, self._samplerate)


def backlog_seconds(inputs: Sequence[Input]) -> float:
    return max((each.ring.unread / each.ring.samplerate for each in inputs), default=0.0)

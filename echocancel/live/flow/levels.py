"""Counts what the microphone has heard, for those who judge a run."""

from typing import NamedTuple

from ...samples import Audio

LOUD_POWER = 1e-5  # This is -50 dBFS: a voice or a loudspeaker, and not a quiet room.
BATCH_SECONDS = 0.2  # After a sleep, the first block costs as much to measure as the next thirty.


class Levels(NamedTuple):
    """Seconds since the start."""

    seconds: float = 0.0
    loud_seconds: float = 0.0
    sound_at: float = 0.0  # The end of the last block that was not all zeros.

    def after(self, mic: Audio, samplerate: int) -> "Levels":
        energy = float(mic @ mic)
        length = len(mic) / samplerate
        return Levels(
            self.seconds + length,
            self.loud_seconds + (length if energy > LOUD_POWER * len(mic) else 0.0),
            self.seconds + length if energy else self.sound_at,
        )


class Meter:
    """Owns the blocks that wait to be measured. The audio thread adds, and any reads `levels`."""

    def __init__(self, samplerate: int) -> None:
        self.levels = Levels()
        self._samplerate = samplerate
        self._waiting: list[Audio] = []
        self._waiting_frames = 0

    def add(self, mic: Audio) -> None:
        self._waiting.append(mic)
        self._waiting_frames += len(mic)
        if self._waiting_frames < BATCH_SECONDS * self._samplerate:
            return
        for block in self._waiting:
            self.levels = self.levels.after(block, self._samplerate)
        self._waiting = []
        self._waiting_frames = 0

"""Counts what the microphone has heard, for those who judge a run."""

from typing import NamedTuple

from ...samples import Audio

LOUD_POWER = 1e-5  # This is -50 dBFS: a voice or a loudspeaker, and not a quiet room.


class Levels(NamedTuple):
    """Seconds since the start. The audio thread makes a new one for each block."""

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

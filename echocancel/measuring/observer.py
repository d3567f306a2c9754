"""Counts what the canceller's own stats say of a run, live or on a file."""

import numpy as np

from ..samples import Audio
from ..stats import Stats

CLIPPED = 0.98
GOOD_DB = 20.0
TALKED_OVER = 0.6  # With a voice for this share of the echo's time, ERLE says nothing.
SOME_CLIPPING = 1e-3  # This share of clipped samples explains a poor result.
HEAVY_CLIPPING = 1e-2  # This share is worth a warning even beside a good result.
ECHO_SHARE = 0.1  # Chance shows an echo for less than this share of the reference's sound.


class Observer:
    """Keeps a few counts of one run."""

    def __init__(self) -> None:
        self.mic_peak = self.reference_peak = 0.0
        self.last_echo: Stats | None = None  # The last stats in which there was echo.
        self._count = self._clipped = 0
        self._playing_blocks = self._matched_blocks = self._echo_blocks = self._talking_blocks = 0
        self._erle_sum = 0.0

    def add(self, mic: Audio, reference: Audio, stats: Stats) -> None:
        size = np.abs(mic)
        self.mic_peak = max(self.mic_peak, float(size.max()))
        self.reference_peak = max(self.reference_peak, float(np.abs(reference).max()))
        self._count += mic.size
        self._clipped += int(np.sum((size > CLIPPED) & (size <= 1)))
        if stats.reference_silent_seconds == 0:
            self._playing_blocks += 1
            self._matched_blocks += stats.echo_detected
        if stats.echo_detected:
            self.last_echo = stats
        if stats.echo_detected and stats.erle_db:
            self._echo_blocks += 1
            self._talking_blocks += stats.near_active
            self._erle_sum += stats.erle_db

    @property
    def heard_echo(self) -> bool:
        return self._matched_blocks > ECHO_SHARE * self._playing_blocks

    @property
    def live_erle_db(self) -> float:
        """The mean of `Stats.erle_db` while there was echo. A file's comes from `RunMeter`."""
        return self._erle_sum / max(self._echo_blocks, 1)

    @property
    def talked_over(self) -> bool:
        """Whether the echo was hardly ever alone, so that a low ERLE says nothing."""
        return self._talking_blocks > TALKED_OVER * self._echo_blocks

    def clipping(self, erle_db: float) -> str | None:
        """A warning, if the mic clips enough to matter to a run with this ERLE."""
        share = self._clipped / max(self._count, 1)
        if share < (SOME_CLIPPING if erle_db < GOOD_DB else HEAVY_CLIPPING):
            return None
        return (
            f"The microphone clips in {share:.1%} of its samples, and clipped echo cannot be "
            "predicted. Lower the microphone's gain or the loudspeaker's volume."
        )

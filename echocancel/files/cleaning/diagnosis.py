"""Watches a run, and names the likely cause when little echo is removed."""

import numpy as np

from ...samples import Audio
from ...stats import Stats

CLIPPED = 0.98
LITTLE_DB = 6.0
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
    def far_end_erle_db(self) -> float:
        """The mean of `Stats.erle_db` while there was echo."""
        return self._erle_sum / max(self._echo_blocks, 1)

    @property
    def talked_over(self) -> bool:
        """Whether the echo was hardly ever alone, so that a low ERLE says nothing."""
        return self._talking_blocks > TALKED_OVER * self._echo_blocks

    @property
    def removed_little(self) -> bool:
        return self.far_end_erle_db < LITTLE_DB

    @property
    def clipping(self) -> str | None:
        share = self._clipped / max(self._count, 1)
        if share < (SOME_CLIPPING if self.far_end_erle_db < GOOD_DB else HEAVY_CLIPPING):
            return None
        return (
            f"The microphone clips in {share:.1%} of its samples, and a filter cannot model that. "
            "Lower the microphone's gain or the loudspeaker's volume."
        )


LEFT_ALONE = "Nothing of it was cancelled, since that would have cut the mic's own voice."
MAY_BE_CUT = "The mic's own voice may have been cut."
NEEDS_REPAIR = (
    "The reference has the wrong rate, or the mic mixed into it. That is repaired only by looking "
    "ahead: leave out --streaming and textbook mode."
)
SILENT_MIC = "The mic is silent. Check that the right file or channel was given."
SILENT_REFERENCE = (
    "The reference is silent, so there is nothing to cancel. It must hold what the loudspeaker "
    "played: check the file or channel."
)
UNRELATED = (
    "No echo of the reference was found in the mic. Either there is none (a headset), the two are "
    "unrelated recordings, or the delay is out of range: for recordings started more than 30 s "
    "apart, give --offset."
)
UNPROTECTED = (
    "Little echo was removed. Textbook mode has no protection from noise or a near voice: use "
    "linear or full mode."
)
UNSTEADY = (
    "There is echo, but little of it could be removed. It may be hardly louder than the room's "
    "noise. Otherwise the loudspeaker distorts, or the microphone was processed already (echo "
    "cancellation, noise suppression, a gate): record it raw."
)


def uncovered(start: float, end: float) -> str:
    return (
        f"The reference does not cover the mic from {start:.1f} to {end:.1f} s, so any echo there "
        "stays. Check that the reference is complete."
    )


def uncleaned(start: float, end: float) -> str:
    return (
        f"Echo seems to stay from {start:.1f} to {end:.1f} s: the reference plays, but little is "
        "removed. Listen there, and check that the reference holds what was played."
    )


def out_of_range(seconds: float, textbook: bool) -> str:
    when = f"{abs(seconds):.3f} s {'after' if seconds > 0 else 'before'} the reference"
    remedy = "Use another mode" if textbook else "Leave out --streaming and --offset"
    return (
        f"The delay is out of range: the echo comes {when}. {remedy}, or give "
        f"--offset {seconds:.3f}."
    )


def mixed_into(track: str, mix: bool) -> str:
    remedy = (
        "The new mix is the one that plays"
        if mix
        else "--mix writes a clean mix, and makes it the one that plays"
    )
    return f"The mic was also mixed into {track}, which still has its echo. {remedy}."

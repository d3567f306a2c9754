"""Speaks up while a run goes wrong, once for each cause."""

import logging
import math

from ..stats import Stats
from .flow.levels import Levels
from .remedies import only_zeros

logger = logging.getLogger("echocancel.advice")

ZEROS_AT_START_SECONDS = 2.0
ZEROS_LATER_SECONDS = 5.0  # Some headsets give zeros in short pauses.
UNEXPLAINED_SECONDS = 8.0  # The mic is loud for this long, and nothing has ever been played.
STAYING_SECONDS = 8.0  # Loud echo stays for this long. Learning a room takes far less.
LITTLE_DB = 6.0
AUDIBLE_LOSS_SECONDS = 0.1  # Less is a click or two.
LATELY_SECONDS = 30.0  # A loss fades from the count with this time constant.

SILENT_REFERENCE = (
    "The microphone hears sound, but the reference has been silent all along. If that sound comes "
    "from the loudspeaker, its echo is not removed: check the reference device."
)
DROPS = (
    "Audio has been dropped in the last minutes, so listeners hear gaps. If that goes on, close "
    "busy programs, or check the microphone's cable."
)
ECHO_STAYS = (
    "Echo stays in the microphone. Switch off the system's own voice processing and sound effects, "
    "use one loudspeaker at a time, and lower the volume if it distorts."
)


class Advisor:
    """Owns what has been said. For the control thread. Its only clock is the audio's."""

    def __init__(self, expects_a_reference: bool) -> None:
        self.said: list[str] = []
        self.present: list[str] = []  # The causes that hold at the moment.
        self._awaits_reference = expects_a_reference
        self._levels = Levels()
        self._staying_seconds = 0.0
        self._lost_seconds = 0.0
        self._lost_lately = 0.0

    def look(self, levels: Levels, stats: Stats, lost_seconds: float = 0.0) -> None:
        """`lost_seconds` counts from the start of the run."""
        elapsed = levels.seconds - self._levels.seconds
        loud = levels.loud_seconds - self._levels.loud_seconds
        self._levels = levels
        playing = stats.reference_silent_seconds < min(elapsed, levels.seconds / 2)
        if playing:
            self._awaits_reference = False
        if stats.erle_db >= LITTLE_DB or not stats.echo_detected:
            self._staying_seconds = 0.0
        elif playing and not stats.near_active:
            self._staying_seconds += loud

        self._lost_lately *= math.exp(-elapsed / LATELY_SECONDS)
        self._lost_lately += lost_seconds - self._lost_seconds
        self._lost_seconds = lost_seconds

        zeros_limit = ZEROS_LATER_SECONDS if levels.sound_at else ZEROS_AT_START_SECONDS
        causes = {
            only_zeros(): levels.seconds - levels.sound_at > zeros_limit,
            SILENT_REFERENCE: self._awaits_reference and levels.loud_seconds > UNEXPLAINED_SECONDS,
            ECHO_STAYS: self._staying_seconds > STAYING_SECONDS,
            DROPS: self._lost_lately > AUDIBLE_LOSS_SECONDS,
        }
        self.present = [message for message, holds in causes.items() if holds]
        for message in self.present:
            if message not in self.said:
                self.said.append(message)
                logger.warning("%s", message)

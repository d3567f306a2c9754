"""What the order of pushes and mic blocks says of the place. The microphone is the only clock.

It knows two things for certain: no sound is played before it is pushed, and none twice.
"""

from ..limits import UTTERANCE_GAP_SECONDS
from .states import Event, State
from .tracker import Tracker

# All times are in seconds.
BUFFER = 0.12  # of lateness, which a player may bridge. Beyond it, the player has run dry
RECOVERY = 0.02  # of lateness that is forgotten for each second of the reference
BURST = 0.3  # more than this between two blocks of the mic may mean that the mic paused
LONGEST_BLOCK, BLOCK_MEMORY = 0.2, 0.95  # of the mic, and the share of it that a shorter one leaves
HEAD_START = 1.0  # of pushes before the mic's first block, which may have been played by then


class Timing:
    def __init__(self, tracker: Tracker) -> None:
        self._tracker, self._place = tracker, tracker.place
        self.utterance: int | None = None  # its first position
        self.due = 0  # the position, had the audio not moved it
        self._lateness = 0.0  # frames, added up
        self._pushes = self._burst = self._largest_burst = 0  # since the mic's last block
        self._block = 0  # the frames of its longer blocks
        self._starting = False  # whether a reply has started since

    @property
    def unsure(self) -> int:
        """Frames that may have been played beyond the position, since the mic comes in blocks."""
        return min(self._block, self._place.frames(LONGEST_BLOCK))

    def resumes(self) -> bool:
        """Call it before a push. Returns whether that one follows a pause."""
        place, buffer = self._place, self._place.frames(BUFFER)
        over = self.utterance is None or self._tracker.state is State.ADRIFT
        if over and self.due - place.reference.end > buffer:  # whatever it went back for
            place.position = max(place.position, self.due)
        return self.utterance is None or -place.ahead > buffer

    def start(self) -> None:
        """Sound cannot start before it is pushed, so that moment is the first guess."""
        place, pause = self._place, -self._place.ahead
        place.reference.end = max(place.reference.end, place.position)
        if self.utterance is None or pause > place.frames(UTTERANCE_GAP_SECONDS):
            self.utterance = place.reference.end
        self.due, self._largest_burst, self._starting = place.position, 0, True

    def go_on(self) -> int:
        """Before a push that follows no pause. Returns how much of it has missed its turn."""
        place, tracker = self._place, self._tracker
        if (late := -place.ahead) <= 0:
            return 0
        if self._lateness + late > place.frames(BUFFER):
            # A player that keeps running dry has filled in silence each time.
            place.reference.end = place.position
        elif tracker.state is State.SURE or late > self._block:
            place.slip(-late)
        # Lateness that stays is counted once.
        self._lateness = min(self._lateness + late + min(place.ahead, 0), 2 * place.frames(BUFFER))
        return max(-place.ahead, 0)

    def pushed(self, frames: int) -> None:
        self._pushes, self._burst = self._pushes + 1, self._burst + frames
        if self._lateness:
            self._lateness = max(self._lateness - RECOVERY * frames, 0)

    def before_mic(self, frames: int) -> None:
        place, tracker = self._place, self._tracker
        if self._starting:
            self._place_the_start(frames)
        elif self._largest_burst and self._burst > max(
            BURST * place.samplerate, 2 * self._largest_burst
        ):
            tracker.tell(Event.BACKLOG)  # speech yet to be played, or played while the mic paused
        self._largest_burst = max(self._largest_burst, self._burst)
        self._pushes = self._burst = 0
        self._block, self.due = max(frames, round(BLOCK_MEMORY * self._block)), self.due + frames

    def _place_the_start(self, frames: int) -> None:
        place, spare, self._starting = self._place, self._place.ahead - frames, False
        self._tracker.tell(Event.PROPOSAL)
        if spare < 0 and self._pushes > 0:
            # It began within this long block: at most what has been pushed can have been played.
            place.position, self.due = place.position + spare, self.due + spare
            place.mend()
        elif not place.heard.end and self._pushes > 2 and spare > place.frames(BUFFER):
            if spare < place.frames(HEAD_START):
                place.move(spare, 0)
                self.due += spare
            self._tracker.tell(Event.BACKLOG)

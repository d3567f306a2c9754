"""What the order of pushes and mic blocks says of the place. The microphone is the only clock.

It knows two things for certain: no sound is played before it is pushed, and none twice.
"""

from ..limits import UTTERANCE_GAP_SECONDS
from .states import Event, State
from .tracker import Tracker

# All times are in seconds.
BUFFER = 0.12  # A player may bridge so much lateness. Beyond it, the player has run dry.
RECOVERY = 0.02  # So much lateness is forgotten for each second of the reference.
BURST = 0.3  # More of the reference between two blocks of the mic may mean that the mic paused.
LONGEST_BLOCK = 0.2  # A longer block of the mic counts as this long.
BLOCK_MEMORY = 0.95  # After a shorter block, this share of the remembered length stays.
HEAD_START = 1.0  # So much that is pushed before the mic's first block may have been played.


class Timing:
    """Owns the counts of pushes and mic blocks, and tells the tracker what they suggest."""

    def __init__(self, tracker: Tracker) -> None:
        self._tracker = tracker
        self._place = tracker.place
        self.utterance: int | None = None  # The position at which the present one started.
        self.due = 0  # The position, had the audio not moved it.
        self._lateness = 0.0  # In frames, added up.
        self._pushes = 0  # Since the mic's last block.
        self._burst = 0  # The frames of those pushes.
        self._largest_burst = 0
        self._block = 0  # The frames of the mic's longer blocks.
        self._starting = False  # Whether a reply has started since the mic's last block.

    @property
    def unsure(self) -> int:
        """Frames that may have been played beyond the position, since the mic comes in blocks."""
        return min(self._block, self._place.frames(LONGEST_BLOCK))

    def resumes(self) -> bool:
        """Call it before a push. Returns whether that one follows a pause."""
        place = self._place
        buffer = place.frames(BUFFER)
        over = self.utterance is None or self._tracker.state is State.ADRIFT
        if over and self.due - place.reference.end > buffer:  # What a search went back for is over.
            place.position = max(place.position, self.due)
        return self.utterance is None or -place.ahead > buffer

    def start(self) -> None:
        """Sound cannot start before it is pushed, so that moment is the first guess."""
        place = self._place
        pause = -place.ahead
        place.reference.end = max(place.reference.end, place.position)
        if self.utterance is None or pause > place.frames(UTTERANCE_GAP_SECONDS):
            self.utterance = place.reference.end
        self.due = place.position
        self._largest_burst = 0
        self._starting = True

    def go_on(self) -> int:
        """Before a push that follows no pause. Returns how much of it has missed its turn."""
        place = self._place
        late = -place.ahead
        if late <= 0:
            return 0
        if self._lateness + late > place.frames(BUFFER):
            # A player that keeps running dry has filled in silence each time.
            place.reference.end = place.position
        elif self._tracker.state is State.SURE or late > self._block:
            place.slip(-late)
        # Lateness that stays is counted once.
        self._lateness = min(self._lateness + late + min(place.ahead, 0), 2 * place.frames(BUFFER))
        return max(-place.ahead, 0)

    def pushed(self, frames: int) -> None:
        self._pushes += 1
        self._burst += frames
        if self._lateness:
            self._lateness = max(self._lateness - RECOVERY * frames, 0)

    def before_mic(self, frames: int) -> None:
        if self._starting:
            self._place_the_start(frames)
        elif self._is_unusual_burst():
            # It is speech yet to be played, or speech that was played while the mic paused.
            self._tracker.tell(Event.BACKLOG)
        self._largest_burst = max(self._largest_burst, self._burst)
        self._pushes = 0
        self._burst = 0
        self._block = max(frames, round(BLOCK_MEMORY * self._block))
        self.due += frames

    def _is_unusual_burst(self) -> bool:
        usual = self._largest_burst
        return 0 < 2 * usual < self._burst and self._burst > BURST * self._place.samplerate

    def _place_the_start(self, frames: int) -> None:
        place = self._place
        spare = place.ahead - frames
        self._starting = False
        self._tracker.tell(Event.PROPOSAL)
        if spare < 0 and self._pushes > 0:
            # It began within this long block: at most what has been pushed can have been played.
            place.position += spare
            self.due += spare
            place.mend()
        elif not place.heard.end and self._pushes > 2 and spare > place.frames(BUFFER):
            if spare < place.frames(HEAD_START):
                place.move(spare, 0)
                self.due += spare
            self._tracker.tell(Event.BACKLOG)

"""What is known of the place, what changes that, and what is done meanwhile."""

import math
from enum import Enum, auto
from typing import NamedTuple

from ..stages.verdict.states import Doubt


class State(Enum):
    UNKNOWN = auto()  # No echo path has been learned.
    GREETING = auto()  # The same for an agent, which must above all not hear its first words.
    GUESSED = auto()  # No path is known, and the echo may lie beyond the canceller's own reach.
    SURE = auto()
    PROPOSED = auto()  # Timing has chosen the place, and the audio has yet to confirm it.
    LOST = auto()  # The path has stopped fitting.
    ADRIFT = auto()  # Nothing was found nearby. There may be no echo any more.


class Event(Enum):
    PROPOSAL = auto()  # A reply has started, or one of the streams has jumped.
    BACKLOG = auto()  # More was waiting than the mic can have heard.
    FIT = auto()  # The path explains the mic, here or where a search has moved to.
    HARM = auto()  # Subtracting the path's echo makes the mic louder.
    UNEXPLAINED = auto()  # The mic hears something else, and the reference that waits may hold it.
    TIMEOUT = auto()


TABLE = {
    State.UNKNOWN: {Event.FIT: State.SURE, Event.BACKLOG: State.GUESSED},
    State.GREETING: {Event.FIT: State.SURE, Event.BACKLOG: State.GUESSED},
    State.GUESSED: {Event.FIT: State.UNKNOWN, Event.TIMEOUT: State.UNKNOWN},
    State.SURE: {
        Event.PROPOSAL: State.PROPOSED,
        Event.BACKLOG: State.PROPOSED,
        Event.HARM: State.LOST,
        Event.UNEXPLAINED: State.ADRIFT,
    },
    State.PROPOSED: {
        Event.PROPOSAL: State.PROPOSED,
        Event.FIT: State.SURE,
        Event.TIMEOUT: State.ADRIFT,
    },
    State.LOST: {
        Event.PROPOSAL: State.PROPOSED,
        Event.FIT: State.SURE,
        Event.TIMEOUT: State.ADRIFT,
    },
    State.ADRIFT: {
        Event.PROPOSAL: State.PROPOSED,
        Event.BACKLOG: State.PROPOSED,
        Event.FIT: State.SURE,
    },
}


class Conduct(NamedTuple):
    """Its seconds count only while the mic hears something."""

    urgent: bool = False  # Whether each tick searches nearby.
    doubt: Doubt = Doubt.NONE  # What the verdict is told, which may then hold the mic.
    doubt_seconds: float = 0.0
    timeout: float = math.inf


CONDUCT = {
    State.UNKNOWN: Conduct(),
    State.GREETING: Conduct(doubt=Doubt.GREETING),
    State.GUESSED: Conduct(urgent=True, doubt=Doubt.MISPLACED, doubt_seconds=0.6, timeout=1.5),
    State.SURE: Conduct(),
    State.PROPOSED: Conduct(urgent=True, doubt=Doubt.UNCONFIRMED, doubt_seconds=0.32, timeout=1.5),
    State.LOST: Conduct(urgent=True, doubt=Doubt.MISPLACED, doubt_seconds=0.24, timeout=1.5),
    State.ADRIFT: Conduct(),
}

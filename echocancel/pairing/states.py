"""What is known of the place, what changes that, and what is done meanwhile."""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..stages.verdict.states import Doubt


class State(IntEnum):
    UNKNOWN = 0  # No echo path has been learned.
    GREETING = 1  # The same for an agent, which must above all not hear its first words.
    GUESSED = 2  # No path is known, and the echo may lie beyond the canceller's own reach.
    SURE = 3
    PROPOSED = 4  # Timing has chosen the place, and the audio has yet to confirm it.
    LOST = 5  # The path has stopped fitting.
    ADRIFT = 6  # Nothing was found nearby. There may be no echo any more.
    RESTED = 7  # The path may be another room's, and the canceller can find any echo by itself.
    STEADY = 8  # Sure again after that, with streams that have stayed in step.


class Event(IntEnum):
    PROPOSAL = 0  # A reply has started, or one of the streams has jumped.
    BACKLOG = 1  # More was waiting than the mic can have heard.
    FIT = 2  # The path explains the mic, here or where a search has moved to.
    HARM = 3  # Subtracting the path's echo makes the mic louder.
    UNEXPLAINED = 4  # The mic hears something else, and the reference that waits may hold it.
    TIMEOUT = 5
    REST = 6  # The reference rests, and is still being pushed at the pace at which it is played.
    HARM_IN_REACH = 7  # As HARM, while no reference waits that the canceller has yet to see.


NO_EVENT = -1
NO_MOVE = -1

TABLE = {
    State.UNKNOWN: {Event.FIT: State.SURE, Event.BACKLOG: State.GUESSED},
    State.GREETING: {Event.FIT: State.SURE, Event.BACKLOG: State.GUESSED},
    State.GUESSED: {Event.FIT: State.UNKNOWN, Event.TIMEOUT: State.UNKNOWN},
    State.SURE: {
        Event.PROPOSAL: State.PROPOSED,
        Event.BACKLOG: State.PROPOSED,
        Event.HARM: State.LOST,
        Event.HARM_IN_REACH: State.LOST,
        Event.UNEXPLAINED: State.ADRIFT,
        Event.REST: State.RESTED,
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
        Event.REST: State.RESTED,
    },
    State.ADRIFT: {
        Event.PROPOSAL: State.PROPOSED,
        Event.BACKLOG: State.PROPOSED,
        Event.FIT: State.SURE,
        Event.REST: State.RESTED,
    },
    State.RESTED: {
        Event.PROPOSAL: State.PROPOSED,
        Event.BACKLOG: State.PROPOSED,
        Event.FIT: State.STEADY,
    },
    State.STEADY: {
        Event.PROPOSAL: State.PROPOSED,
        Event.BACKLOG: State.PROPOSED,
        Event.HARM: State.LOST,
        Event.HARM_IN_REACH: State.RESTED,
        Event.UNEXPLAINED: State.ADRIFT,
        Event.REST: State.RESTED,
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
    State.RESTED: Conduct(),
    State.STEADY: Conduct(),
}


class Tables(NamedTuple):
    """TABLE and CONDUCT as arrays, since a kernel cannot read a dict."""

    moves: NDArray[np.int64]  # [state, event]
    urgent: NDArray[np.int64]  # [state]
    doubt: NDArray[np.int64]
    doubt_seconds: NDArray[np.float64]
    timeout: NDArray[np.float64]


def create_tables() -> Tables:
    moves = [[TABLE[state].get(event, NO_MOVE) for event in Event] for state in State]
    rows = [CONDUCT[state] for state in State]
    return Tables(
        moves=np.array(moves, np.int64),
        urgent=np.array([row.urgent for row in rows], np.int64),
        doubt=np.array([row.doubt for row in rows], np.int64),
        doubt_seconds=np.array([row.doubt_seconds for row in rows], np.float64),
        timeout=np.array([row.timeout for row in rows], np.float64),
    )

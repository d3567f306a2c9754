"""What the microphone may be hearing, which events change that, and what is done meanwhile.

Proof outranks suspicion: PATH_FITS comes first in every state, so while the path removes echo,
nothing turns the cancelling off. docs/how-it-works.md repeats these tables.
"""

import math
from enum import IntEnum
from typing import NamedTuple


class State(IntEnum):
    NO_ECHO = 0  # Nothing plays, or a headset does.
    SUSPECTED = 1  # There may be echo, but proof would come a syllable too late.
    ECHO = 2
    FADED = 3  # There was echo. A device that gates its microphone may let it through again.
    MONITORED = 4  # The reference repeats the mic, as when a headset plays the user's voice back.
    SUDDEN = 5  # The mic has just got loud. It may be a loudspeaker that was switched on.
    GREETING = 6  # The same during an agent's first words, whose echo may have crossed codecs.
    RELEASED = 7  # A hold has just ended. A word that goes on swelling must not be held again.
    TOO_SOON = 8  # The mic has got loud before the known echo is due. The delay may be shorter now.


class Event(IntEnum):
    """`events.py` says how each is told from the evidence."""

    PATH_FITS = 0
    STEADY_PEAK = 1
    HINT = 2
    COPY = 3
    SUDDEN_SOUND = 4
    SUDDEN_IN_GREETING = 5
    SUDDEN_TOO_SOON = 6
    UNLIKE = 7
    RESUMED = 8
    TIMEOUT = 9


# In each state, the first of its events that happens decides. A move to the same state starts the
# state's timeout anew.
TABLE = {
    State.NO_ECHO: {
        Event.PATH_FITS: State.ECHO,
        Event.COPY: State.MONITORED,
        Event.SUDDEN_IN_GREETING: State.GREETING,
        Event.SUDDEN_SOUND: State.SUDDEN,
        Event.STEADY_PEAK: State.ECHO,
        Event.HINT: State.SUSPECTED,
    },
    State.SUSPECTED: {
        Event.PATH_FITS: State.ECHO,
        Event.COPY: State.MONITORED,
        Event.SUDDEN_IN_GREETING: State.GREETING,
        Event.SUDDEN_SOUND: State.SUDDEN,
        Event.STEADY_PEAK: State.ECHO,
        Event.HINT: State.SUSPECTED,
        Event.TIMEOUT: State.NO_ECHO,
    },
    State.ECHO: {
        Event.PATH_FITS: State.ECHO,
        Event.COPY: State.MONITORED,
        Event.SUDDEN_TOO_SOON: State.TOO_SOON,
        Event.RESUMED: State.ECHO,
        Event.STEADY_PEAK: State.ECHO,
        Event.TIMEOUT: State.FADED,
    },
    State.FADED: {
        Event.PATH_FITS: State.ECHO,
        Event.COPY: State.MONITORED,
        Event.RESUMED: State.SUSPECTED,
        Event.STEADY_PEAK: State.ECHO,
        Event.TIMEOUT: State.NO_ECHO,
    },
    State.MONITORED: {
        Event.PATH_FITS: State.ECHO,
        Event.COPY: State.MONITORED,
        Event.RESUMED: State.SUSPECTED,
        Event.TIMEOUT: State.SUSPECTED,
    },
    State.SUDDEN: {
        Event.PATH_FITS: State.ECHO,
        Event.COPY: State.MONITORED,
        Event.UNLIKE: State.RELEASED,
        Event.TIMEOUT: State.RELEASED,
    },
    State.GREETING: {
        Event.PATH_FITS: State.ECHO,
        Event.COPY: State.MONITORED,
        Event.TIMEOUT: State.RELEASED,
    },
    State.RELEASED: {
        Event.PATH_FITS: State.ECHO,
        Event.COPY: State.MONITORED,
        Event.STEADY_PEAK: State.ECHO,
        Event.TIMEOUT: State.SUSPECTED,
    },
    State.TOO_SOON: {
        Event.PATH_FITS: State.ECHO,
        Event.COPY: State.MONITORED,
        Event.UNLIKE: State.ECHO,
        Event.TIMEOUT: State.ECHO,
    },
}


class Doubt(IntEnum):
    """What `pairing` knows of its place in the reference. Without pairing there is no doubt."""

    NONE = 0
    GREETING = 1  # An agent's first words are coming, and nothing is known of their echo.
    UNCONFIRMED = 2  # Timing has chosen the place, and the audio has yet to confirm it.
    MISPLACED = 3  # The echo may come at any delay.


class When(IntEnum):
    NEVER = 0
    IF_IT_HELPS = 1
    WHILE_IT_RINGS = 2  # For as long as the reference's last sound may be in the room.
    ALWAYS = 3


class Hold(IntEnum):
    """How far the mic is held back, which lets only comfort noise out.

    No hold silences someone who was already talking when it began.
    """

    NONE = 0
    UNTIL_VOICE = 1  # It ends when `near_active` rises.
    ALL = 2  # The network has seen too little to go by, so `near_active` cannot rise.


class Rule(NamedTuple):
    """What is done in one state."""

    subtract: When = When.IF_IT_HELPS
    suppress: When = When.WHILE_IT_RINGS
    learn: bool = True
    hold: Hold = Hold.NONE
    timeout: float = math.inf  # In seconds of the reference's sound, or of any time in a hold.


RULES = {
    State.NO_ECHO: Rule(subtract=When.NEVER, suppress=When.NEVER),
    State.SUSPECTED: Rule(timeout=0.15),
    State.ECHO: Rule(subtract=When.ALWAYS, timeout=1.5),
    State.FADED: Rule(timeout=10.0),
    State.MONITORED: Rule(subtract=When.NEVER, suppress=When.NEVER, learn=False, timeout=0.5),
    State.SUDDEN: Rule(hold=Hold.ALL, timeout=0.25),
    State.GREETING: Rule(hold=Hold.ALL, timeout=0.45),
    State.RELEASED: Rule(timeout=0.15),
    State.TOO_SOON: Rule(hold=Hold.ALL, timeout=0.25),
}

# Of the state's hold and this one, the stricter applies.
HOLD_IN_DOUBT = {
    Doubt.NONE: Hold.NONE,
    Doubt.GREETING: Hold.NONE,
    Doubt.UNCONFIRMED: Hold.UNTIL_VOICE,
    Doubt.MISPLACED: Hold.ALL,
}

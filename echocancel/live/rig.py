"""The devices that are open at one moment, and the jobs for which they are opened."""

from enum import Flag, auto
from typing import NamedTuple

from .backends.protocols import Backend, Input, Output


class Role(Flag):
    MICROPHONE = auto()
    REFERENCE = auto()
    LOUDSPEAKER = auto()  # It plays what the user queues.
    OUTLET = auto()  # It takes the cleaned audio to other programs.


class Job(NamedTuple):
    """One duplex stream does the first three roles at once."""

    role: Role
    backend: Backend


class Rig(NamedTuple):
    """What the control thread hands to the audio thread. A device that has gone is missing."""

    microphone: Input | None = None
    references: tuple[Input, ...] = ()  # The likeliest comes first.
    loudspeaker: Output | None = None
    outlet: Output | None = None
    resting: bool = False  # The microphone is closed because nobody listens, so nothing is lost.

"""Tells whether a reference is the microphone itself, as a wrongly chosen device gives it."""

import numpy as np

from ...pairing.locating.finder import Finder
from ...pairing.locating.scan import CLEAR
from ...samples import Audio, mixed
from .recent import Recent

# All times are in seconds.
COMPARED = 0.5
AGO = 0.2  # The mic's newest moments are left out, since a copy of them may be on its way.
NEAR = 0.7  # A copy lies no further from the mic than this.
ROOM = 0.008  # No sound gets out of a loudspeaker and into a microphone sooner.
COPY = 0.97  # Sound that has crossed a room does not reach this likeness.


class CopyTest:
    """Owns the last moments of both streams, as they arrived. For the audio thread."""

    def __init__(self, samplerate: int) -> None:
        self._rate = samplerate
        seconds = COMPARED + AGO + NEAR
        self._finder = Finder(samplerate, seconds)
        self._reference = Recent(round(seconds * samplerate))
        self._mic = Recent(round((COMPARED + AGO) * samplerate))
        self._most_ahead: int | None = None  # Of the reference's frames over the mic's.

    def append(self, mic: Audio, reference: Audio) -> None:
        self._mic.append(mic)
        if len(reference):
            self._reference.append(mixed(reference))
            ahead = self._reference.end - self._mic.end
            self._most_ahead = ahead if self._most_ahead is None else max(self._most_ahead, ahead)

    def finds_one(self) -> bool:
        """A very dry echo is as like the reference as a copy, but it comes later."""
        compared, ago, near = (round(seconds * self._rate) for seconds in (COMPARED, AGO, NEAR))
        most_ahead, self._most_ahead = self._most_ahead, None
        played = self._reference.last(compared + ago + near)
        heard = self._mic.last(compared, ago)
        if most_ahead is None or not played.any():
            return False
        finder = self._finder
        finder.append(played)
        peak = finder.find(heard, [(finder.end - ago - near, finder.end)])
        if not peak or peak.clarity < CLEAR or finder.exact_likeness() < COPY:
            return False
        behind = finder.end - round(peak.position)
        delay = self._mic.end - ago + most_ahead - (self._reference.end - behind)
        as_loud = 1 / 2 < np.std(heard) / np.std(self._reference.last(compared, behind)) < 2
        return bool(as_loud) and delay < ROOM * self._rate

"""The locator for Python code that holds both signals, and wants each answer at once."""

from typing import NamedTuple

import numpy as np

from ...compiled.handle import Handle
from ...compiled.kernels import entry
from ...samples import Audio
from ...stages.units import Samples
from .. import tape, timeline
from ..timeline import Timeline
from . import locator, scan
from .locator import Locator
from .whitening import LONGEST, RATE


class Peak(NamedTuple):
    """As `scan.Peak`."""

    position: float
    clarity: float
    ringing: float
    likeness: float  # Near 1 for a copy that has crossed no room.


class Search(NamedTuple):
    locator: Locator
    reference: Timeline
    mic: Timeline
    no_room: Samples  # The response of a path that changes nothing.


def create(samplerate: int, frames: int) -> Search:
    return Search(
        locator=locator.create(samplerate),
        reference=timeline.create(tape.create(frames, stereo=False)),
        mic=timeline.create(tape.create(LONGEST * samplerate // RATE, stereo=False)),
        no_room=np.ones(1, np.float32),
    )


@entry
def append(s: Search, audio: Samples) -> None:
    timeline.append(s.reference, audio, 1)


@entry
def keep_from(s: Search, position: int) -> None:
    timeline.forget(s.reference, position)


@entry
def listen(s: Search, stretch: Samples) -> None:
    timeline.forget(s.mic, s.mic.end[0])
    timeline.append(s.mic, stretch, 1)
    locator.listen(s.locator, s.mic, s.mic.end[0], len(stretch))
    locator.start_blind_scan(s.locator)


@entry
def scan_span(s: Search, first: int, last: int) -> None:
    locator.add_span(s.locator, s.reference, first, last)
    while not scan.is_done(s.locator.scan):
        locator.scan_on(s.locator, s.reference)


@entry
def check_peak(s: Search) -> None:
    locator.check(s.locator, s.reference, s.locator.scan.peak.position[0], s.no_room)


class Finder:
    """Owns the last `seconds` of a mono reference. One thread at a time may call it."""

    def __init__(self, samplerate: int, seconds: float) -> None:
        self._kept = round(seconds * samplerate)
        self._state = create(samplerate, self._kept + samplerate)
        handle = Handle(self._state)
        self._append = append.on(handle)
        self._keep_from = keep_from.on(handle)
        self._listen = listen.on(handle)
        self._scan_span = scan_span.on(handle)
        self._check_peak = check_peak.on(handle)

    @property
    def end(self) -> int:
        """The number of the reference's frames so far."""
        return self._state.reference.end.item()

    def append(self, audio: Audio) -> None:
        self._append(np.ascontiguousarray(audio, np.float32))
        self._keep_from(self.end - self._kept)

    def find(self, stretch: Audio, spans: list[tuple[int, int]]) -> Peak | None:
        """Where a `stretch` of up to two seconds ends. The likeliest span comes first."""
        self._listen(np.ascontiguousarray(stretch, np.float32))
        for first, last in spans:
            self._scan_span(first, last)
        found = self._state.locator
        position, height, clarity, ringing = (value.item() for value in found.scan.peak)
        heard = found.heard[: found.length.item()]
        return Peak(position, clarity, ringing, height / float(heard @ heard)) if height else None

    def exact_likeness(self) -> float:
        """Of the last peak, from 0 to 1. Its stretch must not be longer than a second."""
        self._check_peak()
        return self._state.locator.likeness.item()

"""Chooses the reference among several outputs: the one whose echo the microphone hears."""

import numpy as np

from ...limits import REACH_SECONDS
from ...pairing.locator import CLEAR, Locator, whitened
from ...pairing.timeline import Timeline
from ...samples import Audio, mixed
from ...stats import Stats

SOUNDING = 1e-3  # A peak of -60 dBFS. Anything softer leaves no echo worth removing.
SILENT_SECONDS = 0.3  # A pause this long frees an output whose echo was never heard.
SEARCH_SECONDS = 0.3  # The time between searches for the echo of another output.
COMPARED_SECONDS = 1.0


class _Output:
    """The last seconds of what one output has played."""

    def __init__(self, samplerate: int) -> None:
        self.timeline = Timeline(samplerate)
        self.locator = Locator(self.timeline)
        self.silent_frames = SILENT_SECONDS * samplerate


class Choice:
    """Owns the name of the `chosen` output. For the audio thread.

    An output that plays is taken at once, unless the echo of the chosen one has been `heard`. Then
    only the echo of another moves the choice, so music on headphones never takes a call's place.
    """

    def __init__(self, samplerate: int) -> None:
        self.chosen: str | None = None
        self.heard: str | None = None
        self._samplerate = samplerate
        self._rejected: set[str] = set()
        self._outputs: dict[str, _Output] = {}
        self._mic = Timeline(samplerate)
        self._searched_at = 0

    def note(self, stats: Stats) -> None:
        """The canceller says how the chosen one does."""
        if stats.echo_detected and stats.erle_db > 0 and not stats.reference_silent_seconds:
            self.heard = self.chosen

    def reject(self) -> bool:
        """The chosen one carries the microphone itself. Returns whether there are others."""
        if len(self._outputs) < 2 or self.chosen is None:
            return False
        self._rejected.add(self.chosen)
        self.heard = None
        return True

    def update(self, mic: Audio, played: dict[str, Audio]) -> None:
        """Takes what has just come from each output, the likeliest first."""
        if self._rejected:
            played = {name: audio for name, audio in played.items() if name not in self._rejected}
        if self.chosen not in played:
            self.chosen = self.heard if self.heard in played else next(iter(played), None)
        if len(played) < 2:
            self._outputs.clear()
            return
        self._remember(mic, played)
        silence = SILENT_SECONDS * self._samplerate
        sounding = [name for name, each in self._outputs.items() if each.silent_frames < silence]
        others = [name for name in sounding if name != self.chosen]
        if not others:
            return
        if self.chosen not in sounding and self.chosen != self.heard:
            self.chosen = others[0]
        elif self._mic.end - self._searched_at > SEARCH_SECONDS * self._samplerate:
            self._searched_at = self._mic.end
            self._search(others)

    def _remember(self, mic: Audio, played: dict[str, Audio]) -> None:
        kept = round((COMPARED_SECONDS + REACH_SECONDS + 1) * self._samplerate)
        self._mic.append(mic)
        self._mic.forget(self._mic.end - kept)
        known = self._outputs
        self._outputs = {name: known.get(name) or _Output(self._samplerate) for name in played}
        for name, audio in played.items():
            output = self._outputs[name]
            if np.abs(audio).max(initial=0) > SOUNDING:
                output.silent_frames = 0
                output.timeline.append(mixed(audio))
            else:
                output.silent_frames += len(audio)
                output.timeline.end += len(audio)
            output.timeline.forget(output.timeline.end - kept)

    def _search(self, others: list[str]) -> None:
        if self.chosen is None or self._clarity(self.chosen) > CLEAR:
            return
        clarities = {name: self._clarity(name) for name in others}
        best = max(clarities, key=clarities.__getitem__)
        if clarities[best] > CLEAR:
            self.chosen = best
            self.heard = best

    def _clarity(self, name: str) -> float:
        """How far the likeness between the mic and this output stands out of chance."""
        output, end = self._outputs[name], self._mic.end
        recent = self._mic.read(end - round(COMPARED_SECONDS * self._samplerate), end)
        newest = output.timeline.end
        span = newest - round(REACH_SECONDS * self._samplerate), newest + self._samplerate // 10
        peak = output.locator.search(whitened(output.locator.reduced(recent)), [span], None)
        return peak.clarity if peak else 0.0

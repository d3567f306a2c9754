"""Chooses the reference among several outputs: the one whose echo the microphone hears."""

import numpy as np

from ...limits import REACH_SECONDS
from ...pairing.locating.finder import Finder, Peak
from ...pairing.locating.scan import CLEAR
from ...samples import Audio, mixed
from ...stats import Stats
from .recent import Recent

SOUNDING = 1e-3  # A peak of -60 dBFS. Anything softer leaves no echo worth removing.
SILENT_SECONDS = 0.3  # A pause this long frees an output whose echo was never heard.
SEARCH_SECONDS = 0.3  # The time between searches for the echo of another output.
COMPARED_SECONDS = 1.0
# An output is taken for a copy of the mic until it has given zeros for this long, or has been less
# like the mic than this in this many searches in a row.
STOPPED_SECONDS = 0.5
STILL_A_COPY = 0.9
UNLIKE_SEARCHES = 2


class _Output:
    """The last seconds of what one output has played."""

    def __init__(self, samplerate: int) -> None:
        self.finder = Finder(samplerate, COMPARED_SECONDS + REACH_SECONDS + 1)
        self.silent_frames = SILENT_SECONDS * samplerate
        self.zero_frames = 0
        self.unlike_searches = 0


class Choice:
    """Owns the name of the `chosen` output. For the audio thread.

    An output that plays is taken at once, unless the echo of the chosen one has been `heard`. Then
    only the echo of another moves the choice, so music on headphones never takes a call's place.
    Outputs that are `copies` of the mic are passed over, for as long as they are.
    """

    def __init__(self, samplerate: int) -> None:
        self.chosen: str | None = None
        self.heard: str | None = None
        self.copies: frozenset[str] = frozenset()  # The control thread reads these three.
        self._samplerate = samplerate
        self._outputs: dict[str, _Output] = {}
        self._mic = Recent(round((COMPARED_SECONDS + SEARCH_SECONDS) * samplerate))
        self._searched_at = 0
        self._compared_at = 0

    def note(self, stats: Stats) -> None:
        """The canceller says how the chosen one does."""
        if stats.echo_detected and stats.erle_db > 0 and not stats.reference_silent_seconds:
            self.heard = self.chosen

    def reject(self) -> bool:
        """The chosen one carries the microphone itself. Returns whether there are others."""
        if len(self._outputs) < 2 or self.chosen is None:
            return False
        self.copies |= {self.chosen}
        self._outputs[self.chosen].unlike_searches = 0
        self.heard = None
        return True

    def update(self, mic: Audio, played: dict[str, Audio]) -> None:
        """Takes what has just come from each output, the likeliest first."""
        if len(played) < 2 and not self.copies:
            self._outputs.clear()
        else:
            self._remember(mic, played)
        if self.copies:
            self._review_copies()
        usable = [name for name in played if name not in self.copies]
        if self.chosen not in usable:
            self.chosen = self.heard if self.heard in usable else next(iter(usable), None)
        sounding = [name for name in usable if self._sounds(name)]
        others = [name for name in sounding if name != self.chosen]
        if not others:
            return
        if self.chosen not in sounding and self.chosen != self.heard:
            self.chosen = others[0]
        elif self._mic.end - self._searched_at > SEARCH_SECONDS * self._samplerate:
            self._searched_at = self._mic.end
            self._search(others)

    def _remember(self, mic: Audio, played: dict[str, Audio]) -> None:
        self._mic.append(mic)
        known = self._outputs
        self._outputs = {name: known.get(name) or _Output(self._samplerate) for name in played}
        for name, audio in played.items():
            output = self._outputs[name]
            peak = np.abs(audio).max(initial=0)
            output.silent_frames = 0 if peak > SOUNDING else output.silent_frames + len(audio)
            output.zero_frames = 0 if peak else output.zero_frames + len(audio)
            counts = peak > SOUNDING or name in self.copies
            output.finder.append(mixed(audio) if counts else np.zeros(len(audio), np.float32))

    def _search(self, others: list[str]) -> None:
        if self.chosen is None or self._clarity(self.chosen) > CLEAR:
            return
        clarities = {name: self._clarity(name) for name in others}
        best = max(clarities, key=clarities.__getitem__)
        if clarities[best] > CLEAR:
            self.chosen = best
            self.heard = best

    def _sounds(self, name: str) -> bool:
        output = self._outputs.get(name)
        return output is not None and output.silent_frames < SILENT_SECONDS * self._samplerate

    def _review_copies(self) -> None:
        if self._mic.end - self._compared_at > SEARCH_SECONDS * self._samplerate:
            self._compared_at = self._mic.end
            for name in filter(self._sounds, self.copies):
                output = self._outputs[name]
                unlike = self._likeness(name) < STILL_A_COPY
                output.unlike_searches = output.unlike_searches + 1 if unlike else 0
        self.copies = frozenset(
            name
            for name, output in self._outputs.items()
            if name in self.copies
            and output.zero_frames < STOPPED_SECONDS * self._samplerate
            and output.unlike_searches < UNLIKE_SEARCHES
        )

    def _clarity(self, name: str) -> float:
        """How far the likeness between the mic and this output stands out of chance."""
        peak = self._find(name, 0)
        return peak.clarity if peak else 0.0

    def _likeness(self, name: str) -> float:
        """From 0 to 1. The mic's newest moments are left out, since a copy of them comes later."""
        found = self._find(name, SEARCH_SECONDS)
        return self._outputs[name].finder.exact_likeness() if found else 0.0

    def _find(self, name: str, seconds_ago: float) -> Peak | None:
        rate, finder = self._samplerate, self._outputs[name].finder
        stretch = self._mic.last(round(COMPARED_SECONDS * rate), round(seconds_ago * rate))
        span = finder.end - round(REACH_SECONDS * rate), finder.end + rate // 10
        return finder.find(stretch, [span])

"""Runs a canceller only during one voice's turns.

So the work grows with the number of tracks, and not with the number of their pairs.
"""

import itertools
from collections.abc import Iterable, Iterator

import numpy as np

from ..aligning.follower import STEP_SECONDS, playing, rehearse
from ..engine import Engine
from ..files.blocks import Cursor, pieces_of
from ..files.reading.reader import Recording
from ..limits import SILENT_PEAK
from ..options import Options
from ..pairing.place import HEADROOM
from ..samples import Audio

REHEARSAL_SECONDS = 2.0
RINGING_SECONDS = 0.15  # The canceller goes on for so long after the voice has died away.
FADE_SECONDS = 0.02
LATEST_SECONDS = HEADROOM + 0.02  # A longer delay is that of a reflection, not of the first sound.


class Turns:
    """Owns the canceller for one voice in one track.

    The `voice` is in the track's time, and silent outside its turns. The canceller gets the
    track HEADROOM later, so that the voice surely comes before its bleed.
    """

    def __init__(
        self, mic: Recording, voice: Recording, first_word_seconds: float, room_tone: Audio
    ) -> None:
        """The turns may have no pause to show the room's noise, so `room_tone` comes first."""
        self._mic = mic
        self._voice = voice
        self._engine = Engine(mic.samplerate, Options(room_tone=True))
        self.heard_it = False
        self._engine.process(room_tone, np.zeros(len(room_tone)))
        start = max(self._frames(first_word_seconds - 2 * STEP_SECONDS), 0)
        heard = Cursor(mic.blocks(), start - self._frames(HEADROOM), mic.channels)
        rehearse(self._engine, heard, playing(voice, start), REHEARSAL_SECONDS)

    def cancelled(self, blocks: Iterable[Audio]) -> Iterator[Audio]:
        """Outside the turns, the samples stay as they are."""
        channels, headroom = self._mic.channels, self._frames(HEADROOM)
        heard = Cursor(blocks, -headroom, channels)
        late = Cursor(self._late(heard), headroom + self._engine.latency, channels)
        return map(late.take, pieces_of(self._mic.frames))

    def _late(self, heard: Cursor) -> Iterator[Audio]:
        """Without end, and late by the canceller's latency."""
        size, fade = self._frames(STEP_SECONDS), self._frames(FADE_SECONDS)
        played = Cursor(self._voice.blocks(), 0, 1)
        held = np.zeros((self._engine.latency, self._mic.channels))
        opens = closes = 0  # The frames between which the canceller's output is used.
        for position in itertools.count(0, size):
            mic, voice = heard.take(size), played.take(size)[:, 0]
            joined = np.concatenate([held, mic])
            out, held = joined[:size], joined[size:]
            if len(sounding := np.flatnonzero(np.abs(voice) > SILENT_PEAK)):
                delay = min((self._engine.stats().delay_ms or 0) / 1000, LATEST_SECONDS)
                heard_at = position + sounding + self._frames(delay) + self._engine.latency
                opens = opens if position < closes else heard_at[0] - fade // 2
                closes = heard_at[-1] + self._frames(RINGING_SECONDS)
            if position < closes:
                frames = position + np.arange(size)[:, None]
                share = (np.minimum(frames - opens, closes - frames) / fade).clip(0, 1)
                out = out + share * (self._engine.process(mic, voice) - out)
                self.heard_it = self.heard_it or self._engine.stats().echo_detected
            yield out

    def _frames(self, seconds: float) -> int:
        return round(seconds * self._mic.samplerate)

"""Shortens the pauses of a voice, to catch up."""

import math

import numpy as np

from ...samples import Audio

PIECE_SECONDS = 0.005
FADE_SECONDS = 0.002
PAUSE_DB = -30  # A pause is this far under the recent peak.
IMPATIENCE_DB = 12  # For each second without one, this much more counts as a pause.
LAST_RESORT_DB = -10  # Nothing louder ever does.
PEAK_SECONDS = 2.0  # The recent peak fades in this time.
SILENT_POWER = 1e-6  # A quiet room is always a pause.


class Pauses:
    """Takes what is owed out of the quietest moments. A steady sound has none."""

    def __init__(self, samplerate: int) -> None:
        self._rate = samplerate
        self._owed_frames = 0
        self._waited_seconds = 0.0
        self._peak = 0.0
        self._sequel: Audio | None = None  # How the last piece that was kept would have gone on.

    def owe(self, frames: int) -> None:
        self._owed_frames = frames
        if not frames:
            self._waited_seconds = 0.0

    def listen(self, audio: Audio) -> None:
        self._peak *= math.exp(-len(audio) / (PEAK_SECONDS * self._rate))
        self._peak = max(self._peak, float(audio @ audio) / max(len(audio), 1))

    def shortened(self, audio: Audio) -> Audio:
        if not len(audio) or (self._owed_frames <= 0 and self._sequel is None):
            return audio
        self._waited_seconds += len(audio) / self._rate
        pause_db = min(PAUSE_DB + IMPATIENCE_DB * self._waited_seconds, LAST_RESORT_DB)
        quiet = max(self._peak * 10 ** (pause_db / 10), SILENT_POWER)
        count = max(round(len(audio) / (PIECE_SECONDS * self._rate)), 1)
        kept = [audio[:0]]
        for piece in np.array_split(audio, count):
            if self._owed_frames >= len(piece) / 2 and np.mean(piece**2) < quiet:
                self._owed_frames -= len(piece)
                if self._sequel is None:
                    self._sequel = piece
            else:
                kept.append(self._faded_in(piece))
        return np.concatenate(kept)

    def _faded_in(self, piece: Audio) -> Audio:
        sequel = self._sequel
        if sequel is None:
            return piece
        self._sequel = None
        count = min(len(piece), len(sequel), round(FADE_SECONDS * self._rate))
        blend = sequel[:count] + np.linspace(0, 1, count) * (piece[:count] - sequel[:count])
        return np.concatenate([blend, piece[count:]], dtype=np.float32)

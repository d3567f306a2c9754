"""Shortens the pauses of a voice, to catch up."""

import math

import numpy as np

from ..samples import Audio

PIECE, FADE = 0.005, 0.002  # seconds
PAUSE_DB, LAST_RESORT_DB = -30, -10  # under the recent peak,
IMPATIENCE_DB = 12  # and how much more counts as a pause for each second without one
PEAK_SECONDS, SILENT = 2.0, 1e-6  # and the power of a quiet room


class Pauses:
    """Takes what is owed out of the quietest moments. A steady sound has none."""

    def __init__(self, samplerate: int) -> None:
        self._rate, self._owed, self._waited, self._peak = samplerate, 0, 0.0, 0.0
        self._sequel: Audio | None = None  # how the last piece that was kept would have gone on

    def owe(self, frames: int) -> None:
        self._owed, self._waited = frames, self._waited * bool(frames)

    def listen(self, audio: Audio) -> None:
        self._peak *= math.exp(-len(audio) / (PEAK_SECONDS * self._rate))
        self._peak = max(self._peak, float(audio @ audio) / max(len(audio), 1))

    def shortened(self, audio: Audio) -> Audio:
        if not len(audio) or (self._owed <= 0 and self._sequel is None):
            return audio
        self._waited += len(audio) / self._rate
        pause_db = min(PAUSE_DB + IMPATIENCE_DB * self._waited, LAST_RESORT_DB)
        quiet, kept = max(self._peak * 10 ** (pause_db / 10), SILENT), [audio[:0]]
        for piece in np.array_split(audio, max(round(len(audio) / (PIECE * self._rate)), 1)):
            if self._owed >= len(piece) / 2 and np.mean(piece**2) < quiet:
                self._owed -= len(piece)
                self._sequel = piece if self._sequel is None else self._sequel
            else:
                kept.append(self._faded_in(piece))
        return np.concatenate(kept)

    def _faded_in(self, piece: Audio) -> Audio:
        sequel, self._sequel = self._sequel, None
        if sequel is None:
            return piece
        count = min(len(piece), len(sequel), round(FADE * self._rate))
        blend = sequel[:count] + np.linspace(0, 1, count) * (piece[:count] - sequel[:count])
        return np.concatenate([blend, piece[count:]], dtype=np.float32)

"""The far end's ERLE of our own run, taken while it goes, and of a stretch of known echo."""

import numpy as np

from ..samples import Audio
from . import echo, spectra
from .columns import Columns
from .energies import Energies, decibels
from .measurement import MOST_DB
from .talk import Talk


class RunMeter:
    """Keeps the powers of the mic and the output of one run."""

    def __init__(self, samplerate: int) -> None:
        self.energies = Energies(samplerate)
        self.rows = Columns()
        self._mic, self._out = spectra.Analyser(samplerate), spectra.Analyser(samplerate)

    def add(self, mic: Audio, out: Audio) -> None:
        self.energies.add(mic, out)
        self.rows.extend(
            mic=spectra.row_powers(self._mic.add(mic)), out=spectra.row_powers(self._out.add(out))
        )

    def far_end_erle_db(self, talk: Talk) -> float | None:
        return echo.far_end_erle_db(talk, self.rows["mic"], self.rows["out"])

    def doubts(self, talk: Talk) -> list[str]:
        return echo.doubts(talk, self.rows["mic"], self.rows["out"])


def erle_between(
    mic: Audio, out: Audio, samplerate: int, start: float = 0.0, end: float = np.inf
) -> float:
    """For a stretch, in seconds, in which the far end is known to be alone."""
    span = slice(round(start * samplerate), round(min(end * samplerate, len(out))))
    before, after = (spectra.Analyser(samplerate).add(sound[span]).sum() for sound in (mic, out))
    return min(float(decibels(before) - decibels(after)), MOST_DB)

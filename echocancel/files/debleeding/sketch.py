"""A small mono copy of a track, which is quick to search, and its level over time."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ...measuring import spectra
from ...measuring.columns import Columns
from ...samples import Audio
from ..reading.reader import Recording
from ..writing import writer

RATE = 8000


def make(track: Recording, path: Path) -> Recording:
    with writer.writing(path, RATE, 1, "FLOAT", round(track.seconds * RATE)) as write:
        for block in track.mono(RATE):
            write(block)
        write(np.zeros(1))  # Even a track of one sample must leave a file that can be read.
    return Recording(path)


def powers(blocks: Iterable[Audio]) -> Audio:
    """Of mono blocks at RATE, for each row of `spectra`."""
    analyser = spectra.Analyser(RATE)
    rows = Columns()
    for block in blocks:
        rows.extend(power=spectra.row_powers(analyser.add(block)))
    return rows["power"]

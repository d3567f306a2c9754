"""Adds the references to the cleaned mic: the meeting as it should have sounded."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..files.blocks import Cursor, pieces_of
from ..files.reading.reader import Recording
from ..files.writing import writer
from ..samples import Audio, as_columns

# Left, right, centre and bass, and in small letters those at the sides and behind.
LAYOUTS = {3: "LRC", 4: "LRlr", 5: "LRClr", 6: "LRCBlr", 7: "LRCBClr", 8: "LRCBlrlr"}
VORBIS_LAYOUTS = {3: "LCR", 4: "LRlr", 5: "LCRlr", 6: "LCRlrB", 7: "LCRlrCB", 8: "LCRlrlrB"}
HALF = 0.5**0.5
SHARES = {"L": (1, 0), "R": (0, 1), "C": (HALF, HALF), "B": (0, 0), "l": (HALF, 0), "r": (0, HALF)}


def write(
    path: Path, voice: Recording, parts: list[tuple[Recording, Recording]], subtype: str
) -> float:
    """Each part is a reference, and the same in the mic's time at the mix's rate.

    Returns the gain that kept the sum unclipped.
    """
    rate = parts[0][1].samplerate
    stereo = voice.channels == 2 or any(placed.channels > 1 for _, placed in parts)
    frames = max(round(rate * voice.seconds), *(placed.frames for _, placed in parts))

    def blocks() -> Iterator[Audio]:
        heard = Cursor(voice.at_most_stereo(rate), 0, 2 if voice.channels == 2 else None)
        played = [(Cursor(p.blocks(), 0, p.channels), _downmix(r)) for r, p in parts]
        for count in pieces_of(frames):
            summed = np.zeros((count, 2 if stereo else 1)) + as_columns(heard.take(count))
            for cursor, matrix in played:
                summed += cursor.take(count) @ matrix
            yield summed

    gain = 1 / max(1.0, *(float(np.abs(block).max()) for block in blocks()))
    with writer.writing(path, rate, 2 if stereo else 1, subtype, frames) as append:
        for block in blocks():
            append(gain * block)
    return gain


def _downmix(reference: Recording) -> Audio:
    """As ITU-R BS.775 has it. A plain mean would take 16 dB off a voice in the centre of 5.1."""
    count = reference.channels
    if count <= 2:
        return np.eye(count)
    layouts = VORBIS_LAYOUTS if reference.subtype in ("VORBIS", "OPUS") else LAYOUTS
    if count in layouts and list(reference.picked) == [*range(count)] and reference.is_whole_track:
        return np.array([SHARES[channel] for channel in layouts[count]])
    return np.full((count, 2), count**-0.5)

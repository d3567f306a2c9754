"""Adds the references to the cleaned mic: the meeting as it should have sounded."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ... import samples
from ...samples import Audio
from ..blocks import Cursor, resampled
from ..reading.pcm import BLOCK
from ..reading.reader import Recording
from ..writing import writer
from .stretches import Jump

# Left, right, centre and bass, and in small letters those at the sides and behind.
LAYOUTS = {3: "LRC", 4: "LRlr", 5: "LRClr", 6: "LRCBlr", 7: "LRCBClr", 8: "LRCBlrlr"}
VORBIS_LAYOUTS = {3: "LCR", 4: "LRlr", 5: "LCRlr", 6: "LCRlrB", 7: "LCRlrCB", 8: "LCRlrlrB"}


class Part(NamedTuple):
    """A reference, and where it lies in the mic's time."""

    reference: Recording
    shift: float  # It comes so many seconds later.
    jumps: list[Jump]

    @property
    def end_seconds(self) -> float:
        return self.reference.seconds + self.shift + sum(jump.by for jump in self.jumps)


def write(path: Path, voice: Recording, parts: list[Part], subtype: str) -> float:
    """Returns the gain that kept the sum unclipped."""
    rate = max(voice.samplerate, *(part.reference.samplerate for part in parts))
    stereo = voice.channels == 2 or any(part.reference.channels > 1 for part in parts)
    frames = round(rate * max(voice.seconds, *(part.end_seconds for part in parts)))

    def blocks() -> Iterator[Audio]:
        cursors = [Cursor(voice.at_most_stereo(rate), 0, 2 if voice.channels == 2 else None)]
        cursors += [_cursor(_moved(part, rate), part.reference) for part in parts]
        for start in range(0, frames, BLOCK):
            summed = np.zeros((min(BLOCK, frames - start), 2 if stereo else 1))
            for cursor in cursors:
                summed += samples.as_columns(cursor.take(len(summed)))
            yield summed

    gain = 1 / max(1.0, *(float(np.abs(block).max()) for block in blocks()))
    with writer.writing(path, rate, 2 if stereo else 1, subtype, frames) as append:
        for block in blocks():
            append(gain * block)
    return gain


def _moved(part: Part, rate: int) -> Iterator[Audio]:
    """Silence stands in for what the reference lost, and what the mic lost is left out."""
    played = _cursor(_downmixed(part.reference, rate), part.reference)
    position = 0
    for at, by in [(0.0, part.shift), *part.jumps]:
        while (count := min(round(at * rate) - position, BLOCK)) > 0:
            position += count
            yield played.take(count)
        for done in range(0, size := round(abs(by) * rate), BLOCK):
            count = min(BLOCK, size - done)
            position += count * (by > 0)
            yield samples.padded(played.take(0), count) if by > 0 else played.take(count)[:0]
    while len(block := played.take_rest(BLOCK)):
        yield block


def _downmixed(reference: Recording, rate: int) -> Iterator[Audio]:
    """As ITU-R BS.775 has it. A plain mean would take 16 dB off a voice in the centre of 5.1."""
    count, half = reference.channels, 0.5**0.5
    if count <= 2:
        return resampled(reference.blocks(), reference.samplerate, rate)
    layouts = VORBIS_LAYOUTS if reference.subtype in ("VORBIS", "OPUS") else LAYOUTS
    shares = {
        "L": (1, 0),
        "R": (0, 1),
        "C": (half, half),
        "B": (0, 0),
        "l": (half, 0),
        "r": (0, half),
    }
    known = (
        count in layouts and list(reference.picked) == [*range(count)] and reference.is_whole_track
    )
    matrix = np.array(
        [shares[c] for c in layouts[count]] if known else np.full((count, 2), count**-0.5)
    )
    return resampled((block @ matrix for block in reference.blocks()), reference.samplerate, rate)


def _cursor(blocks: Iterator[Audio], source: Recording) -> Cursor:
    return Cursor(blocks, 0, min(source.channels, 2))

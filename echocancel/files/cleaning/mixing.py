"""Adds the reference to the cleaned mic: the meeting as it should have sounded."""

from collections.abc import Iterator
from pathlib import Path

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


def write(
    path: Path,
    voice: Recording,
    reference: Recording,
    shift: float,
    jumps: list[Jump],
    subtype: str,
) -> float:
    """The reference comes `shift` seconds later. Returns the gain that kept the sum unclipped."""
    rate = max(voice.samplerate, reference.samplerate)
    channels = 2 if voice.channels == 2 or reference.channels > 1 else 1
    seconds = max(voice.seconds, reference.seconds + shift + sum(jump.by for jump in jumps))
    frames = round(seconds * rate)

    def blocks() -> Iterator[Audio]:
        heard = Cursor(voice.at_most_stereo(rate), 0, 2 if voice.channels == 2 else None)
        played = _cursor(_moved(reference, rate, shift, jumps), reference)
        for start in range(0, frames, BLOCK):
            count = min(BLOCK, frames - start)
            yield samples.as_columns(heard.take(count)) + samples.as_columns(played.take(count))

    gain = 1 / max(1.0, *(float(np.abs(block).max()) for block in blocks()))
    with writer.writing(path, rate, channels, subtype, frames) as append:
        for block in blocks():
            append(gain * block)
    return gain


def _moved(reference: Recording, rate: int, shift: float, jumps: list[Jump]) -> Iterator[Audio]:
    """Silence stands in for what the reference lost, and what the mic lost is left out."""
    played, position = _cursor(_downmixed(reference, rate), reference), 0
    for at, by in [(0.0, shift), *jumps]:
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

"""Adds the reference to the cleaned mic: the meeting as it should have sounded."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from .. import samples
from ..samples import Audio
from . import writer
from .blocks import Cursor
from .pcm import BLOCK
from .reader import Recording
from .stretches import Jump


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
    channels = 2 if 2 in (voice.channels, reference.channels) else 1
    seconds = max(voice.seconds, reference.seconds + shift + sum(jump.by for jump in jumps))
    frames = round(seconds * rate)

    def blocks() -> Iterator[Audio]:
        heard = _cursor(voice.at_most_stereo(rate), voice)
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
    played, position = _cursor(reference.at_most_stereo(rate), reference), 0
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


def _cursor(blocks: Iterator[Audio], source: Recording) -> Cursor:
    return Cursor(blocks, 0, 2 if source.channels == 2 else None)

"""Converts and cuts streams of blocks, so that no recording is ever held whole."""

from collections.abc import Iterable, Iterator

import numpy as np
import soxr

from .. import samples
from ..samples import Audio

PIECE = 16_384  # In frames.


def pieces_of(frames: int) -> Iterator[int]:
    """Lengths of blocks that add up to `frames`."""
    return (min(PIECE, frames - start) for start in range(0, frames, PIECE))


def resampled(blocks: Iterable[Audio], source_rate: int, target_rate: float) -> Iterator[Audio]:
    if source_rate == target_rate:
        yield from blocks
        return
    converter = None
    for block in blocks:
        channels = samples.as_columns(block).shape[1]
        converter = converter or soxr.ResampleStream(source_rate, target_rate, channels, "float64")
        yield converter.resample_chunk(np.ascontiguousarray(block))
    if converter:
        yield converter.resample_chunk(np.zeros_like(block[:0], order="C"), last=True)


class Cursor:
    """Draws blocks of any length from a stream, which is silent before its start and after its end.

    `start` is the first frame to draw, and may be negative.
    """

    def __init__(self, blocks: Iterable[Audio], start: int = 0, channels: int | None = None):
        self._blocks, self._skip = iter(blocks), max(start, 0)
        self._held = np.zeros((max(-start, 0), channels) if channels else max(-start, 0))

    def take(self, frames: int) -> Audio:
        return samples.padded(self.take_rest(frames), frames)

    def take_rest(self, frames: int) -> Audio:
        """Like `take`, but shorter where the stream ends."""
        parts, count = [self._held], len(self._held)
        while count < frames and (block := next(self._blocks, None)) is not None:
            skipped = min(self._skip, len(block))
            self._skip -= skipped
            if skipped < len(block):
                parts.append(block[skipped:])
                count += len(parts[-1])
        joined = np.concatenate(parts) if len(parts) > 1 else self._held
        self._held = joined[frames:]
        return joined[:frames]

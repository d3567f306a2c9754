"""A signal that can be read anywhere. It is silent where nothing was written."""

from collections.abc import Iterator

import numpy as np

from ..samples import Audio, as_stereo


class Timeline:
    """Keeps mono or stereo float32 in pieces of a second, so that silence takes no memory."""

    def __init__(self, samplerate: int) -> None:
        self.samplerate = samplerate
        self.end = 0  # The position after the newest frame. Moving it on makes a pause.
        self.pieces: dict[int, Audio] = {}  # By their second, in order.

    def append(self, audio: Audio) -> None:
        start = self.end
        second, first = divmod(start, self.samplerate)
        last = first + len(audio)
        if last <= self.samplerate:  # Most blocks lie within one piece, and this way is quicker.
            self._write(second, slice(first, last), audio)
        else:
            for second, inside, part in self._parts(start, start + len(audio)):
                self._write(second, inside, audio[part])
        self.end = start + len(audio)

    def _write(self, second: int, inside: slice, audio: Audio) -> None:
        piece = self.pieces.get(second)
        if piece is None:
            if not np.count_nonzero(audio):
                return
            piece = self.pieces[second] = np.zeros(self.samplerate, np.float32)
        if audio.ndim > piece.ndim:
            piece = self.pieces[second] = as_stereo(piece)
        piece[inside] = audio[:, None] if audio.ndim < piece.ndim else audio

    def read(self, start: int, stop: int) -> Audio:
        """It may be a view."""
        second, first = divmod(start, self.samplerate)
        if (last := first + stop - start) <= self.samplerate and second in self.pieces:
            return self.pieces[second][first:last]
        out = np.zeros(stop - start, np.float32)
        if last <= self.samplerate:
            return out
        for second, inside, part in self._parts(start, stop):
            if (piece := self.pieces.get(second)) is not None:
                out = as_stereo(out) if piece.ndim > out.ndim else out
                out[part] = piece[inside, None] if piece.ndim < out.ndim else piece[inside]
        return out

    def is_silent(self, start: int, stop: int) -> bool:
        return not any(
            second in self.pieces and self.pieces[second][inside].any()
            for second, inside, _ in self._parts(start, stop)
        )

    def cut(self, end: int) -> None:
        """Drop all from this position on."""
        for second, inside, _ in self._parts(end, self.end):
            if inside.start == 0:
                self.pieces.pop(second, None)
            elif second in self.pieces:
                self.pieces[second][inside] = 0
        self.end = min(end, self.end)

    def forget(self, before: int) -> None:
        while self.pieces and (oldest := next(iter(self.pieces))) < before // self.samplerate:
            del self.pieces[oldest]

    def _parts(self, start: int, stop: int) -> Iterator[tuple[int, slice, slice]]:
        """Each second of a span, with its place in the piece and its place in the span."""
        position = start
        while position < stop:
            second, first = divmod(position, self.samplerate)
            count = min(self.samplerate - first, stop - position)
            yield (
                second,
                slice(first, first + count),
                slice(position - start, position - start + count),
            )
            position += count

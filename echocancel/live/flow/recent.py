"""The last moments of a stream."""

import numpy as np

from ...samples import Audio


class Recent:
    """Owns at least the last `frames` of a mono signal, which starts with silence."""

    def __init__(self, frames: int) -> None:
        self.end = 0  # The number of frames so far.
        self._kept = frames
        self._samples = np.zeros(2 * frames, np.float32)
        self._filled = frames

    def append(self, audio: Audio) -> None:
        self.end += len(audio)
        audio = audio[-self._kept :]
        if self._filled + len(audio) > len(self._samples):
            self._samples[: self._kept] = self.last(self._kept)
            self._filled = self._kept
        self._samples[self._filled : self._filled + len(audio)] = audio
        self._filled += len(audio)

    def last(self, frames: int, ago: int = 0) -> Audio:
        """A view of the `frames` that ended `ago` frames before the newest."""
        return self._samples[max(self._filled - ago - frames, 0) : self._filled - ago]

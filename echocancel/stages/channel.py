"""Full and linear mode for one microphone channel: the Python side of `pipeline`."""

import dataclasses
import warnings

import numpy as np

from ..compiled.handle import Handle
from ..errors import DivergenceWarning
from ..limits import REACH_SECONDS
from ..options import Options
from ..samples import Audio
from ..stats import Stats, of_kernel
from . import pipeline
from .linear import memory


class SubbandChannel:
    """Owns one `Pipeline`. `engine.Channel` says what each method is for."""

    dtype: type = np.float32
    reach_seconds = REACH_SECONDS

    def __init__(self, samplerate: int, options: Options) -> None:
        self._samplerate = samplerate
        self._options = options
        self._reported = np.zeros(len(dataclasses.fields(Stats)))
        self._start()
        self.latency = pipeline.latency(self.state)

    def _start(self) -> None:
        self.state = pipeline.create(self._samplerate, self._options)
        self.handle = Handle(self.state)
        self._process = pipeline.process.on(self.handle)
        self._report = pipeline.report.bound(self.handle, self._reported)

    def process(self, mic: Audio, reference: Audio) -> tuple[Audio, int]:
        """Both must be contiguous float32 of one length. Nothing after this checks that."""
        out = np.empty(len(mic), np.float32)
        flat = reference if reference.ndim == 1 else reference.ravel()
        unusable = self._process(mic, flat, out)
        if unusable == pipeline.BROKEN:
            return self._start_afresh(mic, reference)
        return out, unusable

    def _start_afresh(self, mic: Audio, reference: Audio) -> tuple[Audio, int]:
        warnings.warn(
            "The canceller's state held a NaN, so it has started afresh, and echo may be heard "
            "for a moment. That is a fault of echocancel or of this machine's memory.",
            DivergenceWarning,
            stacklevel=6,
        )
        self._start()
        if len(mic) <= self.state.bank.hop:
            return np.zeros(len(mic), np.float32), 0  # So short a block is all latency.
        # It may be this very block that breaks the state, so no part may come round twice.
        half = len(mic) // 2
        first, first_unusable = self.process(mic[:half], reference[:half])
        rest, rest_unusable = self.process(mic[half:], reference[half:])
        return np.concatenate([first, rest]), first_unusable + rest_unusable

    def stats(self) -> Stats:
        self._report()
        return of_kernel(self._reported.tolist())

    @property
    def gain(self) -> float:
        return memory.gain(self.state.model.memory)

    def rewind(self, frames: int) -> None:
        pipeline.rewind(self.state, frames)

    def __getstate__(self) -> None:
        raise TypeError("A running canceller cannot be copied or pickled. Make a new one instead.")

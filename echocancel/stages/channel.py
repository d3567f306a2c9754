"""Full and linear mode for one microphone channel: the Python side of `pipeline`."""

import dataclasses
import warnings

import numpy as np

from ..compiled.handle import Handle
from ..errors import DivergenceWarning
from ..limits import REACH_SECONDS
from ..options import Options
from ..samples import Audio
from ..stats import Fit, Stats, of_kernel
from . import pipeline
from .linear import memory, model
from .suppression import background, voice
from .timing import delay
from .units import TINY
from .verdict.states import Doubt


class SubbandChannel:
    """Owns one `Pipeline`. `engine.Channel` says what each method is for."""

    dtype: type = np.float32
    reach_seconds = REACH_SECONDS

    def __init__(self, samplerate: int, options: Options) -> None:
        self._samplerate = samplerate
        self._options = options
        self._reported = np.zeros(len(dataclasses.fields(Stats)))
        self._start()
        self._hop_seconds = self.state.bank.hop / samplerate
        self.latency = pipeline.latency(self.state)

    def _start(self) -> None:
        self.state = pipeline.create(self._samplerate, self._options)
        handle = Handle(self.state)
        self._process = pipeline.process.on_blocks(handle)
        self._report = pipeline.report.bound(handle, self._reported)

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

    def fit(self) -> Fit:
        p = self.state
        remembered = p.model.memory
        heard = remembered.mic_power.item()
        return Fit(
            gain=(heard + TINY) / (remembered.own_error_power.item() + TINY),
            audible=background.exceeded(p.suppressor.background, heard),
            detected=bool(p.verdict.conduct.echo_detected.item()),
            recognised=delay.hears_it_now(p.model.search),
            delay=model.remembered_delay(p.model, p.bank.hop) if remembered.known.item() else None,
        )

    def path(self) -> tuple[Audio, float]:
        return memory.response(self.state.model.memory), memory.SAMPLES_PER_HOP / self._hop_seconds

    def realign(self, past: Audio, delay_change: float, recall: bool) -> None:
        pipeline.realign(self.state, past, delay_change, recall)

    def report_doubt(self, doubt: Doubt) -> None:
        self.state.doubt[0] = doubt

    def reconsider(self) -> None:
        voice.reconsider(self.state.suppressor.voice)

    def rewind(self, frames: int) -> None:
        pipeline.rewind(self.state, frames)

    def __getstate__(self) -> None:
        raise TypeError("A running canceller cannot be copied or pickled. Make a new one instead.")

"""Full and linear mode for one microphone channel: the Python side of `pipeline`."""

from typing import Any

import numpy as np

from ..compiled.handle import Handle
from ..compiled.jit import bound
from ..engine import Fit
from ..limits import REACH_SECONDS
from ..options import Options
from ..samples import Audio, as_stereo
from ..stats import Stats
from . import meter, pipeline
from .bands import intake
from .linear import memory
from .suppression import background, suppressor
from .timing import alignment, delay, drift
from .units import TINY


class SubbandChannel:
    dtype: type = np.float32
    reach_seconds = REACH_SECONDS

    def __init__(self, samplerate: int, options: Options) -> None:
        self.state = pipeline.create(samplerate, options)
        self._handle: Any = Handle(self.state)
        self._samplerate, self._hop_seconds = samplerate, self.state.bank.hop / samplerate
        self.latency = len(self.state.bank.analysis) - 1
        # Compiled now, so that no block has to wait for it.
        block = np.zeros(0, np.float32)
        self._process = bound(pipeline.process, self._handle, block, block, block)

    def process(self, mic: Audio, reference: Audio) -> tuple[Audio, int]:
        """Both must be contiguous float32 of one length. Nothing after this checks that."""
        out = np.empty(len(mic), np.float32)
        flat = reference if reference.ndim == 1 else reference.ravel()
        return out, self._process(self._handle, mic, flat, out)

    def stats(self) -> Stats:
        p = self.state
        detected, voice = p.model.presence.memory.item() > 0, p.suppressor.voice
        return Stats(
            meter.erle_db(p.meter),
            1000 * p.meter.delay.item() / self._samplerate if detected else None,
            1e6 * p.model.drift.rate.item() if detected else 0.0,
            detected,
            voice.active.item() > 0,
            voice.probability.item(),
            self._hop_seconds * p.meter.silent.item(),
            self._hop_seconds * p.meter.unmatched.item(),
        )

    def fit(self) -> Fit:
        p, m = self.state, self.state.model.memory
        heard = m.mic_power.item()
        return Fit(
            (heard + TINY) / (m.own_error_power.item() + TINY),
            background.exceeded(p.suppressor.background, heard, memory.JUDGED_TILES),
            p.model.presence.memory.item() > 0,
            self._remembered_delay() if m.known.item() else None,
        )

    def path(self) -> tuple[Audio, float]:
        return memory.response(self.state.model.memory), memory.SAMPLES_PER_HOP / self._hop_seconds

    def realign(self, past: Audio, delay_change: float, recall: bool) -> None:
        p, model = self.state, self.state.model
        left, right = as_stereo(past).T
        intake.rewrite(model.aligned.mean, p.hop.mean[: p.hop.filled[0]], (left + right) / 2)
        intake.rewrite(model.aligned.side, p.hop.side[: p.hop.filled[0]], (left - right) / 2)
        before = model.aligned.delay.item()
        wanted = delay_change + (self._remembered_delay() if recall else before)
        alignment.place(model.aligned, p.bank.hop, wanted)
        if recall or abs(wanted - before) > p.bank.hop:
            delay.restart(model.search)
        if recall:
            memory.insist(model.memory)
            drift.loosen(model.drift)

    def cover(self, seconds: float) -> None:
        suppressor.cover(self.state.suppressor, seconds)

    def rewind(self, frames: int) -> None:
        p, aligned = self.state, self.state.model.aligned
        alignment.place(aligned, p.bank.hop, aligned.delay[0] - p.model.drift.rate[0] * frames)
        for recent in (p.mic.samples, aligned.mean.samples, aligned.side.samples, *p.hop):
            recent.fill(0)
        p.bank.overlap.fill(0)

    def _remembered_delay(self) -> float:
        model = self.state.model
        return model.aligned.delay.item() - self.state.bank.hop * model.memory.skew.item()

    def __getstate__(self) -> None:
        raise TypeError("A running canceller cannot be copied or pickled. Make a new one instead.")

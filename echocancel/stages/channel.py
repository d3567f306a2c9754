"""Full and linear mode for one microphone channel: the Python side of `pipeline`."""

import numpy as np

from ..limits import REACH_SECONDS
from ..options import Options
from ..samples import Audio
from ..stats import Fit, Stats
from . import meter, pipeline
from .linear import memory, model
from .suppression import background, cover, voice
from .timing import delay
from .units import TINY


class SubbandChannel:
    dtype: type = np.float32
    reach_seconds = REACH_SECONDS

    def __init__(self, samplerate: int, options: Options, agent: bool = False) -> None:
        self.state = pipeline.create(samplerate, options)
        if agent:
            cover.expect_greeting(self.state.suppressor.cover)
        self._samplerate, self._hop_seconds = samplerate, self.state.bank.hop / samplerate
        self.latency = len(self.state.bank.synthesis) - 1
        self._process = pipeline.process.on_blocks(self.state)

    def process(self, mic: Audio, reference: Audio) -> tuple[Audio, int]:
        """Both must be contiguous float32 of one length. Nothing after this checks that."""
        out = np.empty(len(mic), np.float32)
        flat = reference if reference.ndim == 1 else reference.ravel()
        return out, self._process(mic, flat, out)

    def stats(self) -> Stats:
        p = self.state
        detected, near = p.model.presence.memory.item() > 0, p.suppressor.voice
        return Stats(
            meter.erle_db(p.meter),
            1000 * p.meter.delay.item() / self._samplerate if detected else None,
            1e6 * p.model.drift.rate.item() if detected else 0.0,
            detected,
            near.active.item() > 0,
            near.probability.item(),
            self._hop_seconds * p.meter.silent.item(),
            self._hop_seconds * p.meter.unmatched.item(),
        )

    def fit(self) -> Fit:
        p, m = self.state, self.state.model.memory
        heard = m.mic_power.item()
        return Fit(
            (heard + TINY) / (m.own_error_power.item() + TINY),
            background.exceeded(p.suppressor.background, heard),
            p.model.presence.memory.item() > 0,
            delay.hears_it_now(p.model.search),
            model.remembered_delay(p.model, p.bank.hop) if m.known.item() else None,
        )

    def path(self) -> tuple[Audio, float]:
        return memory.response(self.state.model.memory), memory.SAMPLES_PER_HOP / self._hop_seconds

    def realign(self, past: Audio, delay_change: float, recall: bool) -> None:
        pipeline.realign(self.state, past, delay_change, recall)

    def cover(self, seconds: float, deaf: bool) -> None:
        cover.ask(self.state.suppressor.cover, seconds, deaf)

    def reconsider(self) -> None:
        voice.reconsider(self.state.suppressor.voice)

    def rewind(self, frames: int) -> None:
        pipeline.rewind(self.state, frames)

    def __getstate__(self) -> None:
        raise TypeError("A running canceller cannot be copied or pickled. Make a new one instead.")

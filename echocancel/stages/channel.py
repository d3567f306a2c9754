"""Full and linear mode for one microphone channel: the Python side of `pipeline`."""

import numpy as np

from ..compiled.handle import handle_of
from ..compiled.jit import bound
from ..options import PROJECTING_ALGORITHMS, Options
from ..samples import Audio
from ..stats import Stats
from . import alignment, delay, intake, meter, pipeline, subband_filter

DEFAULT_ORDER = 2


class SubbandChannel:
    dtype: type = np.float32

    def __init__(self, samplerate: int, options: Options) -> None:
        projects = options.algorithm in PROJECTING_ALGORITHMS
        self._state = pipeline.create(
            samplerate,
            algorithm=options.algorithm,
            order=int(options.order or DEFAULT_ORDER) if projects else 1,
            tail_seconds=options.tail_ms / 1000,
            suppress=options.mode == "full",
        )
        self._handle = handle_of(self._state)
        self._samplerate = samplerate
        self.latency = len(self._state.bank.analysis) - 1
        # Compiled now, so that no block has to wait for it.
        block = np.zeros(0, np.float32)
        self._process = bound(pipeline.process, self._handle, block, block, block)

    def process(self, mic: Audio, reference: Audio) -> tuple[Audio, int]:
        """Both must be contiguous float32 of one length. Nothing after this checks that."""
        out = np.empty(len(mic), np.float32)
        return out, self._process(self._handle, mic, reference, out)

    def stats(self) -> Stats:
        p = self._state
        erle_db = meter.erle_db(p.meter)
        near_active = bool(p.near.active[0])
        if not p.presence.memory[0]:
            return Stats(erle_db=erle_db, near_active=near_active)
        lag = p.aligned.delay[0] + p.bank.hop * subband_filter.strongest_tap(p.filter)
        return Stats(
            erle_db=erle_db,
            delay_ms=float(1000 * lag / self._samplerate),
            drift_ppm=float(1e6 * p.drift.rate[0]),
            echo_detected=True,
            near_active=near_active,
        )

    def rewind(self, frames: int) -> None:
        p = self._state
        self._move_delay(-p.drift.rate[0] * frames)
        for heard in (p.mic.samples, p.mic_hop, p.bank.overlap, p.near.probability):
            heard.fill(0)
        for played in (p.reference.samples, p.reference_hop, p.aligned.history.data):
            played.fill(0)

    def slip(self, past: Audio, frames: int) -> None:
        p = self._state
        finished = len(past) - p.filled[0]
        intake.rewrite(p.reference, past[:finished])
        p.reference_hop[: p.filled[0]] = past[finished:]
        if frames:
            self._move_delay(frames)
            delay.restart(p.search)

    def _move_delay(self, frames: float) -> None:
        # `alignment.slip` in plain Python, since a kernel called from here would compile mid-call.
        aligned, limit = self._state.aligned, alignment.MAX_DELAY * self._state.bank.hop
        aligned.delay[0] = min(max(aligned.delay[0] + frames, 0.0), limit)

    def __getstate__(self) -> None:
        raise TypeError("A running canceller cannot be copied or pickled. Make a new one instead.")

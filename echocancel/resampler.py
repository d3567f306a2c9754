"""A streaming rate converter that holds back about a millisecond. soxr's holds back up to 40."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .samples import Audio, as_stereo

REACH = 20  # samples of the lower rate, on each side
CUTOFF = 0.9  # of the lower rate's Nyquist frequency
KAISER_BETA = 7.0  # about 70 dB of stopband
MAX_PHASES = 1024  # enough for every pair of usual rates to be exact
ELASTIC_STEPS = 2**20  # so that a rate can be set to a millionth
PIECE = 4096  # frames at a time, since each takes a window of memory


class Resampler:
    """Converts along the first axis. Output sample 0 lies at the time of input sample 0."""

    def __init__(self, source_rate: int, target_rate: int, elastic: bool = False) -> None:
        self.source_rate = source_rate
        common = math.gcd(source_rate, target_rate)
        self._up, self._down = target_rate // common, source_rate // common
        self._idle = self._up == self._down and not elastic
        if elastic:
            self._up, self._down = self._up * ELASTIC_STEPS, self._down * ELASTIC_STEPS
        self._usual_down = self._down
        shrink = min(1, self._up / self._down)
        self._reach = math.ceil(REACH / shrink)
        phases = min(self._up, MAX_PHASES)
        times = np.arange(1 - self._reach, self._reach + 1) - np.arange(phases)[:, None] / phases
        window = np.i0(KAISER_BETA * np.sqrt(1 - (times / self._reach) ** 2))
        taps = np.sinc(CUTOFF * shrink * times) * window
        self._taps = (taps / taps.sum(axis=1, keepdims=True)).astype(np.float32)
        self._held: Audio | None = None
        self._time = 0  # of the next output within `_held`, in 1/up of a sample

    def hurry(self, share: float) -> None:
        """Have an `elastic` one give this share fewer samples from now on."""
        self._down = round(self._usual_down * (1 + share))

    def process(self, audio: Audio) -> Audio:
        if self._idle:
            return audio
        if len(audio) > PIECE:
            starts = range(0, len(audio), PIECE)
            return np.concatenate([self.process(audio[n : n + PIECE]) for n in starts])
        if self._held is None:
            self._held = np.zeros((self._reach - 1, *audio.shape[1:]), np.float32)
        if self._held.ndim != audio.ndim:
            self._held, audio = as_stereo(self._held), as_stereo(audio)
        held, width = np.concatenate([self._held, audio]), 2 * self._reach
        times = np.arange(self._time, (len(held) - width + 1) * self._up, self._down)
        used, self._time = divmod(self._time + len(times) * self._down, self._up)
        self._held = held[used:]
        if not len(times):
            return audio[:0]
        windows = sliding_window_view(held, width, axis=0)[times // self._up]
        taps = self._taps[times % self._up * len(self._taps) // self._up]
        return np.asarray(np.einsum("n...k,nk->n...", windows, taps))

    def flush(self) -> Audio:
        """What is held back. The next block starts a new signal."""
        if self._held is None:
            return np.zeros(0, np.float32)
        rest = self.process(np.zeros((self._reach, *self._held.shape[1:]), np.float32))
        self._held, self._time = None, 0
        return rest

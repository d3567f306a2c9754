"""A streaming rate converter that holds back about a millisecond. soxr's holds back up to 40."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .compiled.handle import Handle
from .compiled.kernels import entry
from .samples import Audio, as_stereo

REACH = 20  # The filter spans so many samples of the lower rate on each side.
CUTOFF = 0.9  # It passes this share of the lower rate's Nyquist frequency.
KAISER_BETA = 7.0  # This gives about 70 dB of stopband.
MAX_PHASES = 1024  # This is enough for every pair of usual rates to be exact.
ELASTIC_STEPS = 2**20  # With so many, a rate can be set to a millionth.


class Filter(NamedTuple):
    taps: Audio  # [phase, tap], flat
    width: int
    up: int
    down: NDArray[np.int64]
    time: NDArray[np.int64]  # Where the next output lies in the input, in 1/up of a sample.


@entry
def convolve(f: Filter, audio: Audio, out: Audio) -> None:
    phases = len(f.taps) // f.width
    for n in range(len(out)):
        time = f.time[0] + n * f.down[0]
        window, taps = audio[time // f.up :], f.taps[time % f.up * phases // f.up * f.width :]
        total = np.float32(0)
        for tap in range(f.width):
            total += window[tap] * taps[tap]
        out[n] = total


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
        taps = (taps / taps.sum(axis=1, keepdims=True)).astype(np.float32).ravel()
        self.filter = Filter(
            taps, 2 * self._reach, self._up, np.array([self._down], np.int64), np.zeros(1, np.int64)
        )
        self._convolve = convolve.on_blocks(Handle(self.filter)) if not self._idle else None
        self._held: Audio | None = None

    def hurry(self, share: float) -> None:
        """Have an `elastic` one give this share fewer samples from now on."""
        self.filter.down[0] = self._down = round(self._usual_down * (1 + share))

    def process(self, audio: Audio) -> Audio:
        if not self._convolve:
            return audio
        if self._held is None:
            self._held = np.zeros((self._reach - 1, *audio.shape[1:]), np.float32)
        if self._held.ndim != audio.ndim:
            self._held, audio = as_stereo(self._held), as_stereo(audio)
        held, time = np.concatenate([self._held, audio], dtype=np.float32), self.filter.time.item()
        count = len(range(time, (len(held) - self.filter.width + 1) * self._up, self._down))
        if held.ndim == 1:
            self._convolve(held, out := np.empty(count, np.float32))
        else:
            out = np.empty((held.shape[1], count), np.float32)
            for channel, target in zip(np.ascontiguousarray(held.T), out, strict=True):
                self._convolve(channel, target)
        used, self.filter.time[0] = divmod(time + count * self._down, self._up)
        self._held = held[used:].copy()
        return out if held.ndim == 1 else np.ascontiguousarray(out.T)

    def flush(self) -> Audio:
        """What is held back. The next block starts a new signal."""
        if self._held is None:
            return np.zeros(0, np.float32)
        rest = self.process(np.zeros((self._reach, *self._held.shape[1:]), np.float32))
        self._held, self.filter.time[0] = None, 0
        return rest

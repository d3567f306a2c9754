"""Random choices and the signal processing that all parts of a simulated call share."""

from collections.abc import Sequence
from typing import Any

import numba
import numpy as np
from scipy import fft, signal

from echocancel.samples import Audio

from .corpus import RATE

SECONDS = 15
FRAMES = SECONDS * RATE


def amplitude(decibels: Any) -> Any:
    return 10 ** (decibels / 20)


def active_level(sound: Audio) -> float:
    """The RMS of the 20 ms stretches that are not pauses."""
    powers = np.mean(np.square(sound[: len(sound) // 320 * 320]).reshape(-1, 320), axis=1)
    return float(np.sqrt(powers[powers >= 0.02 * powers.max()].mean())) + 1e-12


def at_level(sound: Audio, decibels: float) -> Audio:
    return sound * np.float32(amplitude(decibels) / active_level(sound))


def at_peak(sound: Audio) -> Audio:
    return sound / (np.abs(sound).max() + np.float32(1e-12))


def through(sound: Audio, response: Audio) -> Audio:
    return signal.oaconvolve(sound, response.astype(np.float32))[: len(sound)]


def low_pass(sound: Audio, hertz: float) -> Audio:
    return signal.sosfilt(signal.butter(2, hertz, fs=RATE, output="sos"), sound).astype(np.float32)


def faded(sound: Audio, frames: int) -> Audio:
    ramp = np.arange(len(sound), dtype=np.float32) / frames
    return sound * np.minimum(1, np.minimum(ramp, ramp[::-1]))


def add_at(target: Audio, start: int, sound: Audio) -> None:
    target[start : start + len(sound)] += sound[: max(len(target) - start, 0)]


@numba.njit
def envelope(sound: Audio, rise: float, fall: float) -> Audio:
    out, level = np.empty_like(sound), 0.0
    for n in range(len(sound)):
        size = abs(sound[n])
        level += (rise if size > level else fall) * (size - level)
        out[n] = level
    return out


class Dice:
    def __init__(self, *seed: int) -> None:
        self.rng = np.random.default_rng(seed)

    def between(self, low: float, high: float) -> float:
        return float(self.rng.uniform(low, high))

    def spread(self, low: float, high: float) -> float:
        """Even on a logarithmic scale."""
        return float(np.exp(self.between(np.log(low), np.log(high))))

    def gain(self, low_db: float, high_db: float) -> float:
        return amplitude(self.between(low_db, high_db))

    def frames(self, low_seconds: float, high_seconds: float) -> int:
        return round(self.between(low_seconds, high_seconds) * RATE)

    def moment(self) -> int:
        return self.frames(1, SECONDS - 1)

    def chance(self, share: float) -> bool:
        return bool(self.rng.random() < share)

    def pick(self, items: Sequence[Any], shares: Any = None) -> Any:
        return items[self.rng.choice(len(items), p=shares)]

    def hiss(self, frames: int = FRAMES) -> Audio:
        return self.rng.standard_normal(frames, np.float32)

    def excerpt(self, sound: Audio, frames: int = FRAMES) -> Audio:
        start = self.rng.integers(len(sound))
        return np.resize(np.concatenate([sound[start : start + frames], sound[:frames]]), frames)

    def wander(self, hertz: float) -> Audio:
        """A slow curve with a spread of 1."""
        knots = self.hiss(int(SECONDS * hertz) + 2)
        steps = np.interp(np.linspace(0, len(knots) - 1, FRAMES // 16), range(len(knots)), knots)
        return np.repeat(steps.astype(np.float32), 16)

    def colour(
        self, sound: Audio, depth_db: float, low_hz: float = 0, high_hz: float = 1e5
    ) -> Audio:
        """Through an uneven band-pass of minimum phase."""
        size, count = 512, self.rng.integers(4, 14)
        hertz = fft.rfftfreq(size, 1 / RATE)
        knots = np.linspace(np.log(100), np.log(8100), count), self.rng.normal(0, depth_db, count)
        gain = amplitude(np.interp(np.log(hertz + 100), *knots))
        gain /= np.sqrt(1 + (low_hz / (hertz + 1)) ** self.pick([4, 6, 8]))
        gain /= np.sqrt(1 + (hertz / high_hz) ** self.pick([24, 80]))
        cepstrum = fft.irfft(np.log(gain + 1e-4))
        cepstrum[1 : size // 2] *= 2
        cepstrum[size // 2 + 1 :] = 0
        return through(sound, fft.irfft(np.exp(fft.rfft(cepstrum)))[: size // 2])

    def compressor_gain(self, sound: Audio) -> Audio:
        rise, fall = self.spread(0.0005, 0.02), self.spread(0.03, 1.0)
        level = envelope(sound, 1 / (RATE * rise), 1 / (RATE * fall))
        threshold = level.max() * np.float32(self.gain(-22, -3)) + np.float32(1e-12)
        return np.maximum(level / threshold, 1) ** -self.between(0.3, 1)

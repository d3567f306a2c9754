"""Finds the place in the reference whose echo a stretch of the microphone holds.

Both signals are whitened in time and frequency, so that no loud vowel or near voice rules their
correlation. A known echo path sharpens the peak, and then gives its place to a few microseconds.
"""

from typing import NamedTuple

import numpy as np
import soxr
from numpy import fft
from numpy.lib.stride_tricks import sliding_window_view

from ..samples import Audio, mixed, padded, sane
from .timeline import Timeline

RATE = 4000  # a laptop's loudspeaker is strong below 2 kHz, and a minute takes 2 ms to search
HOP, LOWEST_HZ = 40, 200
QUIET_SHARE = 0.01  # sound under this share of a band's mean power counts for less
MARGIN = 4 * HOP  # spoilt by the edge of a signal
CHANCE_SPAN = RATE // 8  # correlations to each side, which show what chance gives
ROOM_SPAN = RATE // 16  # over which a room's reflections show which way time runs
RINGS_DB = 1.1  # and by at least how much
CLEAR = 7.5  # a peak's clarity that chance does not reach
BETTER = 1.4  # music and prompts repeat, so a place must be this much better than a likelier one

_WINDOW = np.sin(np.pi * np.arange(0.5, 2 * HOP) / (2 * HOP)).astype(np.float32)


class Peak(NamedTuple):
    position: float  # of the reference, at the end of the microphone's stretch
    height: float
    clarity: float  # the height over what chance gives nearby
    ringing: float  # dB more after the peak than before it; negative if the signals are swapped


class Locator:
    def __init__(self, reference: Timeline) -> None:
        self._reference, self._step = reference, reference.samplerate / RATE
        self._whitened: dict[int, Audio] = {}  # the seconds that can no longer change

    def forget(self) -> None:
        """The reference has been cut."""
        self._whitened.clear()

    def reduced(self, audio: Audio, samplerate: float | None = None) -> Audio:
        """Mono at RATE."""
        mono = mixed(sane(audio)).astype(np.float32, copy=False)
        return np.asarray(soxr.resample(mono, samplerate or self._reference.samplerate, RATE, "MQ"))

    def search(self, heard: Audio, spans: list[tuple[int, int]], path: Audio | None) -> Peak | None:
        """The best position for `heard`, which is `whitened`. The likeliest span comes first."""
        best = None
        for span in dict.fromkeys(spans):
            peak = self._search(heard, *span, path)
            if peak and (not best or peak.height > BETTER * best.height):
                best = peak
        return best

    def _search(self, heard: Audio, first: int, last: int, path: Audio | None) -> Peak | None:
        template, rate = heard, self._reference.samplerate
        if path is not None:  # undo the path's phase, so that its reflections add up
            size = _fast_size(len(heard) + len(path))
            turns = np.exp(-1j * np.angle(fft.rfft(path, size)))
            template = np.roll(fft.irfft(fft.rfft(heard, size) * turns, size), size - len(heard))
        start, stop = round(first / self._step) - len(template), round(last / self._step)
        sounding = [s for s in self._reference.pieces if start // RATE <= s <= stop // RATE]
        if not sounding or first >= last:
            return None
        start = max(start, sounding[0] * RATE - len(template))
        stop = min(stop, (sounding[-1] + 1) * RATE + len(template))
        seconds = range(start // RATE, stop // RATE + 1)
        played = np.concatenate([self._second(s) for s in seconds])[start % RATE :][: stop - start]
        correlation = _correlation(played, template)
        heights = np.abs(correlation) if path is None else correlation
        best = int(heights.argmax())
        squares = correlation[max(best - CHANCE_SPAN, 0) : best + CHANCE_SPAN] ** 2
        before, after = (squares[: min(best, CHANCE_SPAN)][::-1], squares[min(best, CHANCE_SPAN) :])
        return Peak(
            (start + best + len(template)) * rate / RATE,
            float(heights[best]),
            float(heights[best] / np.sqrt(squares.mean() + 1e-9)),
            float(
                10
                * np.log10((before[8:ROOM_SPAN].sum() + 1e-9) / (after[8:ROOM_SPAN].sum() + 1e-9))
            ),
        )

    def verify(self, heard: Audio, position: float, path: Audio) -> tuple[float, float]:
        """The exact position within a sample of RATE, and the correlation there, from 0 to 1."""
        length = len(heard) + 2
        start = round(position - (length - 1 + len(path)) * self._step)
        played = self._reference.read(start, start + round((length + len(path) + HOP) * self._step))
        echo = _correlation(self.reduced(played), path[::-1])[1:]
        echo = whitened(padded(echo, length))
        size = _fast_size(length)
        product = fft.rfft(echo, size) * fft.rfft(heard, size).conj()
        lag = fft.irfft(product, 4 * size)[:9].argmax() / 4
        radians = np.arange(len(product)) * (2 * np.pi / size)
        turned = product * np.exp(1j * radians * lag)
        # A step of Newton's method, from the nearest quarter of a sample
        slope, bend = np.sum(radians * turned.imag), np.sum(radians**2 * turned.real)
        lag -= np.clip(slope / (abs(bend) + 1e-9), -0.2, 0.2)
        likeness = 2 * turned.real.sum() / size / np.sqrt(np.sum(echo**2) * np.sum(heard**2) + 1e-9)
        return float(start + (len(path) + lag + len(heard)) * self._step), float(likeness)

    def _second(self, second: int) -> Audio:
        if (known := self._whitened.get(second)) is not None:
            return known
        reference, margin = self._reference, round(MARGIN * self._step)
        if second not in reference.pieces:
            return np.zeros(RATE, np.float32)
        start, stop = second * reference.samplerate, (second + 1) * reference.samplerate
        sound = self.reduced(reference.read(start - margin, stop + margin))
        made = whitened(sound)[MARGIN : MARGIN + RATE]
        if stop + margin <= reference.end:
            self._whitened = {s: w for s, w in self._whitened.items() if s in reference.pieces}
            self._whitened[second] = made
        return made


def whitened(audio: Audio) -> Audio:
    """Each band of each 20 ms is brought to the same level, unless it is quiet."""
    extended = np.zeros((len(audio) // HOP + 3) * HOP, np.float32)
    extended[HOP : HOP + len(audio)] = audio
    spectra = fft.rfft(sliding_window_view(extended, 2 * HOP)[::HOP] * _WINDOW)
    power = spectra.real**2 + spectra.imag**2
    usual = power.mean(axis=0)
    spectra /= np.sqrt(power + QUIET_SHARE * (usual + QUIET_SHARE * usual.mean()) + 1e-18)
    spectra[:, : LOWEST_HZ * 2 * HOP // RATE] = spectra[:, -3:] = 0
    frames = fft.irfft(spectra) * _WINDOW
    return np.asarray((frames[:-1, HOP:] + frames[1:, :HOP]).ravel()[: len(audio)])


def _correlation(signal: Audio, template: Audio) -> Audio:
    """At each place where the template lies wholly within the signal."""
    size = _fast_size(len(signal))
    product = fft.rfft(signal, size) * fft.rfft(template.astype(np.float32), size).conj()
    return np.asarray(fft.irfft(product, size)[: len(signal) - len(template) + 1])


def _fast_size(least: int) -> int:
    """A length for which the FFT is fast."""
    return min(odd << ((least - 1) // odd).bit_length() for odd in (1, 3, 5, 9, 15, 25, 27))

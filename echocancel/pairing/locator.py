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

RATE = 4000  # A laptop's loudspeaker is strong below 2 kHz, and a minute takes 2 ms to search.
HOP = RATE // 100  # Whitening works in steps of 10 ms.
LOWEST_HZ = 200  # Below this, a mic hears mostly rumble.
QUIET_SHARE = 0.01  # Sound under this share of a band's mean power counts for less.
MARGIN = 4 * HOP  # So much of a whitened signal is spoilt by its edge.
CHANCE_SPAN = RATE // 8  # The correlations this far to each side show what chance gives.
PEAK_WIDTH = RATE // 500  # The direct sound lies within 2 ms of the peak.
ROOM_SPAN = RATE // 16  # Within this, a room's reflections show which way time runs.
RINGS_DB = 1.1  # A room makes one side of the peak at least this much stronger.
CLEAR = 7.5  # Chance does not reach a peak of this clarity.
BETTER = 1.4  # Music and prompts repeat, so a place must be this much better than a likelier one.

_WINDOW = np.sin(np.pi * np.arange(0.5, 2 * HOP) / (2 * HOP)).astype(np.float32)


class Peak(NamedTuple):
    position: float  # In the reference, at the end of the microphone's stretch.
    height: float
    clarity: float  # The height over what chance gives nearby.
    ringing: float  # In dB, after the peak over before it. Swapped signals make it negative.


class Locator:
    """Owns a whitened copy of the reference, made as searches need it."""

    def __init__(self, reference: Timeline) -> None:
        self._reference = reference
        self._step = reference.samplerate / RATE
        self._whitened: dict[int, Audio] = {}  # Only the seconds that can no longer change.

    def forget(self) -> None:
        """The reference has been cut."""
        self._whitened.clear()

    def reduced(self, audio: Audio, samplerate: float | None = None) -> Audio:
        """Mono at RATE."""
        mono = mixed(sane(audio)).astype(np.float32, copy=False)
        return np.asarray(soxr.resample(mono, samplerate or self._reference.samplerate, RATE, "MQ"))

    def search(self, heard: Audio, spans: list[tuple[int, int]], path: Audio | None) -> Peak | None:
        """The best position for `heard`, which is `whitened`. The likeliest span comes first."""
        template = heard if path is None else _without_phase(heard, path)
        parts = (self._sounding_part(*span, len(template)) for span in spans)
        best = None
        # Where the reference is mostly silence, several spans come down to the same part.
        for part in dict.fromkeys(filter(None, parts)):
            peak = self._peak(template, *part, either_sign=path is None)
            if not best or peak.height > BETTER * best.height:
                best = peak
        return best

    def _sounding_part(self, first: int, last: int, length: int) -> tuple[int, int] | None:
        """The samples at RATE that a template of this length meets, less silence at both ends."""
        start, stop = round(first / self._step) - length, round(last / self._step)
        sounding = [s for s in self._reference.pieces if start // RATE <= s <= stop // RATE]
        if not sounding or first >= last:
            return None
        return (
            max(start, sounding[0] * RATE - length),
            min(stop, (sounding[-1] + 1) * RATE + length),
        )

    def _peak(self, template: Audio, start: int, stop: int, either_sign: bool) -> Peak:
        seconds = range(start // RATE, stop // RATE + 1)
        played = np.concatenate([self._second(s) for s in seconds])[start % RATE :][: stop - start]
        correlation = _correlation(played, template)
        heights = np.abs(correlation) if either_sign else correlation
        best = int(heights.argmax())
        squares = correlation[max(best - CHANCE_SPAN, 0) : best + CHANCE_SPAN] ** 2
        middle = min(best, CHANCE_SPAN)
        # Sound that has rung for longer matches an earlier part of the reference.
        later = squares[:middle][::-1][PEAK_WIDTH:ROOM_SPAN].sum()
        earlier = squares[middle:][PEAK_WIDTH:ROOM_SPAN].sum()
        return Peak(
            position=(start + best + len(template)) * self._reference.samplerate / RATE,
            height=float(heights[best]),
            clarity=float(heights[best] / np.sqrt(squares.mean() + 1e-9)),
            ringing=float(10 * np.log10((later + 1e-9) / (earlier + 1e-9))),
        )

    def verify(self, heard: Audio, position: float, path: Audio) -> tuple[float, float]:
        """The exact position within a sample of RATE, and the correlation there, from 0 to 1."""
        length = len(heard) + 2
        start = round(position - (length - 1 + len(path)) * self._step)
        played = self._reference.read(start, start + round((length + len(path) + HOP) * self._step))
        if not played.any():
            return position, 0.0
        echo = _correlation(self.reduced(played), path[::-1])[1:]
        echo = whitened(padded(echo, length))
        size = _fast_size(length)
        product = fft.rfft(echo, size) * fft.rfft(heard, size).conj()
        lag = fft.irfft(product, 4 * size)[:9].argmax() / 4
        radians = np.arange(len(product)) * (2 * np.pi / size)
        turned = product * np.exp(1j * radians * lag)
        # One step of Newton's method goes on from the nearest quarter of a sample.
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


def _without_phase(heard: Audio, path: Audio) -> Audio:
    """Undoes the phase of the echo path, so that its reflections add up in one peak."""
    size = _fast_size(len(heard) + len(path))
    turns = np.exp(-1j * np.angle(fft.rfft(path, size)))
    return np.roll(fft.irfft(fft.rfft(heard, size) * turns, size), size - len(heard))


def _correlation(signal: Audio, template: Audio) -> Audio:
    """At each place where the template lies wholly within the signal."""
    size = _fast_size(len(signal))
    product = fft.rfft(signal, size) * fft.rfft(template.astype(np.float32), size).conj()
    return np.asarray(fft.irfft(product, size)[: len(signal) - len(template) + 1])


def _fast_size(least: int) -> int:
    """A length for which the FFT is fast."""
    return min(odd << ((least - 1) // odd).bit_length() for odd in (1, 3, 5, 9, 15, 25, 27))

"""Finds how far apart two recordings were started, from the echo in one of them.

As in the canceller's own delay search, whitened bands are correlated at every lag and held against
chance. Stretches of a few seconds add up in power, so that clock drift does not blur the peak.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..samples import Audio
from .reader import Cursor, Recording

MAX_OFFSET_SECONDS = 32  # 30 s, and a device's delay on top

_RATE, _WINDOW, _HOP = 8000, 256, 128
_BANDS = slice(10, 110, 3)  # 300 to 3,400 Hz; closer neighbours would only repeat each other
_FRAME_SECONDS = _HOP / _RATE
_REACH = round(MAX_OFFSET_SECONDS / _FRAME_SECONDS)
_STRETCH = 250  # frames: 4 s
_QUIET_SHARE = 0.03  # sound under this share of a band's mean power counts for less
_PRIOR = 100.0  # holds the score near 1 at lags where the recordings hardly overlap
_FOUND, _CERTAIN = 2.3, 6.0  # scores; unrelated voices stay under 2
_STRETCHES_NEEDED = 3  # so that one repeated phrase does not decide
_USUAL = slice(_REACH - 3, _REACH + round(1 / _FRAME_SECONDS))  # lags of recordings in step


@dataclass(frozen=True)
class Offset:
    seconds: float  # a sound lies this much later in the mic than in the reference
    echo_from: float  # seconds into the mic
    backwards: bool  # the room rings before the sound arrives, as if the files were swapped


def find(mic: Recording, reference: Recording) -> Offset | None:
    strength, chance = np.full((2, 2 * _REACH + 1), _PRIOR)
    peaks: list[tuple[int, int]] = []  # stretch and lag
    for stretch, (heard, played) in enumerate(_stretches(mic, reference)):
        if not (heard.any() and played.any()):
            continue
        own_strength = np.sum(np.abs(_correlation(heard, played)) ** 2, axis=1)
        own_chance = _correlation(np.abs(heard) ** 2, np.abs(played) ** 2).real.sum(axis=1)
        strength, chance = strength + own_strength, chance + own_chance
        own_score = (own_strength + _PRIOR) / (own_chance + _PRIOR)
        if own_score.max() > _FOUND:
            peaks.append((stretch, int(own_score.argmax())))
        if len(peaks) >= _STRETCHES_NEEDED and np.max(strength / chance) > _CERTAIN:
            break

    if np.max(strength / chance) < _FOUND:
        return None
    lag = int(np.argmax(np.where(strength > _FOUND * chance, strength - chance, 0)))
    # Music and prompts repeat. Among like peaks, believe that the recordings are in step.
    excess = np.maximum(strength / chance - 1, 0)
    if excess[_USUAL].max() > 0.5 * excess[lag]:
        lag = _USUAL.start + int(excess[_USUAL].argmax())
    around = np.pad(excess, 8)[lag : lag + 17]
    before, peak, after = around[7:10]
    fraction = (after - before) / (before + peak + after)
    first = next((stretch for stretch, own in peaks if abs(own - lag) <= 2), 0)
    return Offset(
        seconds=float((lag - _REACH + fraction) * _FRAME_SECONDS),
        echo_from=first * _STRETCH * _FRAME_SECONDS,
        backwards=bool(around[:6].sum() > 1.3 * around[11:].sum() + 0.02 * peak),
    )


def _stretches(mic: Recording, reference: Recording) -> Iterator[tuple[Audio, Audio]]:
    """Whitened frames of the mic, each with all of the reference that is within reach."""
    heard, played = Cursor(mic.mono(_RATE)), Cursor(reference.mono(_RATE))
    around = np.pad(_spectra(played.take(_REACH * _HOP)), ((_REACH + _STRETCH, 0), (0, 0)))
    while len(audio := heard.take_rest(_STRETCH * _HOP)):
        around = np.concatenate([around[_STRETCH:], _spectra(played.take(_STRETCH * _HOP))])
        frames = _spectra(np.pad(audio, (0, _STRETCH * _HOP - len(audio))))
        yield _whitened(frames), _whitened(around)


def _spectra(audio: Audio) -> Audio:
    frames = sliding_window_view(np.pad(audio, (0, _WINDOW - _HOP)), _WINDOW)[::_HOP]
    return np.fft.rfft(frames * np.hanning(_WINDOW))[:, _BANDS]


def _whitened(frames: Audio) -> Audio:
    power = np.abs(frames) ** 2
    return np.asarray(frames / np.sqrt(power + _QUIET_SHARE * power.mean(axis=0) + 1e-20))


def _correlation(heard: Audio, played: Audio) -> Audio:
    """Each band's, for lags from -_REACH to _REACH."""
    size = 4320  # a fast FFT length, just above that of `played`
    product = np.fft.fft(played, size, axis=0) * np.fft.fft(heard, size, axis=0).conj()
    return np.fft.ifft(product, axis=0)[2 * _REACH :: -1]

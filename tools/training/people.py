"""What people do besides reading aloud. All of it must be kept."""

from collections.abc import Callable

import numpy as np
import soxr
from scipy import ndimage
from scipy.signal import istft, lfilter, stft

from echocancel.samples import Audio

from .corpus import RATE
from .dice import FRAMES, Dice, add_at, at_level, faded


def _phrases(dice: Dice, make: Callable[[], Audio], pause_seconds: float = 1.0) -> Audio:
    out, start = np.zeros(FRAMES, np.float32), dice.frames(0.3, 7)
    while start < FRAMES:
        phrase = make().astype(np.float32)
        add_at(out, start, faded(phrase, dice.frames(0.005, 0.04)) * dice.gain(-3, 3))
        start += len(phrase) + round(dice.rng.exponential(pause_seconds) * RATE)
    return out


def performance(dice: Dice, recording: Audio, octaves: float) -> Audio:
    """A recording, up to so far from its own pitch."""
    speed = 2 ** dice.between(-octaves, octaves)
    return _phrases(
        dice,
        lambda: soxr.resample(
            dice.excerpt(recording, dice.frames(1.5, 8)), RATE * speed, RATE, "MQ"
        ),
    )


def tune(dice: Dice) -> Audio:
    """Anything from a whistle to a reed."""
    pitch, whistle = dice.spread(130, 1400), dice.chance(0.3)
    pitch *= dice.between(1, 3) if whistle else 1
    strengths = np.arange(1, 25) ** -(dice.between(4, 8) if whistle else dice.between(0.3, 3))
    amplitudes = strengths * 10 ** (dice.rng.normal(0, dice.between(2, 9), len(strengths)) / 20)
    vibrato, glide = dice.between(0, 0.025) * dice.chance(0.7), dice.spread(0.002, 0.05)

    def phrase() -> Audio:
        length, held = dice.frames(1.5, 8), round(dice.spread(0.12, 6) * RATE)
        notes = np.repeat(dice.rng.integers(-6, 7, length // held + 1), held)[:length] / 12
        notes = notes[0] + lfilter([glide], [1, glide - 1], notes - notes[0])
        shake = np.sin(np.arange(length) * (2 * np.pi * dice.between(4, 7) / RATE))
        hertz = pitch * 2**notes * (1 + vibrato * shake)
        cycle = np.fft.irfft(np.pad(amplitudes[: int(7800 / hertz.max())], (1, 0)), 8192)
        sound = cycle[(np.cumsum(hertz) * (8192 / RATE)).astype(int) % 8192]
        sound += sound.std() * dice.gain(-60, -25) * dice.hiss(length)  # breath
        return sound * np.exp(dice.between(0, 0.4) * dice.wander(3)[:length])

    return _phrases(dice, phrase)


def held_whistle(dice: Dice) -> Audio:
    """One pure note for seconds. Only its unsteadiness tells it from an appliance."""
    pitch = dice.spread(700, 3400)

    def phrase() -> Audio:
        length = dice.frames(2, 10)
        seconds = np.arange(length) / RATE
        vibrato = dice.between(0.002, 0.02) * np.sin(2 * np.pi * dice.between(4, 7) * seconds)
        unsteadiness = dice.spread(0.0005, 0.01) * dice.wander(dice.spread(1, 8))[:length]
        hertz = pitch * dice.spread(0.85, 1.18) * (1 + vibrato * dice.chance(0.7) + unsteadiness)
        phase = 2 * np.pi * np.cumsum(hertz) / RATE
        sound = np.sin(phase) + dice.gain(-70, -25) * np.sin(2 * phase)
        sound += dice.gain(-80, -30) * dice.hiss(length)
        return sound * np.exp(dice.between(0, 0.3) * dice.wander(2)[:length])

    return _phrases(dice, phrase)


def whispered(dice: Dice, speech: Audio) -> Audio:
    """Noise with the same formants, and little bass."""
    hertz, _, spectra = stft(speech, RATE, nperseg=256)
    envelope = np.sqrt(ndimage.uniform_filter1d(np.abs(spectra) ** 2, 5, axis=0).clip(0))
    envelope *= (hertz / (hertz + dice.between(600, 2500)))[:, None] ** 1.5
    return istft(envelope * stft(dice.hiss(), nperseg=256)[2])[1][:FRAMES].astype(np.float32)


def laughter(dice: Dice, talker: Audio) -> Audio:
    """One vowel, raised and breathy, about five times a second."""

    def bout() -> Audio:
        vowel = max((dice.excerpt(talker, RATE // 4) for _ in range(5)), key=np.std)
        speed, period, bursts = dice.between(1.1, 1.7), dice.frames(0.15, 0.25), []
        for n in range(dice.rng.integers(3, 10)):
            voiced = at_level(
                soxr.resample(vowel, RATE * speed * 0.97**n, RATE, "MQ")[: period // 2], 0
            )
            burst = np.pad(faded(voiced, 200), (period - len(voiced), 0))
            bursts.append(0.88**n * (burst + dice.gain(-25, -10) * faded(dice.hiss(period), 800)))
        return np.concatenate(bursts)

    return _phrases(dice, bout, 2.0)


def coughs(dice: Dice, recordings: list[Audio]) -> Audio:
    out = np.zeros(FRAMES, np.float32)
    for _ in range(dice.rng.integers(1, 4)):
        add_at(out, dice.moment(), at_level(faded(dice.pick(recordings)[: 3 * RATE], 80), 0))
    return out

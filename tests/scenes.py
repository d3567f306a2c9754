"""Calls with a known echo path, made from the project's own speech."""

import functools

import numpy as np
import soxr
from scipy.signal import fftconvolve

from echocancel import EchoCanceller, simulate

RATE = 16000


@functools.cache
def speech(name="far", seconds=12, rate=RATE):
    audio = np.resize(simulate.builtin_speech(name, rate), int(seconds * rate))
    audio = simulate.at_level(audio, -26)
    audio.flags.writeable = False
    return audio


def unrepeated(seconds):
    """Speech in which no stretch comes twice: each turn is at another speed."""
    one = simulate.at_level(simulate.builtin_speech("far", RATE), -26)
    turns = [soxr.resample(one, RATE, RATE * (0.8 + 0.04 * n)) for n in range(12)]
    return np.concatenate(turns)[: seconds * RATE]


def without(signal, start, seconds):
    return np.delete(signal, slice(round(start * RATE), round((start + seconds) * RATE)))


def sine(hertz, rate, seconds=0.5):
    return np.sin(2 * np.pi * hertz * np.arange(int(seconds * rate)) / rate).astype("f4")


def later(signal, seconds, rate=RATE):
    return np.pad(signal, (round(seconds * rate), 0))[: len(signal)]


def echo_of(reference, delay=0.03, seed=0, rate=RATE):
    room = simulate.builtin_room(rate, 200, seed)
    return later(fftconvolve(reference, room)[: len(reference)], delay, rate)


def noise(count, dbfs=-75, seed=1):
    return 10 ** (dbfs / 20) * np.random.default_rng(seed).standard_normal(count)


def heard(reference, *args, **options):
    return echo_of(reference, *args, **options) + noise(len(reference))


def switch(before, after, seconds):
    return np.where(np.arange(len(before)) < seconds * RATE, before, after)


def ratio_db(signal, other, start=0, end=None, rate=RATE):
    span = slice(int(start * rate), None if end is None else int(end * rate))
    energies = [np.sum(np.square(s[span], dtype=float)) + 1e-30 for s in (signal, other)]
    return 10 * np.log10(energies[0] / energies[1])


def stats_over_time(mic, reference, seconds=0.1, **options):
    canceller, step, history = EchoCanceller(RATE, **options), int(seconds * RATE), []
    for start in range(0, len(mic), step):
        canceller.process(mic[start : start + step], reference[start : start + step])
        history.append(canceller.stats)
    return history

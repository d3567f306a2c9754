"""People at one table, each with a microphone that also hears the others."""

import functools

import numpy as np
import soxr
from scipy.signal import fftconvolve

from echocancel import simulate

from .scenes import RATE, later, noise, ratio_db, speech

TURN = 4  # In seconds.


def voices(people):
    """Each talks alone, then the first two at once, and then each alone again."""
    third = soxr.resample(speech("near", 12), RATE, 1.3 * RATE)
    talkers = [speech("far", 12), speech("near", 12), third][:people]
    tracks = np.zeros((people, 2 * people + 1, TURN * RATE))
    for n, talker in enumerate(talkers):
        parts = talker[: 3 * TURN * RATE].reshape(3, -1)
        tracks[n, [n, people + 1 + n]] = parts[:2]
        tracks[n, people] = parts[2] * (n < 2)
    return tracks.reshape(people, -1)


def across_the_table(voice, decibels, seed):
    room = simulate.builtin_room(RATE, 300, seed)
    room[RATE // 1000] /= 2  # At that distance the room is louder than the direct sound.
    heard = fftconvolve(voice, room / np.linalg.norm(room))[: len(voice)]
    return 10 ** (decibels / 20) * later(heard, 0.003 + 0.001 * (seed % 3))


@functools.cache
def mics(people=2, bleed_db=-15):
    own = voices(people)
    return [
        own[n]
        + noise(own.shape[1], -82, seed=n)
        + sum(across_the_table(own[m], bleed_db, 3 * n + m) for m in range(people) if m != n)
        for n in range(people)
    ]


def turns_of(person, people, signal):
    starts = (TURN * RATE * turn for turn in (person, people + 1 + person))
    return np.concatenate([signal[start + RATE : start + TURN * RATE] for start in starts])


def removed_db(person, people, mic, out):
    return ratio_db(turns_of(person, people, mic), turns_of(person, people, out))

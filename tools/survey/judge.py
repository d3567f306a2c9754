"""Counts the bad seconds of a call, from its known parts."""

from typing import NamedTuple

import numpy as np

from echocancel.samples import Audio

from .calls import SECONDS, Call
from .material import RATE

LEAST_ERLE_DB = 15
LOUD_ECHO_DB = 25  # Over the noise. Of a fainter echo, no canceller could be seen to remove enough.
MOST_LOSS_DB = 6
SPEAKING_SHARE = 0.2  # A second with less of the loudest second's voice holds only a word's edge.
HANGOVER_SECONDS = 1.5  # The flag may stay up for so long after a voice.
FLAGS_PER_SECOND = 100
FALSE_FLAGS = 10  # So many in a second would stop an agent.


class BadSeconds(NamedTuple):
    """How many of a call's seconds are bad in each way."""

    leak: int  # Only echo is in the room, and too little of it is taken away.
    lost: int  # A person speaks, and too much of that is taken away.
    false: int  # `near_active` is up, though nobody has spoken lately.


def judge(call: Call, out: Audio, flags: Audio) -> BadSeconds:
    """`flags` holds `near_active` for each 10 ms, or nothing for a canceller that has none."""
    near_bands, out_bands = _bands(call.near), _bands(out)
    echo, noise = _bands(call.echo).sum(axis=1), _bands(call.noise).sum(axis=1)
    near, left = near_bands.sum(axis=1), out_bands.sum(axis=1)
    echo_alone = (near < noise) & (echo > _ratio(LOUD_ECHO_DB) * noise)
    leak = echo_alone & (left * _ratio(LEAST_ERLE_DB) > echo)
    kept = np.minimum(out_bands, near_bands).sum(axis=1)
    lost = (near > SPEAKING_SHARE * near.max()) & (kept * _ratio(MOST_LOSS_DB) < near)
    return BadSeconds(int(leak.sum()), int(lost.sum()), _false_seconds(call, flags))


def _false_seconds(call: Call, flags: Audio) -> int:
    if not len(flags):
        return 0
    near = np.mean(call.near.reshape(SECONDS * FLAGS_PER_SECOND, -1) ** 2, axis=1)
    sounding = near > 1e-5 * near.max()
    hangover = np.ones(round(HANGOVER_SECONDS * FLAGS_PER_SECOND))
    lately = np.convolve(sounding, hangover)[: len(near)] > 0
    false = flags[: len(near)] & ~lately
    return int(np.sum(false.reshape(SECONDS, -1).sum(axis=1) >= FALSE_FLAGS))


def _bands(sound: Audio) -> Audio:
    """[second, patch]: the power in each 20 ms of each band above 200 Hz."""
    size = RATE // 50
    spectra = np.fft.rfft(sound.reshape(-1, size) * np.hanning(size))[:, 200 * size // RATE :]
    return (np.abs(spectra) ** 2).reshape(SECONDS, -1)


def _ratio(decibels: float) -> float:
    return 10 ** (decibels / 10)

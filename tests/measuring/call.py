"""A known call: the far end alone to 8 s, both from 10 s, and the near end alone from 15."""

import numpy as np

from ..scenes import RATE, echo_of, noise, speech

TIME = np.arange(21 * RATE) / RATE
PLAYS = (TIME < 8) | ((TIME >= 10) & (TIME < 15))
FAR = speech(seconds=21) * PLAYS
ECHO = 0.5 * echo_of(FAR, 0.06)
NEAR = np.roll(speech("near", 21), 10 * RATE) * ((TIME >= 10) & (TIME < 19.5))
NOISE = noise(len(FAR), -85)
MIC = ECHO + NEAR + NOISE


def with_less_echo(decibels):
    return ECHO * 10 ** (-decibels / 20) + NEAR + NOISE

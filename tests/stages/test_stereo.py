"""Two loudspeakers, each with an echo path of its own."""

import numpy as np
import pytest

from echocancel import EchoCanceller, cancel
from echocancel.options import SUBBAND_ALGORITHMS

from ..scenes import RATE, echo_of, heard, ratio_db, speech

LEFT, RIGHT = speech(seconds=16), speech("near", 16)
VOICES = np.column_stack([LEFT, RIGHT])


def room(stereo):
    return heard(stereo[:, 0]) + echo_of(stereo[:, 1], 0.031, seed=4)


@pytest.mark.parametrize("algorithm", SUBBAND_ALGORITHMS)
def test_a_voice_in_each_loudspeaker_is_cancelled(algorithm):
    out = cancel(mic := room(VOICES), VOICES, RATE, mode="linear", algorithm=algorithm)
    assert ratio_db(mic, out, 10) > (15 if algorithm == "ap2" else 22)


def test_equal_channels_give_what_mono_does():
    mic = heard(LEFT)
    np.testing.assert_array_equal(
        cancel(mic, np.column_stack([LEFT, LEFT]), RATE), cancel(mic, LEFT, RATE)
    )


def test_more_channels_are_mixed():
    mic, surround = heard(LEFT), np.column_stack([4 * LEFT, *[0 * LEFT] * 3])
    np.testing.assert_array_equal(cancel(mic, surround, RATE), cancel(mic, LEFT, RATE))


def test_both_paths_outlast_a_spell_of_mono():
    played = [VOICES, LEFT[: 6 * RATE], VOICES[: 3 * RATE]]
    both = np.concatenate([p if p.ndim == 2 else np.column_stack([p, p]) for p in played])
    mics = np.split(room(both), np.cumsum([len(p) for p in played[:-1]]))
    canceller = EchoCanceller(RATE, mode="linear")
    outs = list(map(canceller.process, mics, played))
    for mic, out in zip(mics[1:], outs[1:], strict=True):
        assert ratio_db(mic, out, 0.1, 2) > 22


def test_channels_in_opposite_phase_are_cancelled():
    mic = room(played := np.column_stack([LEFT, -LEFT]))
    assert ratio_db(mic, cancel(mic, played, RATE, mode="linear"), 10) > 22

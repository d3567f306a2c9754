"""What the network sees, and that its weights were made for that."""

import numpy as np
import pytest

from echocancel import EchoCancelError
from echocancel.options import Options
from echocancel.stages.channel import SubbandChannel
from echocancel.stages.suppression import features, leftover, network
from echocancel.stages.verdict.states import State

from ..scenes import RATE, echo_of, heard, later, noise, speech, switch

FAR = speech(seconds=6).astype("f4")


def features_of(mic, channel):
    seen = []
    for blocks in zip(mic.astype("f4").reshape(-1, 160), FAR.reshape(-1, 160), strict=True):
        channel.process(*blocks)
        seen.append(channel.state.suppressor.features.values.copy())
    return np.array(seen)


def test_retuning_the_verdict_leaves_the_features_alone():
    mic = switch(heard(FAR), noise(len(FAR)), 3) + later(speech("near", 6), 4)
    retuned = SubbandChannel(RATE, Options())
    retuned.state.verdict.tables.timeout[[State.ECHO, State.FADED]] *= 3
    retuned.state.verdict.tables.suppress[:] = 0
    usual = features_of(mic, SubbandChannel(RATE, Options()))
    np.testing.assert_array_equal(features_of(mic, retuned), usual)


@pytest.mark.parametrize("stamp", [{}, {network.VERSION_KEY: features.VERSION + 1}])
def test_weights_for_other_features_are_refused(tmp_path, stamp):
    np.savez(tmp_path / "weights.npz", **network.matrices(), **stamp)
    with pytest.raises(EchoCancelError, match="Train it again"):
        network.matrices(tmp_path / "weights.npz")


@pytest.mark.parametrize("seconds", [0.45, 0.75])
def test_the_leftover_finds_a_late_echo_that_no_filter_fits(seconds):
    mangled = 0.3 * echo_of(FAR * np.sign(noise(len(FAR) // 80, seed=5)).repeat(80), 0.03 + seconds)
    features_of(heard(FAR) + mangled, channel := SubbandChannel(RATE, Options()))
    shape = channel.state.suppressor.features.leftover.shape
    assert shape[3:].argmax() + 3 == pytest.approx(100 * seconds / leftover.STEPS_PER_TAP, abs=1.5)

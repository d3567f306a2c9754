import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from echocancel import EchoCanceller, InputError, PairedCanceller, cancel

from .cli.running import MIC, REFERENCE, figures
from .scenes import RATE, echo_of, heard, later, noise, ratio_db, speech

FAR = speech()


@given(rate=st.integers(8000, 192_000) | st.sampled_from([8000, 11025, 44100, 48000]))
def test_with_no_echo_the_mic_passes_within_10_ms_as_it_does_within_20(rate):
    assert PairedCanceller(rate, low_latency=True).latency_samples <= rate / 100
    mic = noise(rate // 4, -20)
    quick, usual = (cancel(mic, 0 * mic, rate, low_latency=low) for low in (True, False))
    np.testing.assert_allclose(quick, usual, atol=1e-5)


@given(cuts=st.lists(st.integers(0, RATE), max_size=9).map(sorted))
def test_any_cut_gives_the_same_bits(cuts):
    mic, far = heard(FAR)[:RATE], FAR[:RATE]
    whole, cut = (EchoCanceller(RATE, low_latency=True) for _ in range(2))
    out = np.concatenate(list(map(cut.process, np.split(mic, cuts), np.split(far, cuts))))
    np.testing.assert_array_equal(out, whole.process(mic, far))


def test_the_echo_goes_the_voice_stays_and_the_noise_keeps_its_level():
    room, near = noise(len(FAR), -55), later(speech("near"), 7)
    out = cancel(echo_of(FAR) + room + near, FAR, RATE, low_latency=True)
    assert 0 < ratio_db(room, out, 3, 6.9) < 8
    assert ratio_db(near, out - near, 7.3) > 12


def test_the_commands_take_it_and_a_wrong_value_is_refused(tmp_path):
    assert (
        figures("process", MIC, REFERENCE, "--low-latency", "-o", tmp_path / "a.wav")["erle_db"]
        > 30
    )
    with pytest.raises(InputError, match="low_latency must be True or False"):
        EchoCanceller(RATE, low_latency="yes")

"""The locator, on a stretch whose place is known."""

import numpy as np
import pytest

from echocancel.pairing.locating.finder import Finder

from ..scenes import echo_of, speech


def found(rate, end, change):
    far, finder = speech(seconds=4, rate=rate), Finder(rate, 4)
    finder.append(far)
    peak = finder.find(change(far)[end - rate // 2 : end], [(0, len(far))])
    return peak, finder.exact_likeness()


@pytest.mark.parametrize("rate", [8000, 16000, 44100, 48000])
@pytest.mark.parametrize("frames", range(7))
def test_a_copy_is_found_and_is_wholly_like_wherever_it_lies(rate, frames):
    peak, likeness = found(rate, 2 * rate + frames, np.copy)
    assert peak.position == pytest.approx(2 * rate + frames, abs=rate / 4000)
    assert likeness > 0.98


def test_an_echo_is_found_but_is_no_copy():
    peak, likeness = found(16000, 32000, echo_of)
    assert peak.position == pytest.approx(32000 - 480, abs=48)
    assert peak.ringing > 1
    assert likeness < 0.9

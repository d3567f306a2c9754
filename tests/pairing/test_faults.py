"""A reference that is of no use is named, and one that merely has no echo is not."""

import re

import numpy as np
import pytest
import soxr

from echocancel import PairedCanceller

from ..scenes import RATE, heard, noise, ratio_db, speech

BLOCK = 320


def run(mic, reference, late=0.0, rate=RATE, pace=None, **options):
    """Each 20 ms of the reference are pushed `late` seconds after they start to play."""
    paired, out, size = PairedCanceller(RATE, **options), [], (pace or rate) // 50
    for number, block in enumerate(mic.reshape(-1, BLOCK)):
        if (first := (number - round(50 * late)) * size) >= 0:
            paired.push_reference(reference[first : first + size], rate)
        out.append(paired.process_mic(block))
    return paired, np.concatenate([*out, paired.flush()])[paired.latency_samples :]


def in_turns(seconds):
    """The far end talks for 7 s, and then the near end for 4."""
    turn = np.arange(seconds * RATE) % (11 * RATE) < 7 * RATE
    return speech("far", seconds) * turn, speech("near", seconds) * ~turn


@pytest.mark.parametrize("late", [0.1, 0.3, 0.6])
def test_a_late_reference_draws_one_warning_with_a_holdback_that_works(late, caplog):
    mic = heard(far := speech(seconds=10))
    paired, out = run(mic, far, late)
    assert ratio_db(mic, out, 5) < 10
    assert paired.stats.reference_late_ms == pytest.approx(1000 * late - 30, abs=25)
    (said,) = caplog.messages
    caplog.clear()
    paired, out = run(mic, far, late, holdback_ms=int(re.search(r"holdback_ms=(\d+)", said)[1]))
    assert ratio_db(mic, out, 5, 9) > 35
    assert paired.stats.reference_late_ms == 0
    assert not caplog.messages


def test_no_holdback_is_advised_that_could_not_help(caplog):
    run(heard(far := speech(seconds=10)), far, late=1.1)
    (said,) = caplog.messages
    assert "more than a hold-back can make up for" in said


def test_lateness_lapses_once_the_reference_is_on_time():
    mic = heard(far := speech(seconds=60))
    paired, _ = run(mic[: 6 * RATE], far, late=0.2)
    assert paired.stats.reference_late_ms > 0
    for block, played in zip(np.split(mic, 1500), np.split(far, 1500), strict=True):
        paired.push_reference(played)
        paired.process_mic(block)
    assert paired.stats.reference_late_ms == 0
    assert paired.stats.erle_db > 30


@pytest.mark.parametrize("fault", ["rate", "stereo as mono", "bytes swapped"])
def test_a_reference_in_the_wrong_format_draws_one_warning(fault, caplog):
    far, _ = in_turns(44)
    if fault == "rate":
        run(heard(far), soxr.resample(far, RATE, 24000), rate=22050, pace=24000)
    elif fault == "stereo as mono":
        run(heard(far), np.repeat(far, 2), pace=2 * RATE)
    else:
        run(heard(far), np.rint(32767 * far).astype("i2").byteswap())
    (said,) = caplog.messages
    assert "samplerate, channels and sample format" in said


@pytest.mark.parametrize("monitored", [False, True])
@pytest.mark.parametrize("user", ["silent", "in turns", "all the time", "alone"])
def test_a_headset_draws_no_warning(user, monitored, caplog):
    far, near = in_turns(55)
    if user == "alone":
        far, near = 0 * far, far
    near = {"silent": 0 * near, "all the time": speech("near", 55)}.get(user, near)
    mic = near + noise(len(near))
    run(mic, far + monitored * np.roll(mic, 800))
    assert not caplog.messages

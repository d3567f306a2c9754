"""The stages that find and follow the echo path. Each test names its stage."""

import numpy as np
import pytest
import soxr

from echocancel import EchoCanceller, cancel

from ..scenes import RATE, echo_of, heard, later, noise, ratio_db, speech, stats_over_time, switch

FAR = speech()
ECHO, HISS = echo_of(FAR), noise(len(FAR))
NEAR = later(speech("near"), 6)


def linear(mic, reference=FAR):
    return cancel(mic, reference, RATE, mode="linear")


def linear_erle(mic, start, end=None, reference=FAR):
    return ratio_db(mic, linear(mic, reference), start, end)


def test_filter_converges_fast_and_deep():
    assert linear_erle(ECHO + HISS, 0, 2) > 14
    assert linear_erle(ECHO + HISS, 6) > 31


@pytest.mark.parametrize(("mic_gain", "reference_gain"), [(1e-3, 1e-3), (1, 0.03), (0.03, 3)])
def test_filter_works_at_any_level(mic_gain, reference_gain):
    assert linear_erle(mic_gain * (ECHO + HISS), 6, reference=reference_gain * FAR) > 28


def test_filter_holds_through_double_talk():
    assert ratio_db(ECHO, linear(ECHO + HISS + NEAR) - linear(NEAR, 0 * FAR), 6) > 22


def test_filter_is_kept_while_the_mic_is_muted():
    mic = switch(ECHO + HISS, switch(0 * FAR, ECHO + HISS, 8), 6)
    assert linear_erle(mic, 8.05, 9) > 17


def test_filter_is_as_quick_after_a_long_silence():
    canceller, mic = EchoCanceller(RATE, mode="linear"), ECHO + HISS
    canceller.process(noise(300 * RATE), np.zeros(300 * RATE))
    out = canceller.process(mic, FAR)[canceller.latency_samples :]
    assert ratio_db(mic, out, 0, 2) > linear_erle(mic, 0, 2) - 2


@pytest.mark.parametrize("seconds", [0, 0.002, 0.3, 1.0])
def test_delay_is_found(seconds):
    mic = heard(FAR, seconds)
    assert stats_over_time(mic, FAR, 3)[0].delay_ms == pytest.approx(1000 * seconds + 1, abs=3)
    assert linear_erle(mic, 6) > 28


@pytest.mark.parametrize(("before", "after"), [(0.03, 0.1533), (0.4, 0.0871)])
def test_delay_is_followed_when_it_jumps(before, after):
    assert linear_erle(switch(heard(FAR, before), heard(FAR, after), 6), 7.5, 10) > 17


@pytest.mark.parametrize("ppm", [-300, 0, 100, 300])
def test_drift_is_measured_and_corrected(ppm):
    mic = np.resize(soxr.resample(ECHO, RATE, RATE * (1 + ppm * 1e-6), "VHQ"), len(FAR)) + HISS
    assert stats_over_time(mic, FAR, 11)[0].drift_ppm == pytest.approx(ppm, abs=10)
    assert linear_erle(mic, 7, 11.5) > 27


@pytest.mark.parametrize("changed", [3 * ECHO, -np.roll(ECHO, 2)], ids=["louder", "flipped"])
def test_leak_rescales_the_path_at_once(changed):
    assert linear_erle(switch(ECHO, changed, 6) + HISS, 6.1, 7) > 17


def test_mismatch_lets_a_new_path_be_learned():
    mic = switch(ECHO, ECHO + 0.5 * echo_of(FAR, 0.045, seed=5), 6) + HISS
    assert linear_erle(mic, 8, 10) > 21


def test_verdict_notices_an_unmuted_loudspeaker():
    mic = switch(0 * ECHO, ECHO, 6) + HISS
    history = stats_over_time(mic, FAR, 1)
    assert [stats.echo_detected for stats in history] == [False] * 6 + [True] * 6
    assert linear_erle(mic, 7, 10) > 18


def test_verdict_lets_go_when_headphones_are_plugged_in():
    far = speech(seconds=30)
    assert not stats_over_time(switch(heard(far), noise(len(far)), 4), far, 30)[0].echo_detected


def test_intake_removes_an_offset():
    assert ratio_db(ECHO, linear(ECHO + HISS + 0.2, FAR - 0.1), 6) > 29


def test_guard_keeps_the_output_from_outgrowing_the_mic():
    """A path that was learned from a ringback is far off when the ringing stops."""
    time = np.arange(len(FAR)) / RATE
    ringing = np.convolve(time % 3 < 1.2, np.hanning(160) / 80)[: len(FAR)]
    far = switch(0.1 * ringing * np.sin(2 * np.pi * 425 * time), FAR, 6)
    for delay in (0.1, 0.25, 0.4):
        mic = heard(far, delay)
        before, after = (np.sum(s.reshape(-1, 1600) ** 2, axis=1) for s in (mic, linear(mic, far)))
        assert np.all(after < 4 * before)


def test_delay_stays_on_the_first_of_two_like_loudspeakers():
    mic = ECHO + echo_of(FAR, 0.35, seed=3) + HISS
    delays = [stats.delay_ms for stats in stats_over_time(mic, FAR)[20:]]
    assert delays == pytest.approx([31] * len(delays), abs=4)
    assert linear_erle(mic, 8) > 20


def test_short_gaps_in_the_reference_cost_little():
    gaps = np.arange(len(FAR)) % (3 * RATE) < 0.06 * RATE
    assert ratio_db(ECHO, cancel(ECHO + HISS, FAR * ~gaps, RATE), 2) > 12
    assert linear_erle(ECHO + HISS, 9.5, 11.5, reference=FAR * ~gaps) > 24

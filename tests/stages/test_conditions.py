"""What happens in real calls, and has made an agent hear itself."""

import numpy as np
import pytest
from scipy.signal import fftconvolve

from echocancel import cancel

from ..scenes import RATE, echo_of, heard, later, noise, ratio_db, speech, stats_over_time, switch

FAR = speech(seconds=18)
SECONDS = np.arange(len(FAR)) / RATE


def flagged(mic, reference):
    """The share of the time for which `near_active` is true."""
    return np.mean([stats.near_active for stats in stats_over_time(mic, reference, 0.02)])


def muted(signal, start=7, end=13):
    return switch(signal, switch(0 * signal, signal, end), start)


@pytest.mark.parametrize(
    "mic",
    [heard(muted(FAR)), muted(heard(FAR)), muted(heard(FAR)) + noise(len(FAR), -90, seed=2)],
    ids=["loudspeaker", "mic to zeros", "mic to its own hiss"],
)
def test_the_path_outlasts_a_mute(mic):
    assert ratio_db(mic, cancel(mic, FAR, RATE, mode="linear"), 13.1, 15) > 20
    assert ratio_db(mic, cancel(mic, FAR, RATE), 13, 15) > 20
    assert not flagged(mic, FAR)


@pytest.mark.parametrize(("start", "end"), [(0, 0.1), (3, 6)])
def test_the_noise_after_zeros_from_the_mic_is_no_voice(start, end):
    assert not flagged(muted(noise(len(FAR), -60), start, end), 0 * FAR)


def test_chimes_are_cancelled_as_the_first_sound():
    since = (SECONDS - 1) % 5
    partials = np.sin(2 * np.pi * 660 * SECONDS) + 0.4 * np.sin(2 * np.pi * 1650 * SECONDS)
    chimes = 0.2 * partials * np.exp(-since / 0.1) * np.minimum(since / 0.004, 1) * (SECONDS > 1)
    out = cancel(mic := heard(chimes, 0.08), chimes, RATE)
    assert min(ratio_db(mic, out, start, start + 1) for start in (1, 6, 11)) > 20


def test_a_timer_is_no_voice():
    beeps = 0.15 * np.sin(2 * np.pi * 1200 * SECONDS) * np.clip(30 * np.sin(8 * SECONDS), 0, 1)
    assert flagged(heard(beeps, 0.08), beeps) < 0.02


@pytest.mark.parametrize("delay", [0.1, 0.25, 0.35])
def test_a_greeting_is_covered_from_its_first_syllable(delay):
    far = later(FAR, 1)[: 5 * RATE]
    out = cancel(mic := heard(far, delay), far, RATE)
    assert ratio_db(mic, out, 1, 1.7 + delay) > 30
    assert not flagged(mic, far)


def test_a_room_that_rings_for_a_second_needs_no_option():
    ringing = noise(RATE, 0, seed=3) * 1e-3 ** SECONDS[:RATE]
    mic = (
        echo_of(FAR) + later(fftconvolve(FAR, ringing / np.linalg.norm(ringing)), 0.03)[: len(FAR)]
    )
    mic += noise(len(FAR))
    assert ratio_db(mic, cancel(mic, FAR, RATE), 6) > 30
    assert flagged(mic, FAR) < 0.02


def test_a_voice_is_kept_once_headphones_are_plugged_in():
    near = later(speech("near", 18), 8)
    out = cancel(switch(echo_of(FAR), 0 * FAR, 6) + near + noise(len(FAR)), FAR, RATE)
    assert ratio_db(near, out - cancel(near, 0 * FAR, RATE), 8) > 15


@pytest.mark.parametrize("hertz", [425, 440, 1000])
def test_a_held_tone_does_not_switch_the_cancelling_off(hertz):
    far = switch(FAR, switch(0.2 * np.sin(2 * np.pi * hertz * SECONDS), FAR, 13), 3)
    out = cancel(mic := heard(far), far, RATE)
    assert ratio_db(mic, out, 13.5) > 25

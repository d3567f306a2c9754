"""The stages that remove what the filter leaves, and must leave the room's own sound alone."""

import numpy as np
import pytest
from scipy.signal import butter, fftconvolve, sosfilt

from echocancel import cancel

from ..scenes import RATE, echo_of, heard, later, noise, ratio_db, speech, stats_over_time, switch

FAR, VOICE = speech(), speech("near")
ECHO, HISS = echo_of(FAR), noise(len(FAR))
TONE = 0.1 * np.sin(2 * np.pi * 440 * np.arange(len(FAR)) / RATE)


def full(mic, reference=FAR):
    return cancel(mic, reference, RATE)


def test_suppressor_removes_echo_down_to_the_noise_from_the_start():
    out = full(ECHO + HISS)
    assert ratio_db(ECHO, out, 0, 2) > 25
    assert ratio_db(ECHO, out, 4) > 42


def test_suppressor_hides_a_path_change():
    mic = switch(ECHO, echo_of(FAR, 0.033, seed=3), 6) + HISS
    assert ratio_db(mic, full(mic), 6, 8) > 20


def test_suppressor_covers_an_overdriven_loudspeaker():
    mic = heard(np.tanh(10 * FAR) / 10)
    assert ratio_db(mic, cancel(mic, FAR, RATE, mode="linear"), 6) < 22
    assert ratio_db(mic, full(mic), 6) > 35


def test_suppressor_covers_a_clipping_microphone():
    mic = np.clip(10 * (ECHO + HISS), -1, 1)
    assert ratio_db(mic, full(mic), 6) > 30


def test_suppressor_covers_echo_that_no_filter_can_model():
    mic = ECHO * np.repeat(np.random.default_rng(0).lognormal(0, 1, 400), 480) / 3 + HISS
    assert ratio_db(mic, full(mic), 6) > 20


def test_suppressor_covers_echo_that_a_device_has_mangled():
    far = speech(seconds=16) * (np.arange(16 * RATE) % RATE < 0.6 * RATE)
    scrambled = 3 * np.abs(echo_of(far)) * noise(len(far), 0, seed=4)
    mic = scrambled + heard(far)
    assert ratio_db(mic, full(mic, far), 3) > 30


def test_suppressor_covers_bursts_in_which_the_filter_does_not_fit():
    bursts = np.where(np.arange(24 * RATE) % (4 * RATE) < RATE, 1, 0.1)
    erle = []
    for seed, talker in enumerate(["far", "near"] * 2):
        far = np.roll(speech(talker, 24), seed * 11111)
        echo = echo_of(far, seed=seed)
        mic = bursts * (0.7 * echo + np.abs(echo) * noise(len(far), 0, seed=4)) + noise(len(far))
        erle.append(ratio_db(mic, full(mic, far), 8))
    assert np.mean(erle) > 28


@pytest.mark.parametrize("delay", [0.03, 0.4, 1.0])
def test_near_active_never_takes_the_first_echo_for_a_voice(delay):
    far = later(FAR, 2)
    assert not any(stats.near_active for stats in stats_over_time(heard(far, delay), far, 0.02))


def test_a_voice_survives_double_talk():
    near = later(VOICE, 6)
    assert ratio_db(near, full(ECHO + HISS + near) - full(near, 0 * FAR), 6.3) > 14


def test_near_active_follows_the_talker():
    near = later(switch(VOICE, 0 * VOICE, 3), 6)
    active = np.array([stats.near_active for stats in stats_over_time(ECHO + HISS + near, FAR)])
    assert not active[:60].any()
    assert active[64:88].mean() > 0.8
    assert not active[100:].any()


def test_near_probability_tells_a_voice_from_echo_in_linear_mode_too():
    mic = ECHO + HISS + later(VOICE, 6)
    for mode in ("full", "linear"):
        chances = [s.near_probability for s in stats_over_time(mic, FAR, 0.01, mode=mode)]
        assert min(chances) >= 0 and max(chances) <= 1
        assert np.mean(chances[:600]) < 0.05
        assert np.median(chances[620:]) > 0.8


def test_a_knock_is_no_voice():
    knock = noise(1600, -10, seed=7) * np.exp(-np.arange(1600) / 200)
    knocks = np.resize(np.pad(knock, (RATE, 0)), len(FAR))
    for echo, far in (ECHO, FAR), (0, 0 * FAR):
        assert not any(s.near_active for s in stats_over_time(echo + HISS + knocks, far, 0.02))


@pytest.mark.parametrize("far", [FAR, 0 * FAR], ids=["with echo", "without"])
def test_denoise_takes_the_noise_and_leaves_the_voice(far):
    room, near = noise(len(FAR), -45), later(VOICE, 6)
    out = cancel(echo_of(far) + room + near, far, RATE, denoise=True)
    assert ratio_db(room, out, 2, 5.9) > 20
    assert ratio_db(near, out - full(near, 0 * FAR), 6.3) > 12


@pytest.mark.parametrize("gain", [1e-3, 4])
def test_the_result_is_the_same_at_any_level(gain):
    mic = ECHO + HISS + later(VOICE, 6)
    assert ratio_db(full(mic), full(gain * mic, gain * FAR) / gain - full(mic)) > 30


def test_the_top_octave_of_a_voice_is_kept_at_48_khz():
    far, voice = speech(rate=48000), later(speech("near", rate=48000), 6, 48000)
    hiss = sosfilt(butter(8, 10000, "high", fs=48000, output="sos"), noise(len(far), -20, seed=5))
    top = hiss * fftconvolve(np.abs(voice), np.ones(480) / 480, "same")
    out = cancel(heard(far, rate=48000) + voice + top, far, 48000)
    assert out @ top / (top @ top) > 0.8


def test_background_is_filled_in_at_a_steady_level():
    room = noise(len(FAR), -50)
    levels = 10 * np.log10(np.mean(full(ECHO + room)[3 * RATE :].reshape(-1, 1600) ** 2, axis=1))
    assert np.ptp(np.quantile(levels, [0.05, 0.95])) < 5
    assert np.median(levels) == pytest.approx(-50 - 6, abs=1.5)  # It lies 6 dB under the room's.


def test_meter_reports_what_is_removed():
    mic = ECHO + noise(len(FAR), -50)
    stats = stats_over_time(mic, FAR, 12, mode="linear")[0]
    assert stats.erle_db == pytest.approx(
        ratio_db(mic, cancel(mic, FAR, RATE, mode="linear"), 9), abs=3
    )


@pytest.mark.parametrize(
    "reference",
    [0 * FAR, HISS, 1e-5 * FAR, FAR, TONE],
    ids=["silent", "hiss", "faint", "headset", "tone"],
)
def test_a_reference_with_no_echo_leaves_the_voice_alone(reference):
    assert ratio_db(VOICE, full(VOICE, reference) - full(VOICE, 0 * FAR), 1) > 30


def test_the_echo_of_a_tone_goes_and_the_voice_stays():
    near = later(VOICE, 6)
    out = full(heard(TONE) + near, TONE)
    assert ratio_db(TONE, out, 2, 6) > 25
    assert ratio_db(near, out - near, 6.3) > 10


@pytest.mark.parametrize("hertz", [50, 7800])
def test_bass_and_top_octave_are_kept_in_double_talk(hertz):
    note = later(0.03 * np.sin(2 * np.pi * hertz * np.arange(len(FAR)) / RATE), 9)
    out = full(ECHO + HISS + later(VOICE, 8) + note)
    span = slice(10 * RATE, 11 * RATE)  # in which the voice does not pause
    assert out[span] @ note[span] / (note[span] @ note[span]) > 0.8

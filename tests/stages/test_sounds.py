"""Whatever a person does is kept, and echo that no filter fits is still echo."""

import numpy as np
import pytest
from scipy.signal import butter, sosfilt

from echocancel import cancel
from echocancel.options import Options
from echocancel.stages.channel import SubbandChannel

from ..scenes import RATE, echo_of, heard, later, noise, ratio_db, speech, stats_over_time

FAR = speech(seconds=14)
TIME = np.arange(len(FAR)) / RATE


def note(hertz, partials):
    phase = 2 * np.pi * np.cumsum(hertz * (1 + 0.01 * np.sin(2 * np.pi * 5 * TIME))) / RATE
    return 0.05 * sum(np.sin(k * phase) / k for k in range(1, partials + 1))


def active(mic, reference, seconds):
    return np.mean([stats.near_active for stats in stats_over_time(mic, reference)][10 * seconds :])


@pytest.mark.parametrize("denoise", [False, True])
@pytest.mark.parametrize("listens", [False, True])
@pytest.mark.parametrize(
    ("hertz", "partials"), [(1400, 1), (2300, 1), (520, 9)], ids=["whistle", "high", "reed"]
)
def test_a_held_note_is_kept(hertz, partials, listens, denoise):
    far = FAR * (TIME < 7) + noise(len(FAR), -55, seed=3) if listens else FAR
    near = later(note(hertz, partials), 8)
    assert ratio_db(near, cancel(heard(far) + near, far, RATE, denoise=denoise), 8.2) < 2


@pytest.mark.parametrize("earpiece", [0, 0.02])
def test_the_first_moments_on_the_loudspeaker_are_clean(earpiece):
    far = speech(seconds=20)
    on = np.arange(len(far)) > 17 * RATE
    mic = heard(far * on, 0.1) + earpiece * echo_of(far * ~on, 0.02, seed=3)
    assert ratio_db(mic, cancel(mic, far, RATE), 17, 19) > 20


@pytest.mark.parametrize("seconds", [0.005, 0.01, 0.0225])
def test_a_headset_that_plays_the_voice_back_takes_none_of_it(seconds):
    mic = speech("near", 14) + noise(len(FAR))
    assert ratio_db(mic, cancel(mic, later(mic, seconds), RATE), 1) < 0.5


def test_echo_with_no_delay_at_all_is_still_echo():
    assert ratio_db(FAR, cancel(FAR / 2 + noise(len(FAR)), FAR, RATE), 2) > 35


def test_a_second_loudspeaker_is_no_person():
    mic = heard(FAR) + 0.4 * echo_of(FAR, 0.45, seed=3)
    assert ratio_db(mic, cancel(mic, FAR, RATE), 6) > 20
    assert active(mic, FAR, 6) < 0.02
    assert active(mic + later(speech("near", 14), 8), FAR, 9) > 0.8


def test_a_second_loudspeaker_is_subtracted_and_not_only_suppressed():
    mic = heard(FAR) + 0.4 * echo_of(FAR, 0.45, seed=3)  # left in, it would be 9 dB down
    assert ratio_db(mic, cancel(mic, FAR, RATE, mode="linear"), 8) > 16


def test_a_second_loudspeaker_far_under_the_first_is_found_within_seconds():
    mic = heard(FAR) + 0.03 * echo_of(FAR, 0.45, seed=3)
    assert ratio_db(mic, cancel(mic, FAR, RATE, mode="linear"), 2, 4) > 25


def test_a_second_loudspeaker_is_not_forgotten_while_the_room_is_loud():
    far = speech(seconds=40)
    mic = heard(far) + 0.03 * echo_of(far, 0.45, seed=3) + later(noise(len(far), -30, seed=7), 4)
    channel = SubbandChannel(RATE, Options())
    channel.process(mic.astype("f4"), far.astype("f4"))
    assert channel.state.model.second.active[0]


def test_a_bass_that_distorts_is_no_person():
    hertz = np.resize(np.repeat([82, 110, 73, 98], RATE // 2), len(FAR))
    bass = np.sin(2 * np.pi * np.cumsum(hertz) / RATE) * np.exp(-3 * (TIME % 0.5))
    cone = np.tanh(1.5 * bass) / 1.5 + 0.15 * bass**2
    box = butter(2, 200, "high", fs=RATE, output="sos")
    mic = heard(sosfilt(box, FAR + 0.15 * cone))
    assert ratio_db(mic, cancel(mic, FAR + 0.15 * bass, RATE), 5) > 25
    assert active(mic, FAR + 0.15 * bass, 5) < 0.02


def typing():
    """Five strokes a second from 3 s on, each a click and the thud of the case."""
    random, time = np.random.default_rng(0), TIME[:1600]
    strokes = np.zeros(len(FAR))
    strokes[(RATE * (3 + np.cumsum(random.uniform(0.1, 0.25, 55)))).astype(int)] = 1
    thud = sum(np.sin(2 * np.pi * hertz * time) for hertz in (170, 380)) * np.exp(-time / 0.015)
    stroke = random.standard_normal(len(time)) * np.exp(-time / 0.004) + 0.5 * thud
    return 0.05 * echo_of(np.convolve(strokes, stroke)[: len(FAR)], 0, seed=4)


@pytest.mark.parametrize("far", [FAR, 0 * FAR], ids=["with echo", "without"])
def test_typing_is_no_person_and_denoise_takes_it_away(far):
    keys = typing()
    assert active(heard(far) + keys, far, 0) < 0.02
    assert active(heard(far) + keys + later(speech("near", 14), 8), far, 9) > 0.8
    assert ratio_db(keys, cancel(heard(far) + keys, far, RATE, denoise=True), 4) > 15


def test_a_loudspeaker_that_distorts_one_half_of_the_wave_is_no_person():
    mic = heard(np.where(FAR > 0, np.tanh(12 * FAR) / 20, FAR))
    assert ratio_db(mic, cancel(mic, FAR, RATE), 3) > 30
    assert active(mic, FAR, 0) < 0.02

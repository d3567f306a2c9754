"""What was learned is a first guess, and never outranks what is heard now."""

import re
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from echocancel import PairedCanceller, cancel
from echocancel.compiled.tiles import Tiles
from echocancel.filters import DivergenceWarning
from echocancel.options import Options
from echocancel.stages.channel import SubbandChannel
from echocancel.stages.linear.subband_filter import MOST_GAIN
from echocancel.stages.timing import playback

from ..scenes import RATE, echo_of, heard, later, noise, ratio_db, sine, speech, switch
from .test_health import float_arrays

FAR = speech(seconds=8)
NEXT = np.roll(FAR, -np.argmax(np.abs(FAR) > 0.02))  # It starts with a word.
NEAR = speech("near", 8)


def after(earlier, mic, reference, pause=4, **options):
    """The output for a call that follows an `earlier` one, which is a mic and a reference."""
    silence = np.zeros(pause * RATE)
    whole_mic = np.concatenate([earlier[0], silence + noise(len(silence), seed=7), mic])
    whole_reference = np.concatenate([earlier[1], silence, reference])
    return cancel(whole_mic, whole_reference, RATE, **options)[-len(mic) :]


@pytest.mark.parametrize("pause", [4, 600])
def test_at_the_same_desk_the_kept_path_cleans_the_first_word(pause):
    mic = heard(NEXT, 0.1)
    old = after((heard(FAR, 0.1), FAR), mic, NEXT, pause, mode="linear")
    assert ratio_db(mic, old, 0.1, 0.4) > 22
    assert ratio_db(mic, cancel(mic, NEXT, RATE, mode="linear"), 0.1, 0.4) < 15


@pytest.mark.parametrize(("before", "now"), [(0.2, 0.03), (0.45, 0.01), (0.03, 0.4)])
def test_at_another_desk_little_of_the_first_second_leaks(before, now):
    mic = heard(NEXT, now, seed=4)
    assert ratio_db(mic, after((heard(FAR, before), FAR), mic, NEXT), 0, now + 1) > 20


@pytest.mark.parametrize(("before", "now"), [(0.2, 0.03), (0.45, 0.01), (0.12, 0.005)])
def test_an_echo_that_comes_sooner_than_the_last_calls_does_not_leak_its_first_syllable(
    before, now
):
    mic = heard(NEXT, now, seed=4)
    assert ratio_db(mic, after((heard(FAR, before), FAR), mic, NEXT), 0, 0.3) > 30


@pytest.mark.parametrize("seed", range(4))
def test_a_second_loudspeaker_of_the_last_call_does_not_fight_the_first_filter(seed):
    both = heard(FAR, 0.02) + echo_of(FAR, 0.2, seed=9)
    song = noise(len(FAR), -20, seed=seed)
    mic = heard(song, 0.05, seed=4 + seed)
    assert ratio_db(mic, after((both, FAR / 50), mic, song, mode="linear"), 4) > 20


def test_a_call_that_ended_with_a_mute_is_no_proof_for_the_next():
    mic = heard(NEXT, 0.02, seed=4)
    earlier = (
        np.pad(heard(FAR, 0.35)[: 5 * RATE], (0, 4 * RATE)),
        np.pad(FAR[: 5 * RATE], (0, 4 * RATE)),
    )
    assert ratio_db(mic, after(earlier, mic, NEXT, 0), 0, 1) > 14


def test_after_a_call_on_a_headset_no_delay_is_assumed():
    far = speech(seconds=40)
    earlier = switch(heard(far, 0.45), noise(len(far)), 5), far
    mic = heard(NEXT, 0.01, seed=4)
    assert ratio_db(mic, after(earlier, mic, NEXT), 0, 1) > 25


@pytest.mark.parametrize("pause", [0, 4])
def test_a_faint_far_end_is_suppressed_after_a_loud_beep(pause):
    beep = 0.95 * sine(880, RATE)
    mic = heard(0.1 * np.tanh(FAR / 0.1))
    assert ratio_db(mic, after((0.3 * later(beep, 0.03), beep), mic, FAR / 100, pause), 5) > 28


def test_a_line_that_only_hisses_does_not_end_a_rest():
    far = np.concatenate([FAR, np.zeros(8 * RATE), NEXT])
    far = far + noise(len(far), -80, seed=3)
    channel, resting = SubbandChannel(RATE, Options()), []
    for blocks in zip(*(s.astype("f4").reshape(-1, 1600) for s in (heard(far), far)), strict=True):
        channel.process(*blocks)
        resting.append(playback.rests(channel.state.model.playback))
    assert all(resting[110:160])
    assert not any(resting[161:])


@pytest.mark.parametrize("seconds", [0.01, 0.02])
def test_a_monitored_headset_is_recognised_after_a_loudspeaker(seconds):
    mic = NEAR + noise(len(NEAR))
    assert ratio_db(mic, after((heard(FAR), FAR), mic, later(mic, seconds), 0), 1) < 1


def test_the_comfort_noise_does_not_climb_under_music_that_never_pauses():
    time = np.arange(20 * RATE) / RATE
    music = noise(len(time), -26, seed=5) * (1 + 0.3 * np.sin(9 * time)) * (time > 2)
    room = noise(len(time), -75)
    out = cancel(echo_of(0.2 * np.tanh(music / 0.2)) + room, music, RATE)
    assert ratio_db(out, room, 12) < 0


def test_a_room_that_gets_noisier_is_followed_in_the_pauses():
    far = speech(seconds=20)
    far = far * (np.arange(len(far)) % (4 * RATE) < 3 * RATE)
    room = noise(len(far), -75) * np.where(np.arange(len(far)) > 5 * RATE, 6, 1)
    assert ratio_db(cancel(echo_of(far) + room, far, RATE), room, 16.5, 18.5) > -9


@given(st.integers(0, 2**32 - 1))
def test_no_path_gets_more_than_the_greatest_gain(seed):
    """The reference is a faint copy of the mic, or its cause, at up to 120 dB under it."""
    random = np.random.default_rng(seed)
    channel = SubbandChannel(RATE, Options())
    for _ in range(3):
        sound = np.roll(FAR, random.integers(len(FAR)))[: 2 * RATE]
        mic, played = (later(sound, seconds) for seconds in random.uniform(0, 0.03, 2))
        channel.process(mic.astype("f4"), (played * 10 ** random.uniform(-6, 0)).astype("f4"))
        weights = channel.state.model.filter.weights.to_array()
        assert np.sum(np.abs(weights) ** 2, axis=1).max() < 4 * MOST_GAIN


@pytest.mark.parametrize(
    "name", ["aligned.delay", "drift.rate", "memory.weights", "filter.weights"]
)
def test_pairing_makes_no_index_of_a_nan(name):
    canceller, mic, out = PairedCanceller(RATE), heard(FAR, 0.1), []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DivergenceWarning)
        for start in range(0, len(mic), 80):
            if 2 * RATE <= start < 3 * RATE and start % 1040 == 0:
                model = canceller._engine.channels[0].state.model
                dict(float_arrays(model))[name].fill(np.nan)
            canceller.push_reference(FAR[start : start + 80])
            out.append(canceller.process_mic(mic[start : start + 80]))
    assert ratio_db(mic, np.concatenate(out), 6) > 25


def test_the_manual_says_of_every_field_what_ends_it():
    manual = (Path(__file__).parents[2] / "docs" / "forgetting.md").read_text(encoding="utf-8")
    named = set(re.findall(r"`([\w.]+)`", manual))

    def unnamed(state):
        stage = type(state).__module__.rpartition(".")[2]
        if stage in named:
            return
        for name, value in zip(state._fields, state, strict=True):
            if f"{stage}.{name}" in named:
                continue
            if isinstance(value, tuple):
                yield from unnamed(value)
            elif isinstance(value, Tiles | np.ndarray):
                yield f"{stage}.{name}"

    assert not sorted(set(unnamed(SubbandChannel(RATE, Options()).state)))

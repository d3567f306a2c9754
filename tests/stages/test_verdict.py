"""The verdict on what is heard. Each state is tested by what goes wrong without it."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import butter, fftconvolve, sosfilt

from echocancel import EchoCanceller, PairedCanceller, cancel, simulate
from echocancel.options import Options
from echocancel.stages.channel import SubbandChannel
from echocancel.stages.verdict.states import RULES, TABLE, Event, Hold, State, When

from ..scenes import RATE, echo_of, heard, later, noise, ratio_db, speech, switch

FAR = speech(seconds=20)
NEAR = speech("near", 20)
TIME = np.arange(len(FAR)) / RATE
HISS = noise(len(FAR))


def states(mic, reference):
    """The state after each 10 ms."""
    channel, history = SubbandChannel(RATE, Options()), []
    for blocks in zip(*(s.astype("f4").reshape(-1, 160) for s in (mic, reference)), strict=True):
        channel.process(*blocks)
        history.append(State(channel.state.verdict.state[0]))
    return history


def test_proof_comes_first_in_every_state_and_leads_to_cancelling():
    for state in State:
        assert next(iter(TABLE[state].items())) == (Event.PATH_FITS, State.ECHO)
    assert RULES[State.ECHO][:4] == (When.ALWAYS, When.WHILE_IT_RINGS, True, Hold.NONE)


def test_every_state_but_the_first_ends_by_itself():
    for state in set(State) - {State.NO_ECHO}:
        assert TABLE[state][Event.TIMEOUT] != state
        assert RULES[state].timeout <= 10


def test_the_manual_has_the_same_table():
    manual = (Path(__file__).parents[2] / "docs" / "how-it-works.md").read_text(encoding="utf-8")
    for state, row in TABLE.items():
        moves = ", ".join(f"`{event.name}` → `{target.name}`" for event, target in row.items())
        assert re.search(rf"^\| `{state.name}` \| {moves} \|$".lower(), manual, re.MULTILINE)


def test_a_call_that_ends_on_headphones_goes_through_the_states_in_order():
    far = speech(seconds=70)
    history = states(switch(heard(far), noise(len(far)), 4), far)
    order = [state for state in dict.fromkeys(history) if state is not State.NO_ECHO]
    assert order == [State.SUSPECTED, State.ECHO, State.FADED]
    assert history[-1] is State.NO_ECHO


def test_the_first_syllable_of_a_quick_echo_goes_before_there_is_proof():
    far = later(FAR[: 3 * RATE], 1)
    start = np.argmax(np.abs(far) > 0.02) / RATE
    mic = heard(far, 0.005)
    assert ratio_db(mic, cancel(mic, far, RATE), start, start + 0.12) > 25


def test_a_voice_on_a_headset_passes_untouched_once_echo_is_ruled_out():
    assert (
        ratio_db(NEAR, cancel(NEAR + HISS, FAR, RATE) - cancel(NEAR + HISS, 0 * FAR, RATE), 4) > 25
    )


def test_a_talker_on_a_headset_is_not_suspected_for_sounding_like_the_far_end():
    assert set(states(np.roll(FAR, 5 * RATE) + HISS, FAR)[900:]) == {State.NO_ECHO}


def test_a_loudspeaker_that_is_switched_on_is_held_from_its_first_moment():
    mic = echo_of(FAR, 0.3) * (TIME > 10.2) + HISS
    assert ratio_db(mic, cancel(mic, FAR, RATE), 10.2, 10.4) > 25


def test_a_sudden_voice_is_held_for_a_moment_only():
    near = later(NEAR[np.argmax(np.abs(NEAR) > 0.05) :], 6)[: 8 * RATE]
    far = FAR[: len(near)]
    assert ratio_db(near, cancel(near + HISS[: len(near)], far, RATE), 6.08, 6.25) < 2


def test_an_agents_greeting_is_held_even_when_its_echo_is_unlike_it():
    far = later(FAR[: 3 * RATE], 0.5)
    start = np.argmax(np.abs(far) > 0.02) / RATE + 0.5
    mic = (
        later(np.roll(NEAR, -np.argmax(np.abs(NEAR) > 0.05))[: len(far)], start) + HISS[: len(far)]
    )
    canceller, out = PairedCanceller(RATE), []
    for block, played in zip(mic.reshape(-1, 320), far.reshape(-1, 320), strict=True):
        canceller.push_reference(played)
        out.append(canceller.process_mic(block))
    out = np.concatenate(out)[canceller.latency_samples :]
    assert ratio_db(mic, out, start, start + 0.4) > 25
    assert ratio_db(mic, out, start + 0.6, start + 1.4) < 3


def test_echo_that_a_gate_lets_through_again_is_still_expected():
    far = speech(seconds=40)
    echo = echo_of(far)
    history = states(switch(echo, 0 * far, 3) + noise(len(far)), far)
    gone = history.index(State.FADED) / 100 + 2
    seconds = np.arange(len(far)) / RATE
    islands = echo_of(far, seed=5) * (seconds > gone) * (seconds % 0.7 < 0.12)
    mic = switch(echo, islands, 3) + noise(len(far))
    assert State.NO_ECHO not in states(mic, far)[300 : round(100 * gone) + 400]
    assert ratio_db(mic, cancel(mic, far, RATE), gone, gone + 4) > 15


@pytest.mark.parametrize("mode", ["full", "linear"])
def test_a_monitored_voice_in_a_ringing_room_is_not_cancelled(mode):
    room = simulate.builtin_room(RATE, 500, seed=2)
    mic = fftconvolve(NEAR, room)[: len(NEAR)] + HISS
    reference = later(mic, 0.01)
    assert State.MONITORED in states(mic, reference)[:50]
    assert ratio_db(mic, cancel(mic, reference, RATE, mode=mode) - mic, 1) > 20


def test_a_monitored_mic_does_not_hide_real_echo():
    mic = 0.5 * echo_of(FAR, 0.04) + HISS
    assert ratio_db(mic, cancel(mic, FAR + later(mic, 0.02), RATE), 4) > 25


@pytest.mark.parametrize("pitches", [(400, 450), (440, 480)])
def test_a_ringback_is_not_taken_for_a_monitored_voice(pitches):
    ringing = sosfilt(butter(1, 50, fs=RATE, output="sos"), TIME % 3 < 1.5)
    far = 0.1 * ringing * sum(np.sin(2 * np.pi * hertz * TIME) for hertz in pitches)
    for delay in (0.11, 0.237, 0.35):
        assert State.MONITORED not in states(heard(far, delay)[: 4 * RATE], far[: 4 * RATE])


def test_the_users_own_voice_on_the_loudspeaker_does_not_howl():
    """The output is played 30 ms later, twice as loud as would make a bare mic howl."""
    room = np.pad(simulate.builtin_room(RATE, 200), (160, 0))
    room *= 2 / np.abs(np.fft.rfft(room, 2**16)).max()
    voice = switch(0.6 * NEAR, 0 * NEAR, 7)[: 10 * RATE]
    mic = np.pad(voice + HISS[: len(voice)], (0, RATE))
    out, canceller = np.zeros(len(mic)), EchoCanceller(RATE)
    for start in range(480, len(voice), 160):
        played = out[start - 480 : start - 320].clip(-1, 1)
        mic[start : start + len(room) + 159] += fftconvolve(played, room)
        out[start : start + 160] = canceller.process(mic[start : start + 160].clip(-1, 1), played)
    assert abs(ratio_db(voice, out, 2, 7)) < 6
    assert ratio_db(voice[RATE : 2 * RATE], out[9 * RATE : 10 * RATE]) > 25

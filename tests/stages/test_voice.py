"""From the network's chance of a voice to `near_active`."""

import pytest

from echocancel.stages.suppression import voice

STEP_SECONDS = 0.01


def flags(*parts):
    """Each part is its seconds, the network's chance, and the sound's dB over the echo."""
    state, raised = voice.create(), []
    for seconds, chance, over_db in parts:
        for _ in range(round(seconds / STEP_SECONDS)):
            voice.update(state, chance, 10 ** (over_db / 10), 1.0)
            raised.append(bool(state.active[0]))
    return raised


@pytest.mark.parametrize("over_db", [-5, 0, 40])
def test_a_clear_word_raises_the_flag_within_150_ms(over_db):
    assert flags((0.15, 1.0, over_db))[-1]


def test_a_sound_far_under_the_echo_must_last_longer():
    assert not any(flags((0.25, 1.0, -20), (1, 0.0, -20)))
    assert flags((0.35, 1.0, -20))[-1]


def test_the_flag_bridges_a_gap_between_phrases():
    assert all(flags((1, 1.0, 0), (0.4, 0.0, -30), (1, 1.0, 0))[20:])


def test_doubt_does_not_keep_the_flag_up():
    assert not flags((1, 1.0, 0), (0.8, 0.2, -20))[-1]

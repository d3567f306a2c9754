import numpy as np
import pytest

from echocancel import InputError, simulate

from .scenes import RATE, noise, ratio_db, speech


def test_the_papers_change_reverses_the_echo_and_delays_it_two_samples():
    room = np.array([1.0])
    change = 1, simulate.flipped(room)
    call = simulate.simulate(noise(2 * RATE), RATE, room, delay_ms=1, change=change, noise_db=-200)
    np.testing.assert_allclose(call.mic[16:RATE], call.reference[: RATE - 16], atol=1e-4)
    np.testing.assert_allclose(call.mic[RATE:], -call.reference[RATE - 18 : -18], atol=1e-4)


def test_noise_has_its_level_and_follows_the_seed():
    quiet, first, again, other = (
        simulate.simulate(
            speech(), RATE, simulate.builtin_room(RATE), noise_db=level, seed=seed
        ).mic
        for level, seed in ((-200, 0), (-30, 0), (-30, 0), (-30, 1))
    )
    assert ratio_db(quiet, first - quiet) == pytest.approx(30, abs=0.1)
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_a_change_after_the_end_is_refused():
    with pytest.raises(InputError, match="earlier time"):
        simulate.simulate(speech(), RATE, np.ones(1), change=(99, np.ones(1)))

"""Each way to move the place, judged by the frame that the echo is then taken from."""

import numpy as np
import pytest

from echocancel.pairing import place, timeline

RATE = 1000  # A frame is then a millisecond.


def placed(delay, ahead=500):
    """The canceller knows a path, and delays the reference by `delay` for it."""
    p = place.create(RATE)
    timeline.append(p.reference, np.arange(3000 + ahead, dtype="f4") / 4096, 1)
    p.position[0] = p.due[0] = 3000
    p.fit.delay[0], p.fit.path_number[0], p.fit.detected[0] = delay, 1, 1
    return p


def source_of_echo(p, delay):
    return p.position[0] - (delay + p.orders.delay_change[0])


def test_a_step_plays_the_frames_at_the_position_and_clears_the_orders():
    p = placed(50)
    place.shift(p, 20)
    assert p.orders.resend[0] == place.PAST * RATE
    assert place.advance(p, np.ones(3, "f4")) == 1
    assert list(4096 * p.played[:3]) == [3020, 3021, 3022]
    assert (p.position[0], p.mic.end[0], p.orders.resend[0]) == (3023, 3, 0)


@pytest.mark.parametrize(("by", "moved"), [(40, 40), (-40, -40), (-90, -70)])
def test_a_slip_keeps_the_echo_in_place_and_leaves_some_delay(by, moved):
    p = placed(100)
    place.slip(p, by)
    assert p.position[0] == 3000 + moved
    assert source_of_echo(p, 100) == 2900
    assert place.set_back(p) == 0


@pytest.mark.parametrize("late", [-400, -60, -1, 0.25, 30, 2000])
def test_a_jump_moves_the_echo_by_its_lateness_and_the_delay_never_grows(late):
    p = placed(100)
    place.jump(p, late)
    assert source_of_echo(p, 100) == 2900 - late
    assert place.LEAST_DELAY * RATE <= p.fit.delay[0] <= 100.5
    assert p.orders.recall[0]
    assert p.orders.reconsider[0] == (abs(late) > 5)


def test_a_set_back_is_handed_to_the_canceller_only_within_its_reach():
    near, far = placed(100), placed(100)
    for p, late in (near, 300), (far, 1500):
        place.jump(p, late)
        place.hand_over_set_back(p)
        assert source_of_echo(p, 100) == 2900 - late
    assert (place.set_back(near), place.set_back(far)) == (0, 1500)


@pytest.mark.parametrize("delay", [1, 1150])
def test_a_delay_that_has_drifted_is_brought_back_within_reach(delay):
    p = placed(delay)
    place.keep_in_reach(p)
    assert source_of_echo(p, delay) == 3000 - delay
    assert place.LEAST_DELAY * RATE <= p.fit.delay[0] <= place.MOST_DELAY * RATE

"""What timing alone makes of pushes. No canceller runs, and the mic is only a clock."""

import numpy as np
import pytest

from echocancel.compiled.handle import Handle
from echocancel.pairing import pair, place, queue
from echocancel.pairing.states import State

RATE = 8000


class Clock:
    """Counts in milliseconds. The mic's blocks last 20."""

    def __init__(self, holdback_ms=0):
        self.pair = pair.create(RATE, 1.2, 8 * holdback_ms)
        self.place, self.state = self.pair.tracker.place, self.pair.tracker.state
        self.state[0] = State.SURE
        whole = Handle(self.pair)
        self._prepare, self._advance = pair.prepare_entry.on(whole), pair.advance_entry.on(whole)
        self._push = queue.push.on(whole.fields["queue"])
        self.interrupt = queue.interrupt.on(whole.fields["queue"])

    def push(self, ms, value):
        self._push(np.full(8 * ms, value, "f4"), 1, RATE, True)

    def run(self, ms):
        """Returns what each block has met in the reference."""
        met = []
        for _ in range(ms // 20):
            self._prepare(160)
            self._advance(np.zeros(160, "f4"))
            met.append(self.place.played[80])
        return met


def test_a_reply_starts_when_it_is_pushed_and_is_only_proposed():
    clock = Clock()
    clock.run(200)
    clock.push(40, 1)
    clock.push(20, 2)
    assert clock.run(100) == [1, 1, 2, 0, 0]
    assert clock.state[0] == State.PROPOSED


@pytest.mark.parametrize(
    ("late_ms", "holdback_ms", "is_pause"), [(60, 0, False), (200, 0, True), (200, 150, False)]
)
def test_a_late_push_goes_on_from_the_last_unless_the_player_ran_dry(
    late_ms, holdback_ms, is_pause
):
    clock = Clock(holdback_ms)
    clock.push(100, 1)
    clock.run(100 + late_ms)
    clock.state[0] = State.SURE
    clock.push(240, 2)
    clock.run(20)
    assert clock.place.reference.end[0] == 8 * (340 + is_pause * late_ms)
    assert clock.state[0] == (State.PROPOSED if is_pause else State.SURE)


def test_a_sudden_burst_may_be_a_pause_of_the_mic():
    clock = Clock()
    for burst in 20, 20, 20, 600:
        clock.state[0] = State.SURE
        clock.push(burst, 1)
        clock.run(20)
    assert clock.state[0] == State.PROPOSED


def test_an_interruption_drops_what_came_before_it_and_not_what_follows():
    clock = Clock()
    clock.push(1000, 1)
    clock.run(200)
    assert clock.interrupt() == 8 * 200
    clock.push(40, 2)
    assert clock.run(80) == [2, 2, 0, 0]


def test_a_loudspeaker_that_was_late_twice_is_expected_late_until_it_is_not():
    clock, waits = Clock(), []
    for late_ms in 1500, 1500, 1500, 0, 0:
        clock.push(2000, 1)
        waits.append(20 * clock.run(1600).index(1))
        place.jump(clock.place, 8.0 * late_ms - place.set_back(clock.place))  # As a search would.
        clock.state[0] = State.SURE
        clock.run(5000)
    assert waits == [0, 0, 1500, 1500, 0]


@pytest.mark.parametrize(
    ("lead_ms", "state", "set_back_ms"), [(0, "RESTED", 0), (5000, "SURE", 300)]
)
def test_a_rest_ends_the_set_back_of_a_reference_that_comes_as_it_plays(
    lead_ms, state, set_back_ms
):
    clock = Clock()
    clock.push(1000 + lead_ms, 1)
    clock.run(1000)
    place.jump(clock.place, 8.0 * 300)
    clock.state[0], clock.place.fit.resting[0] = State.SURE, 1
    for _ in range(10):
        clock.push(20, 0)
        clock.run(20)
    assert (clock.state[0], place.set_back(clock.place)) == (State[state], 8 * set_back_ms)

"""A failure counts at once, unless the machine stalled within what was measured."""

import numpy as np
import pytest

from tools.virtual_room import Room

from .rooms import StalledError, measured


@pytest.mark.parametrize(("start", "stop", "stalled"), [(2, 4, 0), (4, 6, 1), (7, 9, 0)])
def test_only_a_stall_within_the_measured_time_excuses_a_failure(start, stop, stalled):
    times = np.arange(0, 10, 0.02)
    room = Room(None, arrivals=list(times[abs(times - 5) > 0.1]))
    with pytest.raises(AssertionError) as failure, measured(room, start, stop):
        raise AssertionError("Echo stays.")
    assert (failure.type is StalledError) == stalled

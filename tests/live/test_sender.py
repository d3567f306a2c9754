"""A virtual cable with a clock of its own."""

import numpy as np
import pytest

from echocancel.live.rings import Rings
from echocancel.live.sender import Sender

from .test_pieces import call_back

RATE, BURST = 8000, 480


@pytest.mark.parametrize("ppm", [-300, 300])
def test_an_hour_of_drift_leaves_no_gap_and_no_skip(ppm):
    rings = Rings(RATE, 2, 2, ())
    sender, rng, sent, taken = Sender(rings, RATE, 0.06), np.random.default_rng(0), 0, 0
    last, worst, backlog = np.zeros(2), 0.0, 0
    for now in np.arange(0.03, 3600, 0.03):
        while taken + BURST <= now * RATE * (1 + ppm * 1e-6):
            tone = np.append(last, call_back(rings, np.zeros(BURST))[:, 0])
            taken, last = taken + BURST, tone[-2:]
            if now > 1:  # any break in a slow sine shows in its second difference
                worst = max(worst, np.abs(np.diff(tone, 2)).max())
        due = max(int((now - rng.uniform(0, 0.02)) * RATE), sent)
        sender.send(0.5 * np.sin(0.05 * np.arange(sent, due)).astype("f4"))
        sent, backlog = due, max(backlog, rings.unplayed)
    assert worst < 0.002
    assert backlog < 0.25 * RATE
    assert sender.lost_seconds == 0

"""Placement from timestamps alone, against where each packet is known to belong."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from echocancel.files import clock

RATE, PACKET = 48000, 960
COUNTS = np.full(3000, PACKET)
OWN = np.arange(len(COUNTS)) * PACKET / RATE


def times_of(placement):
    """Of each packet."""
    runs = [at + np.arange(0, frames, PACKET) for frames, at in placement.runs]
    return placement.stretch * np.concatenate(runs) / RATE


@given(
    start=st.floats(0, 5),
    jitter=st.sampled_from([0, 0.001, 0.01, 0.025, 0.06]),
    gaps=st.dictionaries(st.integers(1, 28), st.floats(0.2, 30), max_size=4),
    ppm=st.sampled_from([0, 50, -2000, 3000]),
    seed=st.integers(0, 999),
)
def test_jitter_cuts_nothing_and_each_gap_is_kept_where_it_is(start, jitter, gaps, ppm, seed):
    true = start + OWN * (1 + 1e-6 * ppm)
    for packet, seconds in gaps.items():
        true[100 * packet :] += seconds
    stamps = true + np.random.default_rng(seed).uniform(-jitter / 2, jitter / 2, len(true))
    placement = clock.place(stamps.round(3), COUNTS, RATE, alone=False)
    assert len(placement.runs) == 1 + len(gaps)
    assert np.abs(times_of(placement) - true).max() < 0.02 + jitter / 2


def test_single_lost_packets_are_gaps_however_often_they_come():
    true = OWN + 0.02 * (np.arange(len(OWN)) // 7)
    np.testing.assert_allclose(times_of(clock.place(true, COUNTS, RATE, False)), true, atol=1e-4)


def test_one_wild_timestamp_moves_nothing():
    stamps = np.where(np.arange(len(OWN)) == 99, 9e4, OWN)
    assert clock.place(stamps, COUNTS, RATE, False).runs == [(COUNTS.sum(), 0)]


def test_a_track_alone_loses_nothing_when_its_timestamps_start_again():
    assert clock.place(3 + OWN % 20, COUNTS, RATE, alone=True).frames == COUNTS.sum()


def test_samples_come_out_at_their_places():
    placement = clock.Placement([clock.Run(3, -1), clock.Run(2, 4), clock.Run(3, 5)], 1.0)
    out = np.concatenate(list(clock.placed([np.arange(1.0, 9)[:, None]], placement, RATE, 1)))
    assert out[:, 0].tolist() == [2, 3, 0, 0, 4, 5, 7, 8]

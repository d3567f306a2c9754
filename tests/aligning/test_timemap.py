import numpy as np
import pytest
import soxr
from hypothesis import given
from hypothesis import strategies as st

from echocancel.aligning.timemap import Piece, TimeMap
from echocancel.files.reading.reader import Recording

from ..scenes import RATE, ratio_db, speech


@given(st.integers(-300, 300), st.lists(st.tuples(st.integers(1, 400), st.integers(-200, 200))))
def test_each_frame_lands_where_its_piece_says(start, steps):
    pieces, expected, read = [], {}, 0
    for frames, jump in [(400, 0), *steps]:
        start, read = start + max(jump, 0), read + max(-jump, 0)
        pieces.append(Piece(start / RATE, read / RATE, frames / RATE, 1.0))
        expected |= {start + n: read + n + 1 for n in range(frames)}
        start, read = start + frames, read + frames
    source = Recording.of(np.arange(1, read + 1) / 2**20, RATE, "a ramp")
    placed = TimeMap(pieces).place(source, RATE).read(RATE) * 2**20
    assert placed.tolist() == [expected.get(n, 0) for n in range(start)]


def test_the_inverse_leads_back():
    sound = soxr.resample(speech(seconds=6), RATE, 8000)
    time_map = TimeMap([Piece(1.5, 0, 2 / 0.999, 0.999), Piece(4, 2, 4 / 0.999, 0.999)])
    there = time_map.place(Recording.of(sound, 8000, "a track"), RATE)
    assert np.abs(there.read(RATE)[: int(1.45 * RATE)]).max() < 1e-6
    back = time_map.inverse().place(there, 8000).read(8000)
    assert ratio_db(sound, back[: len(sound)] - sound, 0.1, 1.9, 8000) > 25
    assert ratio_db(sound, back[: len(sound)] - sound, 2.1, 5.9, 8000) > 15


def test_gaps_are_where_the_source_has_nothing():
    time_map = TimeMap([Piece(1, 0, 2, 1.0), Piece(3, 5, 1, 1.0), Piece(6, 6, 2, 1.0)])
    assert time_map.gaps(9) == [(0, 1), (4, 6), (8, 9)]
    assert time_map.gaps(5) == [(0, 1), (4, 5)]
    assert [time_map.source_time(time) for time in (0, 2, 5, 7)] == pytest.approx([0, 1, 6, 7])

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from echocancel.metrics import Energies

from .scenes import RATE, noise, switch

MIC = noise(2 * RATE, -20)


@given(st.lists(st.integers(0, len(MIC)), max_size=10))
def test_erle_is_its_equation_however_the_signals_are_cut(cuts):
    out, energies = noise(len(MIC), -37, seed=2), Energies(RATE)
    for pieces in zip(np.split(MIC, sorted(cuts)), np.split(out, sorted(cuts)), strict=True):
        energies.add(*pieces)
    assert energies.erle_db == pytest.approx(10 * np.log10(np.sum(MIC**2) / np.sum(out**2)))
    assert energies.levels()[1][3] == pytest.approx(10 * np.log10(np.mean(MIC[9600:12800] ** 2)))


def test_time_to_reach_ends_with_the_first_good_window():
    energies = Energies.of(MIC, switch(MIC, MIC / 100, 1.0), RATE)
    assert energies.seconds_to_reach(30, 0.5, 2) == pytest.approx(0.7)
    assert energies.seconds_to_reach(50, 0, 2) is None


def test_silence_gives_a_finite_figure():
    assert Energies.of(0 * MIC, 0 * MIC, RATE).erle_db == 0

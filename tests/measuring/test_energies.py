import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from echocancel.measuring.energies import Energies

from ..scenes import RATE, noise, switch

MIC = noise(2 * RATE, -20)


@given(st.lists(st.integers(0, len(MIC)), max_size=10))
def test_erle_is_its_equation_however_the_signals_are_cut(cuts):
    out, energies = noise(len(MIC), -37, seed=2), Energies(RATE)
    for pieces in zip(np.split(MIC, sorted(cuts)), np.split(out, sorted(cuts)), strict=True):
        energies.add(*pieces)
    assert energies.erle_db == pytest.approx(10 * np.log10(np.sum(MIC**2) / np.sum(out**2)))
    assert energies.levels()[1][3] == pytest.approx(10 * np.log10(np.mean(MIC[9600:12800] ** 2)))


@pytest.mark.parametrize("seconds", [0.02, 0.035, 0.5])
def test_time_to_reach_is_measured_to_a_few_milliseconds(seconds):
    energies = Energies.of(MIC, switch(MIC, MIC / 100, 0.5 + seconds), RATE)
    assert energies.seconds_to_reach(30, 0.5, 2) == pytest.approx(seconds + 0.01, abs=0.002)
    assert energies.seconds_to_reach(50, 0, 2) is None


def test_a_lucky_moment_is_not_convergence_and_a_pause_takes_no_time():
    mic = switch(0 * MIC, MIC, 0.5)
    out = switch(switch(mic, switch(mic / 100, mic, 0.63), 0.6), mic / 100, 1)
    assert Energies.of(mic, out, RATE).seconds_to_reach(30, 0, 2) == pytest.approx(0.51, abs=0.005)


def test_silence_gives_a_finite_figure():
    assert Energies.of(0 * MIC, 0 * MIC, RATE).erle_db == 0

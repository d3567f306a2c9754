import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from echocancel.resampler import Resampler

from .scenes import ratio_db, sine


@given(
    rates=st.sampled_from([(48000, 16000), (44100, 16000), (22050, 48000), (8000, 44100)]),
    cuts=st.lists(st.integers(0, 4000), max_size=9).map(sorted),
)
def test_resampler_gives_the_same_sine_at_the_new_rate(rates, cuts):
    resampler = Resampler(*rates)
    pieces = [resampler.process(piece) for piece in np.split(sine(1000, rates[0]), cuts)]
    out, expected = np.concatenate([*pieces, resampler.flush()]), sine(1000, rates[1])
    assert len(out) == len(expected)
    assert ratio_db(expected[200:-200], (out - expected)[200:-200]) > 60


def test_resampler_does_not_alias():
    assert np.abs(Resampler(48000, 16000).process(sine(9000, 48000))[100:]).max() < 1e-3

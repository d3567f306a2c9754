import numpy as np
import pytest

from echocancel.limits import MAX_SAMPLERATE, MIN_SAMPLERATE
from echocancel.options import Options
from echocancel.stages.bands import filterbank
from echocancel.stages.channel import SubbandChannel
from echocancel.stages.units import HOP_SECONDS

from ..scenes import noise

HOPS = sorted({filterbank.hop_for(rate) for rate in range(MIN_SAMPLERATE, MAX_SAMPLERATE + 1, 100)})


@pytest.mark.parametrize("hop", HOPS)
def test_at_every_size_analysis_is_numpys_fft_and_synthesis_undoes_it(hop):
    channel = SubbandChannel(round(hop / HOP_SECONDS) + 1, Options(mode="linear", tail_ms=10))
    state, x = channel.state, noise(12 * hop, -10).astype("f4")
    assert state.bank.hop == hop
    out, size = channel.process(x, 0 * x)[0], len(state.bank.analysis)
    window = state.mic.samples[: state.mic.end[0]][-size:]  # without its DC offset
    spectrum, expected = state.mic_bands.to_array()[:, 0], np.fft.rfft(window * state.bank.analysis)
    np.testing.assert_allclose(spectrum[: len(expected)], expected, atol=1e-7)
    assert not spectrum[len(expected) :].any()
    np.testing.assert_allclose(out[-1], window[0], atol=1e-6)
    np.testing.assert_allclose(state.bank.overlap[:hop], window[:hop], atol=1e-6)

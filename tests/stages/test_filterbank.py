import numpy as np
import pytest

from echocancel.compiled.jit import entry
from echocancel.compiled.tiles import Tiles
from echocancel.stages.bands import filterbank

from ..scenes import noise


@entry
def there_and_back(bank, samples, end, bands):
    filterbank.analyse(bank, samples, end, bands)
    filterbank.synthesise(bank, bands)


@pytest.mark.parametrize("rate", [8000, 11025, 16000, 22050, 44100, 48000, 192000])
def test_analysis_is_a_windowed_fft_and_synthesis_undoes_it(rate):
    bank = filterbank.create(rate)
    hop, size = bank.hop, len(bank.analysis)
    bands, x, out = Tiles(bank.tiles, 1, complex), noise(20 * hop, 0).astype("f4"), []
    for end in range(size, len(x) + 1, hop):
        there_and_back(bank, x, end, bands)
        out.append(bank.overlap[:hop].copy())
    spectrum, expected = bands.to_array()[:, 0], np.fft.rfft(x[-size:] * bank.analysis)
    np.testing.assert_allclose(spectrum[: len(expected)], expected, atol=1e-6)
    assert not spectrum[len(expected) :].any()
    np.testing.assert_allclose(np.concatenate(out)[3 * hop :], x[3 * hop : -3 * hop], atol=1e-5)

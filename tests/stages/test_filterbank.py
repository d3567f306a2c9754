import numpy as np

from echocancel.compiled.jit import entry
from echocancel.compiled.tiles import Tiles
from echocancel.stages import filterbank

from ..scenes import RATE, noise


@entry
def there_and_back(bank, samples, end, bands):
    filterbank.analyse(bank, samples, end, bands)
    filterbank.synthesise(bank, bands)


def test_analysis_is_a_windowed_fft_and_synthesis_undoes_it():
    bank, bands, x = filterbank.create(RATE), Tiles(21, 1, complex), noise(1600, 0).astype("f4")
    out = []
    for end in range(320, 1601, 80):
        there_and_back(bank, x, end, bands)
        out.append(bank.overlap[:80].copy())
    expected = np.fft.rfft(x[-320:] * bank.analysis)
    np.testing.assert_allclose(bands.to_array()[:161, 0], expected, atol=1e-6)
    np.testing.assert_allclose(np.concatenate(out)[240:], x[240:1360], atol=1e-5)

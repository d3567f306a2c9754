"""The power spectra of a stream, in rows of 40 ms."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..aligning.sketch import ROW_SECONDS
from ..samples import Audio, as_columns

HOPS_PER_ROW = 2
BAND_HZ = 25  # The window is two hops long.
LOWEST_HZ = 200  # Rumble is most of the power of some microphones, and cutting it cancels no echo.
OCTAVES_HZ = 350, 700, 1400, 2800, 5600  # Their middles. The lowest reaches down to LOWEST_HZ.
VOICE_HZ = 8000  # The highest ends here.


def row_frames(samplerate: int) -> int:
    return HOPS_PER_ROW * round(ROW_SECONDS * samplerate / HOPS_PER_ROW)


class Analyser:
    """Keeps the samples of one stream that do not yet fill a row.

    The squares of its overlapping windows add up to 1, so the bands of a row add up to the mean
    square of its samples.
    """

    def __init__(self, samplerate: int) -> None:
        self._hop = row_frames(samplerate) // HOPS_PER_ROW
        size = 2 * self._hop
        window = np.sin(np.pi * np.arange(0.5, size) / size) * np.sqrt(2 / (size * self._hop))
        self._window = window.astype(np.float32)
        self._waiting: Audio | None = None

    def add(self, audio: Audio) -> Audio:
        """The powers of `transform`."""
        return powers(self.transform(audio))

    def transform(self, audio: Audio) -> Audio:
        """Complex [channel, hop, band] from LOWEST_HZ up, for each row that is now whole."""
        fresh = as_columns(audio).T.astype(np.float32)
        if self._waiting is None:  # Each window is centred on its hop.
            self._waiting = np.zeros((len(fresh), self._hop // 2), np.float32)
        joined = np.concatenate([self._waiting, fresh], axis=1)
        hops = max(joined.shape[1] // self._hop - 1, 0) // HOPS_PER_ROW * HOPS_PER_ROW
        self._waiting = joined[:, hops * self._hop :]
        if not hops:
            return np.zeros((len(fresh), 0, self._hop + 1 - LOWEST_HZ // BAND_HZ), np.complex64)
        windows = sliding_window_view(joined, 2 * self._hop, axis=1)[:, :: self._hop][:, :hops]
        return np.fft.rfft(windows * self._window)[..., LOWEST_HZ // BAND_HZ :]


def powers(transformed: Audio) -> Audio:
    """[hop, band], with the channels averaged."""
    each = transformed.real**2 + transformed.imag**2
    return np.asarray(each[0] if len(each) == 1 else each.mean(axis=0))


def below(bands: Audio, hertz: float) -> Audio:
    return bands[:, : round((hertz - LOWEST_HZ) / BAND_HZ) + 1]


def octave_powers(bands: Audio) -> list[Audio]:
    """As `row_powers`, for each octave."""
    edges = [(500 * 2**n - LOWEST_HZ) // BAND_HZ for n in range(len(OCTAVES_HZ) - 1)]
    return [row_powers(octave) for octave in np.split(below(bands, VOICE_HZ), edges, axis=1)]


def row_powers(bands: Audio) -> Audio:
    """The mean square of each row, from the result of `Analyser.add`."""
    return np.asarray(bands.sum(axis=1).reshape(-1, HOPS_PER_ROW).mean(axis=1))

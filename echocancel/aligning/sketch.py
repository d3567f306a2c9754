"""A small copy of a recording, in which any stretch can be looked up and compared at once."""

import tempfile
import threading
import weakref
from collections.abc import Callable
from fractions import Fraction

import numpy as np
import soxr
from numpy.lib.stride_tricks import sliding_window_view

from ..errors import EchoCancelError
from ..files.blocks import Cursor
from ..files.reading.reader import Recording
from ..samples import Audio

RATE = 8000
HOP = 80  # In samples. A window is two hops long.
ROW = 320  # The samples for which one power is kept.
ROW_SECONDS = ROW / RATE
CHUNK = 2 * RATE
BANDS = slice(4, 73)  # 200 to 3600 Hz. Below that, a mic hears mostly rumble.
QUIET_SHARE = 0.01  # Sound under this share of a band's mean power counts for less.
AS_STATED = Fraction(1)  # The speed of a recording whose header names its true rate.
WINDOW = np.sin(np.pi * np.arange(0.5, 2 * HOP) / (2 * HOP)).astype(np.float32)
STORED = np.dtype(np.float16)


class Sketch:
    """Owns a nameless temporary file, of 58 MB for an hour. Any thread may read it.

    The file holds the mono mix with all bands equally loud, so that neither a loud vowel nor a
    recorder's gain rules a comparison.
    """

    def __init__(self, recording: Recording, check: Callable[[], None] = lambda: None) -> None:
        """`check` is called often, and may raise to end the work."""
        self.recording = recording
        self.frames = round(recording.seconds * RATE)
        self._lock = threading.Lock()
        self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        cursor = Cursor(recording.mono(RATE))
        audio = np.pad(cursor.take(HOP), (HOP, 0))
        powers = [np.zeros(0, np.float32)]
        for _ in range(0, self.frames, CHUNK):
            audio = np.concatenate([audio[-2 * HOP :], cursor.take(CHUNK)], dtype=np.float32)
            white, chunk_powers = whitened(audio)
            self._append(white.astype(STORED).tobytes())
            powers.append(chunk_powers)
            check()
        self.powers = np.concatenate(powers)[: self.frames // ROW + 1]  # For each row.

    def read(self, start: int, count: int, speed: Fraction = AS_STATED) -> Audio:
        """Silence lies beyond the ends. Both numbers count samples as played at that `speed`."""
        if speed != AS_STATED:
            lead = start % speed.denominator  # Only so does it begin on a stored sample.
            stored = self.read(int((start - lead) * speed), int((lead + count + ROW) * speed))
            return soxr.resample(stored, float(speed), 1, "LQ")[lead : lead + count]
        audio = np.zeros(count, np.float32)
        first, last = max(start, 0), min(start + count, self.frames)
        if first < last:
            with self._lock:
                self._file.seek(first * STORED.itemsize)
                content = self._file.read((last - first) * STORED.itemsize)
            audio[first - start : last - start] = np.frombuffer(content, STORED)
        return audio

    def _append(self, content: bytes) -> None:
        try:
            while content:
                content = content[self._file.write(content) :]
        except OSError as error:
            raise EchoCancelError(
                f"Cannot write a temporary file in {tempfile.gettempdir()}: {error.strerror}. Free "
                "some disk space, or set TMPDIR to another place."
            ) from None


def whitened(audio: Audio) -> tuple[Audio, Audio]:
    """The samples, and each row's power before. `audio` is whole rows, with a hop on each side."""
    spectra = np.fft.rfft(sliding_window_view(audio, 2 * HOP)[::HOP] * WINDOW)
    powers = np.abs(spectra[:, BANDS]) ** 2
    means = powers.mean(axis=0)
    floor = QUIET_SHARE * (means + QUIET_SHARE * means.mean()) + 1e-20
    white = np.zeros_like(spectra)
    white[:, BANDS] = spectra[:, BANDS] / np.sqrt(powers + floor)
    windows = np.fft.irfft(white) * WINDOW
    rows = powers[:-1].sum(axis=1).reshape(-1, ROW // HOP).mean(axis=1) / HOP**2
    return (windows[:-1, HOP:] + windows[1:, :HOP]).ravel(), rows

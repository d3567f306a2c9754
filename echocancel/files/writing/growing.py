"""Records a live run in place, so that the files stay playable however the run ends."""

import contextlib
import os
import struct
from pathlib import Path

import numpy as np

from ... import samples
from ...samples import Audio
from ..reading.riff import FLOAT, PCM, UNKNOWN_SIZE
from .output import write_failure

FLUSH_SECONDS = 0.25  # A killed process loses no more than this.
_HEADER_BYTES = 80


class GrowingWav:
    """A WAV file whose header is current after every write. Past 4 GB it becomes RF64."""

    def __init__(self, path: Path, samplerate: int, dtype: str, channels: int = 1) -> None:
        self._path = path
        self._samplerate = samplerate
        self._dtype = np.dtype(dtype)
        self._channels = channels
        self._width = channels * self._dtype.itemsize  # The bytes of a frame.
        self._pending = bytearray()
        self._size = 0
        try:
            self._file = path.open("wb", buffering=0)
            self._file.write(self._header())
        except OSError as error:
            raise write_failure(path, error) from None

    def write(self, audio: Audio) -> None:
        audio = samples.as_columns(samples.mixed(audio) if self._channels == 1 else audio)
        audio = np.broadcast_to(audio, (len(audio), self._channels))  # Silence comes as mono.
        self._pending += samples.from_float(audio, self._dtype).tobytes()
        if len(self._pending) >= FLUSH_SECONDS * self._samplerate * self._width:
            self._flush()

    def close(self) -> None:
        with self._file:
            self._flush()

    def _flush(self) -> None:
        pending, self._pending = self._pending, bytearray()
        try:
            self._file.seek(_HEADER_BYTES + self._size)
            while pending:
                del pending[: self._file.write(pending)]
        except OSError as error:
            raise write_failure(self._path, error) from None
        finally:
            with contextlib.suppress(OSError):
                size = max(self._file.seek(0, os.SEEK_END) - _HEADER_BYTES, 0)
                self._size = size - size % self._width
                self._file.truncate(_HEADER_BYTES + self._size)
                self._file.seek(0)
                self._file.write(self._header())

    def _header(self) -> bytes:
        width, rate, total = self._width, self._samplerate, self._size + _HEADER_BYTES - 8
        large = total >= UNKNOWN_SIZE
        encoding = FLOAT if self._dtype.kind == "f" else PCM
        return struct.pack(
            "<4sI4s 4sIQQQI 4sIHHIIHH 4sI",
            *(b"RF64" if large else b"RIFF", UNKNOWN_SIZE if large else total, b"WAVE"),
            *(b"ds64" if large else b"JUNK", 28, total, self._size, self._size // width, 0),
            *(
                b"fmt ",
                16,
                encoding,
                self._channels,
                rate,
                rate * width,
                width,
                8 * self._dtype.itemsize,
            ),
            *(b"data", UNKNOWN_SIZE if large else self._size),
        )

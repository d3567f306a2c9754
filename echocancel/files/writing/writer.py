"""Writes audio in the format that the file's name asks for."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import soundfile

from ... import samples
from ...errors import InputError, counted
from ...samples import Audio
from .. import broadcast
from ..reading.pcm import BLOCK, BYTES
from .output import replacing

AUDIO_TYPES = {
    ".wav": "WAV",
    ".bwf": "WAV",
    ".flac": "FLAC",
    ".aiff": "AIFF",
    ".aif": "AIFF",
    ".caf": "CAF",
    ".w64": "W64",
    ".rf64": "RF64",
    ".ogg": "OGG",
    ".opus": "OGG",
    ".mp3": "MP3",
}
MAX_RIFF_BYTES = 4_000_000_000  # This is under 2³², with room for the header.

_LOSSY = {".ogg": "VORBIS", ".opus": "OPUS", ".mp3": "MPEG_LAYER_III"}
_NEXT_BEST = {"PCM_U8": "PCM_S8", "PCM_S8": "PCM_U8", "DOUBLE": "PCM_24"}
_NEXT_BEST |= {"PCM_32": "PCM_24", "FLOAT": "PCM_24"}


def choose_format(path: Path, subtype: str, sample_count: int) -> tuple[str, str]:
    """The container and sample format. The wanted sample format is kept where it can be."""
    suffix = path.suffix.lower()
    container = AUDIO_TYPES[suffix]
    if suffix in _LOSSY:
        return container, _LOSSY[suffix]
    wishes = (subtype, _NEXT_BEST.get(subtype), "PCM_16")
    subtype = next(s for s in wishes if s in BYTES and soundfile.check_format(container, s))
    if sample_count * BYTES[subtype] > MAX_RIFF_BYTES:
        if container == "AIFF":
            raise InputError(f"{path} would pass AIFF's limit of 4 GB. Write WAV or FLAC instead.")
        container = "RF64" if container == "WAV" else container
    return container, subtype


@contextmanager
def writing(
    path: Path,
    samplerate: int,
    channels: int,
    subtype: str,
    frames: int,
    chunks: broadcast.Chunks | None = None,
) -> Iterator[Callable[[Audio], None]]:
    """Gives a function that appends a block of floats. `frames` is the expected length.

    A WAV file also gets the `chunks`.
    """
    container, subtype = choose_format(path, subtype, frames * channels)
    with replacing(path) as partial:
        try:
            file = soundfile.SoundFile(
                _native_name(partial), "w", samplerate, channels, subtype, format=container
            )
        except soundfile.SoundFileError:
            _check_space(partial)
            raise InputError(
                f"A {path.suffix} file cannot hold {counted(channels, 'channel')} at "
                f"{samplerate} Hz. Write a .wav file instead."
            ) from None

        def write(audio: Audio) -> None:
            for start in range(0, len(audio), BLOCK):
                file.write(_encoded(audio[start : start + BLOCK], subtype))

        try:
            with file:
                yield write
        # After a short write, soundfile fails an assertion.
        except (soundfile.SoundFileError, AssertionError) as error:
            _check_space(partial)
            raise OSError(str(error) or "the write was cut short") from error
        _check_space(partial)
        if chunks and container in ("WAV", "RF64"):
            broadcast.insert(partial, chunks)


def write(path: Path, audio: Audio, samplerate: int, subtype: str = "PCM_16") -> None:
    channels = samples.as_columns(audio).shape[1]
    with writing(path, samplerate, channels, subtype, len(audio)) as append:
        append(audio)


def _native_name(path: Path) -> str | bytes:
    """A name that libsndfile can open, even if it is not valid UTF-8."""
    return str(path) if os.name == "nt" else os.fsencode(path)


def _encoded(audio: Audio, subtype: str) -> Audio:
    """Rounded here, since libsndfile rounds down and lets µ-law wrap around."""
    if subtype in ("ULAW", "ALAW"):
        return samples.from_float(audio.clip(-0.999, 0.999), np.dtype(np.int16))
    if not subtype.startswith("PCM"):
        return audio
    steps = 2.0 ** (8 * BYTES[subtype] - 1)
    return samples.from_float(np.rint(audio * steps) / steps, np.dtype(np.int32))


def _check_space(partial: Path) -> None:
    """libsndfile hides why a write failed, and its encoders' last write fails unseen."""
    with partial.open("ab", buffering=0) as file:
        size = file.tell()
        for _ in range(2):  # The first may be cut short with no error.
            file.write(bytes(4096))
        file.truncate(size)

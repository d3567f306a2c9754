"""Reads uncompressed samples from any stretch of a file, with a header or without."""

import io
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile

from ...errors import InputError
from ...samples import Audio

BLOCK = 16_384  # In frames.
# Sample formats go by libsndfile's names.
BYTES = {"PCM_U8": 1, "PCM_S8": 1, "ULAW": 1, "ALAW": 1, "PCM_16": 2, "PCM_24": 3}
BYTES |= {"PCM_32": 4, "FLOAT": 4, "DOUBLE": 8}

_WIDE = {"s16": "PCM_16", "s24": "PCM_24", "s32": "PCM_32", "f32": "FLOAT", "f64": "DOUBLE"}
_RAW = {name + end: subtype for name, subtype in _WIDE.items() for end in ("le", "be")}
_RAW |= {"u8": "PCM_U8", "s8": "PCM_S8", "mulaw": "ULAW", "ulaw": "ULAW", "alaw": "ALAW"}


@dataclass(frozen=True)
class Decoder:
    samplerate: int
    channels: int
    frames: int
    subtype: str
    blocks: Callable[[], Iterator[Audio]]  # Each is float64, shaped (frames, channels).


@dataclass(frozen=True)
class Format:
    subtype: str
    samplerate: int
    channels: int = 1
    byte_order: str = "<"
    width: int = 0  # The bytes of an integer that libsndfile has no name for.
    spare_bits: int = 0  # So many are unused at the top of each integer.

    @classmethod
    def parse(cls, flag: str, text: str) -> "Format":
        """From FORMAT:RATE[:CHANNELS], with ffmpeg's names."""
        name, *numbers = text.lower().split(":")
        if name not in _RAW or len(numbers) not in (1, 2) or not all(map(str.isdecimal, numbers)):
            raise InputError(
                f"Cannot read {flag} {text}. Write FORMAT:RATE[:CHANNELS], as s16le:16000. The "
                f"formats are {', '.join(_RAW)}."
            )
        rate, channels = map(int, [*numbers, "1"][:2])
        return cls(_RAW[name], rate, channels, ">" if name.endswith("be") else "<")

    @property
    def frame_bytes(self) -> int:
        return self.channels * (self.width or BYTES[self.subtype])


def decoder(path: Path, form: Format, start: int, size: int) -> Decoder:
    def blocks() -> Iterator[Audio]:
        for raw in pieces(path, form, start, size):
            yield _decode(raw, form).reshape(-1, form.channels)

    return Decoder(form.samplerate, form.channels, size // form.frame_bytes, form.subtype, blocks)


def pieces(path: Path, form: Format, start: int, size: int) -> Iterator[bytes]:
    frames = size // form.frame_bytes
    with path.open("rb") as file:
        file.seek(start)
        for first in range(0, frames, BLOCK):
            raw = file.read(min(BLOCK, frames - first) * form.frame_bytes)
            yield raw[: len(raw) - len(raw) % form.frame_bytes]


def _decode(raw: bytes, form: Format) -> Audio:
    order, width = form.byte_order, form.frame_bytes // form.channels
    if form.subtype in ("FLOAT", "DOUBLE") and not form.width:
        with np.errstate(invalid="ignore"):
            return np.frombuffer(raw, f"{order}f{width}").astype(np.float64)
    if form.subtype in ("ULAW", "ALAW"):
        options = {"samplerate": 8000, "channels": 1, "format": "RAW", "subtype": form.subtype}
        return np.asarray(soundfile.read(io.BytesIO(raw), **options)[0])
    if form.subtype == "PCM_U8":
        return np.frombuffer(raw, np.uint8) / 128 - 1
    if width in (2, 4) and not form.spare_bits:  # numpy reads these five times as fast.
        return np.frombuffer(raw, f"{order}i{width}") / 2.0 ** (8 * width - 1)
    wide = np.zeros((len(raw) // width, 8), np.uint8)
    top = slice(-width, None) if order == "<" else slice(width)
    wide[:, top] = np.frombuffer(raw, np.uint8).reshape(-1, width)
    return (wide.view(f"{order}i8") << form.spare_bits) / 2.0**63

"""Finds the samples in a WAV file, also where the header's lengths are wrong."""

import dataclasses
import io
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ...errors import InputError, counted
from . import pcm

PCM, FLOAT, ALAW, ULAW, EXTENSIBLE = 1, 3, 6, 7, 0xFFFE
MPEG = (0x50, 0x55)
MAX_CHUNKS = 10_000  # A real file has a dozen.
UNKNOWN_SIZE = 0xFFFFFFFF
_INTEGERS = {1: "PCM_U8", 2: "PCM_16", 3: "PCM_24", 4: "PCM_32"}


@dataclass(frozen=True)
class Layout:
    byte_order: str  # "<" or ">"
    encoding: int
    channels: int
    samplerate: int
    frame_bytes: int
    bits: int
    start: int
    size: int  # The bytes of samples that are really there.
    repaired: bool  # Whether the header gave another size.


def is_wav(head: bytes) -> bool:
    return head[:4] in (b"RIFF", b"RIFX", b"RF64", b"BW64") and head[8:12] == b"WAVE"


def chunks(file: BinaryIO) -> Iterator[tuple[bytes, int, int]]:
    """Each one's name, and the start and the stated size of its content."""
    end = file.seek(0, io.SEEK_END)
    order = _byte_order(file)
    position = 12
    long_size = None
    for _ in range(MAX_CHUNKS):
        if position + 8 > end:
            return
        name, size = struct.unpack(f"{order}4sI", _read(file, position, 8))
        if name == b"ds64":
            long_size = int.from_bytes(_read(file, position + 16, 8), "little")
        elif name == b"data" and size == UNKNOWN_SIZE and long_size is not None:
            size = long_size
        yield name, position + 8, size
        position = _after(file, position + 8, size, end)


def parse(file: BinaryIO) -> Layout:
    end = file.seek(0, io.SEEK_END)
    order = _byte_order(file)
    description = b""
    data = None
    for name, start, size in chunks(file):
        if name == b"fmt ":
            description = _read(file, start, min(size, 40))
        elif name == b"data":
            data = start, size
        if description and data:
            break
    if len(description) < 16 or data is None:
        raise InputError("its WAV header is cut off or damaged. Export the recording again")

    encoding, channels, rate, _, frame_bytes, bits = struct.unpack_from(
        f"{order}HHIIHH", description
    )
    if encoding == EXTENSIBLE and len(description) >= 28:
        valid_bits = struct.unpack_from(f"{order}H", description, 18)[0]
        bits = 24 if (valid_bits, bits) == (24, 32) else bits
        encoding = struct.unpack_from(f"{order}I", description, 24)[0] & 0xFFFF
    start, declared = data
    size = declared if _is_true_size(file, order, start, declared, end) else end - start
    repaired = abs(size - declared) >= max(frame_bytes, 1)
    return Layout(order, encoding, channels, rate, frame_bytes, bits, start, size, repaired)


def sample_format(path: Path, layout: Layout) -> pcm.Format | None:
    """None if the samples are compressed."""
    if layout.encoding not in (PCM, FLOAT, ALAW, ULAW):
        return None
    width, spare = divmod(layout.frame_bytes, layout.channels)
    needed = -(-layout.bits // 8)
    allowed = {PCM: range(1, 9), FLOAT: (4, 8)}.get(layout.encoding, (1,))
    if spare or width not in allowed or (needed and width != needed and (width, needed) != (4, 3)):
        raise InputError(
            f"its WAV header contradicts itself: {counted(layout.channels, 'channel')} of "
            f"{layout.bits} bits in frames of {layout.frame_bytes} bytes. Export it again"
        )
    subtype = {
        PCM: _INTEGERS.get(width, "DOUBLE"),
        FLOAT: "FLOAT" if width == 4 else "DOUBLE",
        ALAW: "ALAW",
        ULAW: "ULAW",
    }[layout.encoding]
    integer_width = width if layout.encoding == PCM else 0
    form = pcm.Format(subtype, layout.samplerate, layout.channels, layout.byte_order, integer_width)
    if (integer_width, layout.bits) == (4, 24) and _at_low_end(path, layout, form):
        return dataclasses.replace(form, spare_bits=8)
    return form


def _at_low_end(path: Path, layout: Layout, form: pcm.Format) -> bool:
    """24 bits belong at the top of 4 bytes, but some programs put them at the bottom."""
    pieces = pcm.pieces(path, form, layout.start, layout.size)
    blocks = (np.frombuffer(raw, f"{layout.byte_order}i4") for raw in pieces)
    words = next((block for block in blocks if block.any()), np.zeros(1, np.int32))
    return bool((words & 0xFF).any() and np.isin(words >> 24, (0, -1)).all())


def _byte_order(file: BinaryIO) -> str:
    return ">" if _read(file, 0, 4) == b"RIFX" else "<"


def _read(file: BinaryIO, position: int, count: int) -> bytes:
    file.seek(position)
    return file.read(count)


def _after(file: BinaryIO, start: int, size: int, end: int) -> int:
    """Where the next chunk starts. Some writers forget the zero that pads an odd size."""
    position = min(start + size, end)
    return position + (size % 2 == 1 and not _is_name(_read(file, position, 4)))


def _is_name(name: bytes) -> bool:
    return len(name) == 4 and name[:1].isalpha() and all(32 <= byte < 127 for byte in name)


def _is_true_size(file: BinaryIO, order: str, start: int, size: int, end: int) -> bool:
    """It is if the file ends there, or goes on with something that is not samples."""
    if start + size > end:
        return False
    position = _after(file, start, size, end)
    following = _read(file, position, 8)
    if len(following) < 8:
        return size > 0 or not following
    name, length = struct.unpack(f"{order}4sI", following)
    is_tag = name[:3] == b"ID3" or (name[:3] == b"TAG" and end - position == 128)
    return is_tag or name == b"LIST" or (_is_name(name) and position + 8 + length <= end)

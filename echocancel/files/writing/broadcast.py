"""Carries over the chunks by which an editor places a broadcast WAV on its timeline."""

import io
import struct
from pathlib import Path

from ..reading import riff

KEPT = b"bext", b"iXML", b"cue "  # The time reference, the recorder's notes, and its markers.
MAX_BYTES = 10_000_000


def chunks_of(path: Path) -> bytes:
    """Whole, with their headers. There are none in a file that is no little-endian WAV."""
    kept = b""
    with path.open("rb") as file:
        head = file.read(12)
        if not riff.is_wav(head) or head.startswith(b"RIFX"):
            return kept
        for name, start, size in riff.chunks(file):
            if name in KEPT and size < MAX_BYTES:
                file.seek(start)
                content = file.read(size)
                kept += name + struct.pack("<I", len(content)) + content + bytes(len(content) % 2)
    return kept


def append(path: Path, chunks: bytes) -> None:
    """To a finished WAV or RF64 file."""
    with path.open("r+b") as file:
        is_long = file.read(4) == b"RF64"
        file.write(bytes(file.seek(0, io.SEEK_END) % 2) + chunks)
        size = file.tell() - 8
        file.seek(20 if is_long else 4)
        file.write(struct.pack("<Q" if is_long else "<I", size))

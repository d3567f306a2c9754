"""The chunks of a broadcast WAV by which an editor places it, marks it and names its channels."""

import io
import re
import struct
from pathlib import Path
from xml.sax.saxutils import unescape

from .reading import riff

# The time reference, the recorder's notes, and the markers. `LIST` holds the markers' names.
KEPT = b"bext", b"iXML", b"axml", b"chna", b"cue ", b"plst", b"r64m", b"LIST"
MAX_BYTES = 10_000_000
MOVED_AT_ONCE = 1 << 22  # In bytes.
DESCRIPTION_BYTES = 256  # A `bext` chunk starts with this much text.

Chunks = list[tuple[bytes, bytes]]  # Each one's name and content.


def chunks_of(path: Path) -> Chunks:
    """There are none in a file that is no little-endian WAV."""
    kept: Chunks = []
    with path.open("rb") as file:
        head = file.read(12)
        if not riff.is_wav(head) or head.startswith(b"RIFX"):
            return kept
        for name, start, size in riff.chunks(file):
            if name in KEPT and size < MAX_BYTES:
                file.seek(start)
                kept.append((name, file.read(size)))
    return kept


def channel_names(path: Path) -> dict[int, str]:
    """As a field recorder has written them, by the channel's number."""
    chunks = dict(chunks_of(path))
    # Recorders pad and cut their XML so that a parser would refuse it.
    tracks = re.findall(r"<TRACK>(.*?)</TRACK>", _text(chunks.get(b"iXML", b"")), re.DOTALL)
    names = {}
    for position, track in enumerate(tracks, 1):
        number = re.search(r"<INTERLEAVE_INDEX>\s*(\d{1,4})\s*<", track)
        if name := re.search(r"<NAME>([^<]*)<", track):
            names[int(number[1]) if number else position] = unescape(name[1])
    if not names:  # These lines count the recorder's inputs, of which some may not be in the file.
        description = _text(chunks.get(b"bext", b"")[:DESCRIPTION_BYTES])
        names = dict(enumerate(re.findall(r"TRK\d+=([^\r\n\0]*)", description), 1))
    shown = {n: "".join(filter(str.isprintable, name)).strip() for n, name in names.items()}
    return {number: name for number, name in shown.items() if name}


def insert(path: Path, chunks: Chunks) -> None:
    """Into a finished WAV or RF64 file, before its audio. Some editors look no further."""
    # libsndfile cannot read past a chunk of an odd size in RF64, so the padding counts as content.
    even = ((name, content + bytes(len(content) % 2)) for name, content in chunks)
    added = b"".join(name + struct.pack("<I", len(content)) + content for name, content in even)
    with path.open("r+b") as file:
        is_long = file.read(4) == b"RF64"
        audio = next(start - 8 for name, start, _ in riff.chunks(file) if name == b"data")
        size = file.seek(0, io.SEEK_END)
        for end in range(size, audio, -MOVED_AT_ONCE):
            start = file.seek(max(end - MOVED_AT_ONCE, audio))
            moved = file.read(end - start)
            file.seek(start + len(added))
            file.write(moved)
        file.seek(audio)
        file.write(added)
        file.seek(20 if is_long else 4)
        file.write(struct.pack("<Q" if is_long else "<I", size + len(added) - 8))


def _text(content: bytes) -> str:
    return content.decode(errors="replace")

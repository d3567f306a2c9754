"""Reads through libsndfile, and checks that it reaches the end: it trusts what a header says."""

import dataclasses
import os
import shutil
import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import soundfile

from ...samples import Audio
from . import pcm
from .pcm import BLOCK, Decoder

_UNKNOWN_LENGTH = 2**40  # For a stream that was piped, libsndfile counts far more than this.
_TAG_BYTES = 512  # So much may follow the sound.
_BIG_ENDIAN = ("AIFF", "CAF", "AU")


class Incomplete(Exception):
    """Sound is left after the point at which libsndfile stops."""


class _Sequential(soundfile.SoundFile):
    def seekable(self) -> bool:
        """soundfile seeks after every read, which clicks in MP3 and fails in piped FLAC."""
        return False


@contextmanager
def _opened(path: Path) -> Iterator[tuple[soundfile.SoundFile, Callable[[], int]]]:
    """With a function that says how far it has been read. No name suggests a format."""
    with path.open("rb", buffering=0) as source, _Sequential(os.dup(source.fileno())) as file:
        yield file, source.tell


def decoder(
    path: Path, notify: Callable[[str], None], scratch: Callable[[], Path]
) -> Decoder | None:
    """None for a format that libsndfile does not know."""
    if _outlasts_its_mp3_header(path):  # Opening it would print the decoder's own warning.
        raise Incomplete
    try:
        with _opened(path) as (file, position):
            start, stated, container, endian = position(), file.frames, file.format, file.endian
            form = pcm.Format(file.subtype, file.samplerate, file.channels)
    except soundfile.SoundFileError:
        return None
    size, stopped_at, is_flac = path.stat().st_size, 0, container == "FLAC"
    path = _without_flac_length(path, scratch()) if is_flac else path

    def blocks() -> Iterator[Audio]:
        nonlocal stopped_at
        with _opened(path) as (file, position):
            yield from _read(file)
            stopped_at = position()

    if container in (*_BIG_ENDIAN, "W64") and form.subtype in pcm.BYTES:
        big = endian == "BIG" or (endian == "FILE" and container in _BIG_ENDIAN)
        form = dataclasses.replace(form, byte_order=">" if big else "<")
        if _samples_follow(path, start + stated * form.frame_bytes):
            notify("has a wrong length in its header, and was read to its end")
            return pcm.decoder(path, form, start, size - start)
    frames, is_mpeg = sum(map(len, blocks())), form.subtype.startswith("MPEG")
    ends_with_the_file = container in ("MP3", "OGG") or (is_flac and frames != stated)
    if ends_with_the_file and stopped_at < size - _TAG_BYTES:
        raise Incomplete
    # An MP3's stated length is only an estimate.
    if frames < stated < _UNKNOWN_LENGTH and not is_mpeg:
        notify(f"is cut off or damaged: only {frames / form.samplerate:.2f} s of it could be read")
    return Decoder(form.samplerate, form.channels, frames, form.subtype, blocks)


def _read(file: soundfile.SoundFile) -> Iterator[Audio]:
    """Up to the end, or to the first error."""
    while True:
        block = np.full((BLOCK, file.channels), np.nan)
        try:
            block = file.read(out=block)
        except soundfile.SoundFileError:
            yield block[~np.isnan(block[:, 0])]
            return
        if not len(block):
            return
        yield block


def _without_flac_length(path: Path, copy: Path) -> Path:
    shutil.copyfile(path, copy)
    with copy.open("r+b") as file:
        if (head := file.read(22)).startswith(b"fLaC"):
            file.seek(21)
            file.write(bytes([head[21] & 0xF0, 0, 0, 0, 0]))  # 36 bits
    return copy


def _samples_follow(path: Path, position: int) -> bool:
    """Rather than padding, or a chunk with a name."""
    with path.open("rb") as file:
        file.seek(position)
        following = file.read(16)
    name = following.lstrip(b"\0")[:4] if any(following[:8]) else b""
    return len(following) == 16 and not (name.isascii() and name.strip(b" (c)").isalnum())


def _outlasts_its_mp3_header(path: Path) -> bool:
    with path.open("rb") as file:
        tag = file.read(10)
        tag_size = 10 + sum(byte << 7 * n for n, byte in enumerate(tag[:5:-1]))
        start = file.seek(tag_size if tag.startswith(b"ID3") else 0)
        frame = file.read(64)
    at = max(frame.find(b"Xing"), frame.find(b"Info"))
    if not frame.startswith(b"\xff") or not 0 < at <= len(frame) - 16:
        return False
    flags, _, size = struct.unpack_from(">III", frame, at + 4)
    return bool(flags & 3 == 3 and path.stat().st_size > start + size + _TAG_BYTES)

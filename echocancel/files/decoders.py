"""Turns a file's bytes into blocks of float64, shaped (frames, channels)."""

import io
import os
import shutil
import subprocess
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile

from ..errors import InputError
from ..samples import Audio
from . import riff

BLOCK = 16_384  # frames
_UNKNOWN_LENGTH = 2**40  # libsndfile's count for a stream that was piped is far above this
_INTEGERS = {1: "PCM_U8", 2: "PCM_16", 3: "PCM_24", 4: "PCM_32"}


@dataclass(frozen=True)
class Decoder:
    samplerate: int
    channels: int
    frames: int  # for MP3 only an estimate
    subtype: str  # the sample format, by libsndfile's name for it
    blocks: Callable[[], Iterator[Audio]]


def plain_wav(path: Path, layout: riff.Layout) -> Decoder | None:
    """For uncompressed WAV, where libsndfile trusts a wrong length and stops at 32 bits."""
    if layout.encoding not in (riff.PCM, riff.FLOAT, riff.ALAW, riff.ULAW):
        return None
    width, spare = divmod(layout.frame_bytes, max(layout.channels, 1))
    needed = -(-layout.bits // 8)
    allowed = {riff.PCM: range(1, 9), riff.FLOAT: (4, 8)}.get(layout.encoding, (1,))
    if spare or width not in allowed or (needed and width != needed and (width, needed) != (4, 3)):
        raise InputError(
            f"its WAV header contradicts itself: {layout.channels} channel(s) of {layout.bits} "
            f"bits in frames of {layout.frame_bytes} bytes. Export the recording again"
        )
    subtype = {
        riff.PCM: _INTEGERS.get(width, "DOUBLE"),
        riff.FLOAT: "FLOAT" if width == 4 else "DOUBLE",
        riff.ALAW: "ALAW",
        riff.ULAW: "ULAW",
    }[layout.encoding]
    frames = layout.size // layout.frame_bytes

    def pieces() -> Iterator[bytes]:
        with path.open("rb") as file:
            file.seek(layout.start)
            for start in range(0, frames, BLOCK):
                raw = file.read(min(BLOCK, frames - start) * layout.frame_bytes)
                yield raw[: len(raw) - len(raw) % layout.frame_bytes]

    integers = f"{layout.byte_order}i4"
    low = layout.encoding == riff.PCM and layout.bits == 24 < 8 * width
    low = low and _at_low_end(np.frombuffer(raw, integers) for raw in pieces())

    def blocks() -> Iterator[Audio]:
        for raw in pieces():
            proper = (np.frombuffer(raw, integers) << 8).astype(integers).tobytes() if low else raw
            yield _decode(proper, layout, width, subtype).reshape(-1, layout.channels)

    return Decoder(layout.samplerate, layout.channels, frames, subtype, blocks)


def _at_low_end(blocks: Iterator[Audio]) -> bool:
    """24 bits belong at the top of 4 bytes, but some programs put them at the bottom."""
    words = next((block for block in blocks if block.any()), np.zeros(1, np.int32))
    return bool((words & 0xFF).any() and np.isin(words >> 24, (0, -1)).all())


def _decode(raw: bytes, layout: riff.Layout, width: int, subtype: str) -> Audio:
    order = layout.byte_order
    if layout.encoding == riff.FLOAT:
        with np.errstate(invalid="ignore"):
            return np.frombuffer(raw, f"{order}f{width}").astype(np.float64)
    if layout.encoding != riff.PCM:
        options = {"samplerate": 8000, "channels": 1, "format": "RAW", "subtype": subtype}
        return np.asarray(soundfile.read(io.BytesIO(raw), **options)[0])
    if width == 1:
        return np.frombuffer(raw, np.uint8) / 128 - 1
    wide = np.zeros((len(raw) // width, 8), np.uint8)
    top = slice(-width, None) if order == "<" else slice(width)
    wide[:, top] = np.frombuffer(raw, np.uint8).reshape(-1, width)
    return wide.view(f"{order}i8") / 2.0**63


class _Sequential(soundfile.SoundFile):
    def seekable(self) -> bool:
        """soundfile seeks after every read, which clicks in MP3 and fails in piped FLAC."""
        return False


def native_name(path: Path) -> str | bytes:
    """A name that libsndfile can open, even if it is not valid UTF-8."""
    return str(path) if os.name == "nt" else os.fsencode(path)


@contextmanager
def _open(path: Path) -> Iterator[soundfile.SoundFile]:
    with ExitStack() as stack:
        # From these names alone soundfile would guess a format with no header.
        misleading = path.suffix.lower() in (".raw", ".au", ".snd", ".vox", ".gsm", ".mp3")
        misleading = misleading and not (path.suffix.lower() == ".mp3" and _is_mpeg(path))
        source = _Nameless(stack.enter_context(path.open("rb")).fileno()) if misleading else None
        yield stack.enter_context(_Sequential(source or native_name(path)))


class _Nameless(io.FileIO):
    def __init__(self, descriptor: int) -> None:
        super().__init__(descriptor, closefd=False)
        self.name = ""


def _is_mpeg(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(3).startswith((b"ID3", b"\xff"))


def by_libsndfile(path: Path, notify: Callable[[str], None]) -> Decoder | None:
    try:
        with _open(path) as file:
            samplerate, channels, frames = file.samplerate, file.channels, file.frames
            subtype, exact = file.subtype, file.format != "MP3"
    except soundfile.SoundFileError:
        return None

    def blocks() -> Iterator[Audio]:
        count, broken = 0, False
        with _open(path) as file:
            while not broken:
                block = np.full((BLOCK, channels), np.nan)
                try:
                    block = file.read(out=block)
                except soundfile.SoundFileError:
                    block, broken = block[~np.isnan(block[:, 0])], True
                if not len(block):
                    break
                count += len(block)
                yield block
        if broken or (exact and count < frames < _UNKNOWN_LENGTH):
            notify(f"is cut off or damaged after {count / samplerate:.2f} s, and was read to there")

    if frames >= _UNKNOWN_LENGTH:
        frames = sum(len(block) for block in blocks())
    return Decoder(samplerate, channels, frames, subtype, blocks)


def needs_ffmpeg(head: bytes) -> bool:
    """Whether a file starts as M4A, a video, or another format that libsndfile lacks."""
    starts = (b"\x1aE\xdf\xa3", b"RIFF", b"0&\xb2u", b"FLV", b"OggS", b"#!AMR", b"NIST_1A", b"wvpk")
    starts_stream = (b"\xff\xf1", b"\xff\xf9", b"\x0bw", b"\0\0\1\xba", b"G@", b"ID3", b"caff")
    return head[4:8] in (b"ftyp", b"moov", b"mdat", b"wide") or head.startswith(
        starts + starts_stream
    )


def convert_with_ffmpeg(path: Path, target: Path) -> None:
    program = shutil.which("ffmpeg")
    if program is None:
        raise InputError(
            "this format needs ffmpeg, which is not installed. Install it (ffmpeg.org), or "
            "convert the file to WAV or FLAC"
        )
    command = [program, "-nostdin", "-v", "error", "-protocol_whitelist", "file"]
    command += ["-i", f"file:{path}", "-map", "0:a:0", "-c:a", "pcm_f32le", "-rf64", "auto"]
    result = subprocess.run([*command, f"file:{target}"], capture_output=True, check=False)
    if result.returncode:
        reason = result.stderr.decode(errors="replace").strip().partition("\n")[0]
        raise InputError(f"ffmpeg could not read audio from it ({reason}). Check that it plays")

"""Opens a file by its content, and finds a decoder that reads each of its tracks whole."""

import functools
import os
import shutil
import struct
import sys
import weakref
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ... import limits, samples
from ...errors import InputError
from ...options import check_samplerate
from ...samples import Audio
from .. import PIPE, ffmpeg, scratch
from ..blocks import resampled
from . import joins, pcm, riff, sndfile, tracks
from .pcm import Decoder

Source: TypeAlias = ArrayLike | str | os.PathLike[str]

_NOT_AUDIO = (
    "it is not audio, or has no header, or a damaged one. For headerless samples, give "
    "--raw FORMAT:RATE[:CHANNELS], as s16le:16000"
)
_NO_INDEX = (
    "it is an MP4 or MOV without its index, as a recorder leaves it when it crashes or is still "
    "running. A tool such as untrunc can rebuild the index. An MKV would survive a crash"
)


class Container:
    """`notices` tells of anything that had to be repaired while reading."""

    def __init__(self, path: Path, raw: pcm.Format | None = None) -> None:
        self.path, self._raw = path, raw
        self.name = "standard input" if path == PIPE else str(path)
        self.notices: list[str] = []
        self.streams: list[ffmpeg.Stream] = []  # It has some only if ffmpeg reads it.
        self.undecodable: list[ffmpeg.Stream] = []
        self._decoders: dict[int, Decoder] = {}
        self._scratch_files = 0
        with self._explaining():
            self.file = self._seekable()
            if decoder := self._without_ffmpeg():
                self._decoders[1] = _checked(decoder)
            else:
                self._find_streams()

    @property
    def tracks(self) -> list[ffmpeg.Stream]:
        return [stream for stream in self.streams if stream.kind == "Audio"]

    @property
    def track_numbers(self) -> range:
        return range(1, max(len(self.tracks), 1) + 1)

    def track_name(self, number: int) -> str:
        title = self.tracks[number - 1].title if self.tracks else ""
        return f"track {number}" + (f" ({title})" if title else "")

    def stream_name(self, stream: ffmpeg.Stream) -> str:
        if stream in self.tracks:
            return self.track_name(self.tracks.index(stream) + 1)
        return (
            "the picture"
            if sum(s.is_picture for s in self.streams) == 1
            else f"the picture in stream {stream.index}"
        )

    @functools.cached_property
    def readable_tracks(self) -> list[int]:
        """Their numbers. The others get a notice, unless there are none but those."""
        failures = {}
        for number in self.track_numbers:
            try:
                self.decoder(number)
            except InputError as error:
                failures[number] = error
        if len(failures) == len(self.track_numbers):
            raise failures[1]
        for number in failures:
            self.undecodable.append(track := self.tracks[number - 1])
            self.notify(
                f"has a track that cannot be decoded, and was passed over: "
                f"{self.track_name(number)}, {track.details}"
            )
        return [number for number in self.track_numbers if number not in failures]

    def decoder(self, number: int) -> Decoder:
        if number not in self.track_numbers:
            raise InputError(
                f"{self.name} has no audio track {number}. It has "
                f"{', '.join(map(self.track_name, self.track_numbers))}."
            )
        if number not in self._decoders:
            with self._explaining():
                self._decoders[number] = _checked(self._by_ffmpeg(self.tracks[number - 1]))
        return self._decoders[number]

    def notify(self, text: str) -> None:
        if (notice := f"{self.name} {text}.") not in self.notices:
            self.notices.append(notice)

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"Cannot read {self.name}: {error}.") from None
        except FileNotFoundError:
            raise InputError(f"{self.name} does not exist. Check the name and folder.") from None
        except OSError as error:
            raise InputError(f"Cannot read {self.name}: {error.strerror}.") from None

    @functools.cached_property
    def _scratch_folder(self) -> Path:
        stack = ExitStack()
        weakref.finalize(self, stack.close)
        return stack.enter_context(scratch.folder())

    def _scratch(self) -> Path:
        """A file that lasts as long as this container."""
        self._scratch_files += 1
        return self._scratch_folder / f"{self._scratch_files}.wav"

    def _seekable(self) -> Path:
        """A pipe can be read only once, so it is kept in a file."""
        file = self.path
        if file == PIPE and sys.stdin.isatty():
            raise InputError("it is a terminal. Pipe audio into it, or name a file")
        if file == PIPE or file.is_fifo():
            pipe = sys.stdin.buffer if file == PIPE else file.open("rb")
            with pipe, (file := self._scratch()).open("wb") as spool:
                shutil.copyfileobj(pipe, spool)
        if file.is_dir():
            raise InputError("it is a folder. Name an audio file")
        if not file.stat().st_size:
            raise InputError("it is empty. Check that the recording was saved")
        return file

    def _without_ffmpeg(self) -> Decoder | None:
        """None if ffmpeg must read it."""
        head = _head(self.file)
        if self._raw and not riff.is_wav(head) and not head.startswith((b"fLaC", b"OggS")):
            return self._headerless(self._raw)
        if self._raw:
            self.notify("has a header, so that was used instead of the raw format")
        # libsndfile stops early in many MP3s, and reads only the first of an Ogg's tracks.
        doubtful = head.startswith((b"ID3", b"\xff")) or head.count(b"OggS\0\2") > 1
        if doubtful and ffmpeg.installed():
            return None
        try:
            if head.count(b"OggS\0\2") > 1 and len(joins.parts(self.file)) == 1:
                raise sndfile.Incomplete
            decoders = [self._part(path) for path in self._parts()]
        except sndfile.Incomplete:
            if not ffmpeg.installed():
                raise InputError(f"reading all of it needs {ffmpeg.INSTALL}") from None
            return None
        if all(decoders):
            return _joined([decoder for decoder in decoders if decoder])
        if len(decoders) > 1:
            raise InputError("it is several files joined, and one is damaged. Give them singly")
        if not ffmpeg.installed():
            raise InputError(f"{_NOT_AUDIO}. A video or M4A needs {ffmpeg.INSTALL}")
        return None

    def _find_streams(self) -> None:
        self.streams = ffmpeg.streams(self.file)
        if not self.streams and _head(self.file)[4:8] in (b"ftyp", b"wide", b"mdat"):
            raise InputError(_NO_INDEX)
        if not self.tracks:
            has_picture = any(s.is_picture or s.is_cover for s in self.streams)
            raise InputError("it has no audio track. Check the file" if has_picture else _NOT_AUDIO)

    def _headerless(self, form: pcm.Format) -> Decoder:
        _check_format(form.samplerate, form.channels)
        size = self.file.stat().st_size
        if size % form.frame_bytes:
            self.notify("ends in the middle of a frame. Check its raw format")
        return pcm.decoder(self.file, form, 0, size)

    def _parts(self) -> Iterator[Path]:
        parts = joins.parts(self.file)
        if len(parts) == 1:
            yield self.file
            return
        for start, end in parts:
            joins.copy(self.file, start, end, part := self._scratch())
            yield part

    def _part(self, path: Path) -> Decoder | None:
        if not riff.is_wav(_head(path)):
            return sndfile.decoder(path, self.notify, self._scratch)
        with path.open("rb") as file:
            layout = riff.parse(file)
        _check_format(layout.samplerate, layout.channels)
        if layout.repaired and self.file == self.path:  # A pipe's header cannot know its length.
            self.notify("has a wrong length in its header, and was read to its end")
        if form := riff.sample_format(path, layout):
            return pcm.decoder(path, form, layout.start, layout.size)
        if layout.encoding in riff.MPEG:
            joins.copy(path, layout.start, layout.start + layout.size, bare := self._scratch())
            if not ffmpeg.installed():
                return sndfile.decoder(bare, self.notify, self._scratch)
            self.file = bare
            raise sndfile.Incomplete
        path = self._mended(path, layout) if layout.repaired else path
        return sndfile.decoder(path, self.notify, self._scratch)

    def _mended(self, path: Path, layout: riff.Layout) -> Path:
        """A copy with true lengths in its header."""
        shutil.copyfile(path, mended := self._scratch())
        with mended.open("r+b") as file:
            for at, size in (4, layout.start + layout.size - 8), (layout.start - 4, layout.size):
                file.seek(at)
                file.write(struct.pack(f"{layout.byte_order}I", min(size, riff.UNKNOWN_SIZE)))
        return mended

    def _by_ffmpeg(self, track: ffmpeg.Stream) -> Decoder:
        def notify(text: str) -> None:
            self.notify(f"{text}, in {self.stream_name(track)}" if len(self.tracks) > 1 else text)

        return tracks.decoder(self.file, self.streams, track, self._scratch(), notify)


class InMemory(Container):
    """Stands in for a file, so that arrays can go wherever recordings do."""

    def __init__(self, audio: Audio, samplerate: int, name: str) -> None:
        self.path = self.file = Path(name)
        self.name = name
        self.notices = []
        self.streams = []
        self.undecodable = []
        columns = samples.as_columns(audio)

        def blocks() -> Iterator[Audio]:
            for start in range(0, len(columns), pcm.BLOCK):
                yield samples.to_float(columns[start : start + pcm.BLOCK], np.float64)

        with self._explaining():
            decoder = Decoder(samplerate, columns.shape[1], len(columns), "FLOAT", blocks)
            self._decoders = {1: _checked(decoder)}


def container_of(source: Source, samplerate: int | None, name: str) -> Container:
    """From the name of a file, or from an array, which goes by `name` in messages."""
    if isinstance(source, str | os.PathLike):
        return Container(Path(source))
    if samplerate is None:
        raise InputError(f"{name} is an array, so its rate is unknown. Pass samplerate.")
    return InMemory(samples.checked(name, source), check_samplerate(samplerate), name)


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        # This reaches past the first page of an Ogg, but not its second and third.
        return file.read(160)


def _joined(parts: list[Decoder]) -> Decoder:
    """One after the other, at the highest rate and with the most channels."""
    if len(parts) == 1:
        return parts[0]
    rate, channels = max(p.samplerate for p in parts), max(p.channels for p in parts)

    def blocks() -> Iterator[Audio]:
        for part in parts:
            for block in resampled(part.blocks(), part.samplerate, rate):
                same = part.channels == channels
                yield block if same else np.tile(samples.mixed(block)[:, None], channels)

    frames = sum(round(part.frames * rate / part.samplerate) for part in parts)
    return Decoder(rate, channels, frames, parts[0].subtype, blocks)


def _checked(decoder: Decoder) -> Decoder:
    _check_format(decoder.samplerate, decoder.channels)
    if not decoder.frames:
        raise InputError("it holds no samples. Check that the recording was saved")
    return decoder


def _check_format(samplerate: int, channels: int) -> None:
    if not limits.MIN_SAMPLERATE <= samplerate <= limits.MAX_SAMPLERATE:
        raise InputError(
            f"its sample rate is {samplerate} Hz, and the limits are {limits.MIN_SAMPLERATE} to "
            f"{limits.MAX_SAMPLERATE} Hz. Resample it"
        )
    if not 1 <= channels <= limits.MAX_CHANNELS:
        raise InputError(
            f"it has {channels} channels, and the limits are 1 to {limits.MAX_CHANNELS}. Export "
            "only the channels that you need"
        )

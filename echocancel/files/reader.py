"""Opens any recording by its content, and streams it."""

import copy
import shutil
import struct
import tempfile
import weakref
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
import soxr

from .. import limits, samples
from ..errors import InputError
from ..samples import Audio
from . import decoders, riff


class Recording:
    """An audio file. `notices` tells of anything that had to be repaired while reading it."""

    def __init__(self, path: Path | str) -> None:
        self.path = Path(path)
        self.notices: list[str] = []
        self._lifetime: set[None] = set()  # any object that can be weakly referenced
        try:
            self._decoder = self._open()
            self._check()
        except InputError as error:
            raise InputError(f"Cannot read {self.path}: {error}.") from None
        except FileNotFoundError:
            raise InputError(f"{self.path} does not exist. Check the name and folder.") from None
        except OSError as error:
            raise InputError(f"Cannot read {self.path}: {error.strerror}.") from None
        self.samplerate, self.frames = self._decoder.samplerate, self._decoder.frames
        self.subtype = self._decoder.subtype
        self.picked: Sequence[int] = range(self._decoder.channels)

    @property
    def channels(self) -> int:
        return len(self.picked)

    @property
    def seconds(self) -> float:
        return self.frames / self.samplerate

    def pick(self, numbers: Sequence[int] | None) -> "Recording":
        """The same file with only these channels, counted from 1. None keeps all."""
        if numbers is None:
            return self
        for number in numbers:
            if not 1 <= number <= self.channels:
                raise InputError(
                    f"{self.path} has no channel {number}. Choose from 1 to {self.channels}."
                )
        part = copy.copy(self)
        part.picked = [number - 1 for number in numbers]
        return part

    def blocks(self) -> Iterator[Audio]:
        """Float64 blocks of shape (frames, channels), from the start."""
        for block in self._decoder.blocks():
            clean = samples.sane(block)
            if not np.array_equal(clean, block):
                if samples.on_integer_scale(block):
                    raise InputError(
                        f"Cannot read {self.path}: its float samples reach "
                        f"{np.nanmax(np.abs(block)):.0f}, but full scale is 1. Normalise it."
                    )
                self._notify(
                    f"holds samples that are not numbers or lie beyond ±{limits.MAX_SAMPLE:g} "
                    "(full scale is 1). They were read as silence"
                )
            yield clean[:, self.picked]

    def mono(self, samplerate: int) -> Iterator[Audio]:
        """One-dimensional blocks: the channels mixed, at this rate."""
        mixed = (samples.mixed(block) for block in self.blocks())
        if samplerate == self.samplerate:
            yield from mixed
            return
        converter = soxr.ResampleStream(self.samplerate, samplerate, 1, dtype="float64")
        for block in mixed:
            yield converter.resample_chunk(block)
        yield converter.resample_chunk(np.zeros(0), last=True)

    def read(self, samplerate: int) -> Audio:
        """All of `mono` at once."""
        return np.concatenate([np.zeros(0), *self.mono(samplerate)])

    def _notify(self, text: str) -> None:
        if (notice := f"{self.path} {text}.") not in self.notices:
            self.notices.append(notice)

    def _scratch(self) -> Path:
        """A file that lasts as long as this recording, or a copy from `pick`."""
        folder = tempfile.mkdtemp(prefix="echocancel-")
        weakref.finalize(self._lifetime, shutil.rmtree, folder, ignore_errors=True)
        return Path(folder, "audio.wav")

    def _open(self) -> decoders.Decoder:
        path = self.path
        if path.is_dir():
            raise InputError("it is a folder. Name an audio file")
        if path.is_fifo():  # a pipe can be read only once
            with self.path.open("rb") as pipe, (path := self._scratch()).open("wb") as spool:
                shutil.copyfileobj(pipe, spool)
        with path.open("rb") as file:
            head = file.read(12)
        if not head:
            raise InputError("the file is empty. Check that the recording was saved")
        decoder = self._wav(path) if riff.is_wav(head) else None
        decoder = decoder or decoders.by_libsndfile(path, self._notify)
        if decoder is None and decoders.needs_ffmpeg(head):
            decoders.convert_with_ffmpeg(path, converted := self._scratch())
            decoder = self._wav(converted)
        if decoder is None:
            raise InputError(
                "it is not audio, or its header is damaged. Use WAV, FLAC, AIFF, Ogg, Opus, MP3, "
                "SPHERE, M4A or a video"
            )
        return decoder

    def _wav(self, path: Path) -> decoders.Decoder | None:
        with path.open("rb") as file:
            layout = riff.parse(file)
        _check_header(layout.samplerate, layout.channels)
        decoder = decoders.plain_wav(path, layout)
        if not layout.repaired:
            return decoder
        self._notify("has a wrong length in its header, and was read to its end")
        if decoder:
            return decoder
        shutil.copyfile(path, mended := self._scratch())  # compressed, so libsndfile must read it
        with mended.open("r+b") as file:
            for position, size in (
                (4, layout.start + layout.size - 8),
                (layout.start - 4, layout.size),
            ):
                file.seek(position)
                file.write(struct.pack(f"{layout.byte_order}I", min(size, riff.UNKNOWN_SIZE)))
        return decoders.by_libsndfile(mended, self._notify)

    def _check(self) -> None:
        _check_header(self._decoder.samplerate, self._decoder.channels)
        if not any(len(block) for block in self._decoder.blocks()):
            raise InputError("it holds no samples. Check that the recording was saved")


def _check_header(samplerate: int, channels: int) -> None:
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


class Cursor:
    """Draws blocks of any length from a stream, which is silent before its start and after its end.

    `start` is the first frame to draw, and may be negative.
    """

    def __init__(self, blocks: Iterable[Audio], start: int = 0, channels: int | None = None):
        self._blocks, self._skip = iter(blocks), max(start, 0)
        self._held = np.zeros((max(-start, 0), channels) if channels else max(-start, 0))

    def take(self, frames: int) -> Audio:
        return samples.padded(self.take_rest(frames), frames)

    def take_rest(self, frames: int) -> Audio:
        """Like `take`, but shorter where the stream ends."""
        parts, count = [self._held], len(self._held)
        while count < frames and (block := next(self._blocks, None)) is not None:
            skipped = min(self._skip, len(block))
            self._skip -= skipped
            if skipped < len(block):
                parts.append(block[skipped:])
                count += len(parts[-1])
        joined = np.concatenate(parts) if len(parts) > 1 else self._held
        self._held = joined[frames:]
        return joined[:frames]

"""Takes finished audio where libsndfile cannot write: into a video, or down a pipe."""

import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ..errors import EchoCancelError, InputError
from . import ffmpeg, writer
from .output import PIPE, free_name, replacing
from .reader import Recording

_AAC = ("aac", "-b:{}", "192k")
VIDEO_TYPES = {  # ffmpeg's name for each, and the new track's codec
    ".mkv": ("matroska", ("flac",)),
    ".mp4": ("mp4", _AAC),
    ".mov": ("mov", _AAC),
    ".m4a": ("ipod", _AAC),
    ".webm": ("webm", ("libopus", "-b:{}", "128k")),
}


@contextmanager
def scratch_wav() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="echocancel-") as folder:
        yield Path(folder, "audio.wav")


@contextmanager
def delivering(target: Path, mic: Recording, mixed_in: Recording | None) -> Iterator[Path]:
    """Gives the name of an audio file to write."""
    if target == PIPE:
        with scratch_wav() as audio:
            yield audio
            _pipe(audio)
    elif target.suffix.lower() in VIDEO_TYPES:
        with scratch_wav() as audio:
            plan = _rehearse(target, mic, mixed_in, audio)
            yield audio
            _finish(target, mic, plan, audio)
    else:
        yield target


def _pipe(audio: Path) -> None:
    try:
        with audio.open("rb") as file:
            shutil.copyfileobj(file, sys.stdout.buffer)
        sys.stdout.buffer.flush()
    except OSError as error:
        raise EchoCancelError(
            f"Not all of the audio reached standard output: {error.strerror}. Check the program "
            "that reads it."
        ) from None


def _rehearse(
    target: Path, mic: Recording, mixed_in: Recording | None, audio: Path
) -> list[ffmpeg.Stream | None]:
    """Try the output on a moment of silence. Returns its streams, with None for the new track."""
    if not ffmpeg.installed():
        raise InputError(f"Writing {target} needs {ffmpeg.INSTALL}, or write a .wav file.")
    file = mic.container
    own = file.tracks[mic.track - 1] if file.tracks else None
    plan = [None if stream is own else stream for stream in file.streams] or [None]
    if mixed_in and mixed_in.container is file and mixed_in.track != mic.track:
        plan.remove(file.tracks[mixed_in.track - 1])
    elif not mixed_in and not mic.is_whole_track:
        file.notify(f"has channels beside the mic's, which {target} lacks. --mix keeps their sound")
    needed = [s for s in plan if not s or (s.kind in ("Video", "Audio") and not s.is_cover)]
    writer.write(audio, np.zeros((mic.samplerate // 2, mic.channels)), mic.samplerate)
    for streams in (plan, [s for s in plan if not s or s.kind != "Data"], needed):
        complaint = _mux(target, mic, streams, audio, audio.with_name("trial"), "-t", "0.5")
        if complaint is None:
            for lost in (s for s in plan if s and s not in streams):
                file.notify(f"has a stream that {target} cannot hold: {lost.kind}, {lost.details}")
            return streams
    raise InputError(
        f"A {target.suffix} file cannot hold the picture and tracks of {mic.name} ({complaint}). "
        "Write a file of the input's type, or .mkv, or .wav for the sound alone."
    )


def _finish(target: Path, mic: Recording, plan: list[ffmpeg.Stream | None], audio: Path) -> None:
    with replacing(target) as partial:
        if (complaint := _mux(target, mic, plan, audio, partial)) is not None:
            partial.unlink()
            kept = shutil.move(audio, free_name(target.with_suffix(".wav")))
            raise EchoCancelError(
                f"ffmpeg could not write {target} ({complaint}). The cleaned sound is in {kept}."
            )


def _mux(
    target: Path,
    mic: Recording,
    plan: list[ffmpeg.Stream | None],
    audio: Path,
    result: Path,
    *more: str,
) -> str | None:
    """Returns the reason if it fails."""
    container, codec = VIDEO_TYPES[target.suffix.lower()]
    file, new = mic.container, plan.index(None)
    command = ffmpeg.source(audio)
    if file.streams:
        command = [*command, *ffmpeg.source(file.file), "-map_metadata", "1", "-map_chapters", "1"]
    for place, stream in enumerate(plan):
        command += ["-map", f"1:{stream.index}" if stream else "0:0"]
        if file.streams:
            original = stream or file.tracks[mic.track - 1]
            command += [f"-map_metadata:s:{place}", f"1:s:{original.index}"]
    plays = not any(s and s.kind == "Audio" and "(default)" in s.details for s in plan)
    command += ["-c", "copy", f"-c:{new}", *(part.format(new) for part in codec)]
    command += [f"-disposition:{new}", "default" if plays else "0", *more]
    succeeded, said = ffmpeg.run(*command, "-f", container, "-y", f"file:{result}")
    # Some versions end with success though the disk is full.
    return None if succeeded and "Error writing" not in said else ffmpeg.reason(said)

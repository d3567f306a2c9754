"""Takes finished audio where libsndfile cannot write: into a video, or down a pipe."""

import shutil
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from ...errors import EchoCancelError
from .. import PIPE, scratch
from ..reading.reader import Recording
from .video import VIDEO_TYPES, Video


@contextmanager
def scratch_wav() -> Iterator[Path]:
    with scratch.folder() as folder:
        yield folder / "audio.wav"


@contextmanager
def delivering(
    target: Path, mic: Recording, mixed_in: Sequence[Recording], warnings: list[str]
) -> Iterator[Path]:
    """Gives the name of an audio file to write, and adds to `warnings` afterwards."""
    if target == PIPE:
        with scratch_wav() as audio:
            yield audio
            _pipe(audio)
    elif target.suffix.lower() in VIDEO_TYPES:
        with scratch_wav() as audio:
            video = Video(target, mic, mixed_in, audio)
            yield audio
            warnings += video.finish()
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

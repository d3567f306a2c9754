"""Writes each input's tracks back into a file like it."""

import shutil
from collections.abc import Iterator
from pathlib import Path

from ..files import broadcast
from ..files.blocks import Cursor
from ..files.reading.container import Container
from ..files.reading.reader import Recording
from ..files.writing import delivery, writer
from ..files.writing.video import VIDEO_TYPES
from ..samples import Audio
from .tracks import Track


def name_for(source: Container) -> str:
    """Its own name, unless its type cannot be written."""
    path = source.path
    several = len(source.tracks) > 1
    if path.suffix.lower() in (VIDEO_TYPES if several else writer.AUDIO_TYPES | VIDEO_TYPES):
        return path.name
    is_video = several or any(stream.is_picture for stream in source.streams)
    name = path.with_suffix(".mkv" if is_video else ".wav").name
    source.notify(f"is of a type that cannot be written, so its result is {name}")
    return name


def write(source: Container, tracks: list[Track], target: Path, removed: bool) -> list[str]:
    """The source with its `tracks` cleaned, or with what was `removed` from them. Returns warnings.

    `target` must be in a scratch folder.
    """
    changed = [track for track in tracks if track.cleaned or removed]
    if not changed and target.suffix == source.path.suffix:
        shutil.copyfile(source.file, target)
        return []
    numbers = list(dict.fromkeys(track.original.track for track in changed or tracks[:1]))
    warnings: list[str] = []
    # Each pass copies the file's other streams, so that nothing is encoded twice.
    for step, number in enumerate(numbers, 1):
        whole = Recording(source, number)
        path = target if step == len(numbers) else target.with_stem(f"{target.stem}.{step % 2}")
        form = whole.samplerate, whole.channels, whole.subtype, whole.frames
        with (
            delivery.delivering(path, whole, [], warnings) as audio,
            writer.writing(audio, *form, chunks=broadcast.chunks_of(source.file)) as append,
        ):
            for block in _blocks(
                whole, [t for t in changed if t.original.track == number], removed
            ):
                append(block)
        source = source if path is target else Container(path)
    return warnings


def _blocks(whole: Recording, tracks: list[Track], removed: bool) -> Iterator[Audio]:
    """Channels that are no microphone stay as they were."""
    results = [Cursor(track.result.blocks(), 0, track.result.channels) for track in tracks]
    for block in whole.blocks():
        cleaned = block.copy()
        for track, result in zip(tracks, results, strict=True):
            cleaned[:, track.original.picked] = result.take(len(block))
        yield block - cleaned if removed else cleaned

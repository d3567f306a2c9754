"""Writes each input's cleaned tracks back into a file like it."""

import shutil
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...samples import Audio
from ..blocks import Cursor
from ..reading.container import Container
from ..reading.pcm import BLOCK
from ..reading.reader import Recording
from ..writing import broadcast, delivery, writer
from ..writing.output import replacing
from ..writing.video import VIDEO_TYPES
from .room import Track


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


def write(source: Container, tracks: list[Track], target: Path, scratch: Path) -> list[str]:
    """Returns warnings. The `tracks` are the source's own tracks or channels, in order."""
    if target.suffix == source.path.suffix and not any(track.cleaned for track in tracks):
        with replacing(target) as partial:
            shutil.copyfile(source.file, partial)
        return []
    if len(source.tracks) < 2:
        return _write_track(Recording(source), tracks, target)
    # Each pass copies the file's other streams, so that nothing is encoded twice.
    changed = [track for track in tracks if track.cleaned] or tracks[:1]
    warnings = []
    for track in changed:
        step = scratch / f"tracks-{track.original.track}{target.suffix}"
        path = target if track is changed[-1] else step
        warnings += _write_track(Recording(source, track.original.track), [track], path)
        source = source if path is target else Container(path)
    return warnings


def _write_track(whole: Recording, parts: list[Track], target: Path) -> list[str]:
    warnings: list[str] = []
    form = whole.samplerate, whole.channels, whole.subtype, whole.frames
    with (
        delivery.delivering(target, whole, [], warnings) as audio,
        writer.writing(audio, *form, chunks=broadcast.chunks_of(whole.container.file)) as append,
    ):
        for block in side_by_side(parts):
            append(block)
    return warnings


def side_by_side(tracks: list[Track]) -> Iterator[Audio]:
    sounds = [track.cleaned or track.original for track in tracks]
    cursors = [Cursor(sound.blocks(), 0, sound.channels) for sound in sounds]
    frames = tracks[0].original.frames
    for start in range(0, frames, BLOCK):
        yield np.hstack([cursor.take(min(BLOCK, frames - start)) for cursor in cursors])

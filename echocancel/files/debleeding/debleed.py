"""The one public function of `debleeding`, and the run behind it."""

import os
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ... import samples
from ...errors import InputError
from ...limits import MAX_TRACKS
from ...parallel import Progress, in_threads, part_of
from ...samples import Audio
from ..reading.container import Container, Source, container_of
from ..reading.pcm import Format
from ..reading.reader import Recording
from ..writing.output import check_outputs, make_folder
from . import alignment, outputs, sketch
from .room import NO_BLEED, Bleed, Room, Track

SKETCHED = 0.08  # The share of the work that is done once the sketches are.
ALIGNED = 0.2
CLEANED = 0.92


@dataclass(frozen=True)
class CleanedTrack:
    """What `debleed` made of one microphone."""

    name: str
    audio: Audio | None
    """The result, in the input's shape, if no folder was given."""
    output: Path | None
    """The file that holds the result, if a folder was given."""
    changed: bool
    bleed: list[Bleed]
    """Each other person who was in it: `source`, `before_db` and `after_db`."""
    notices: list[str]
    warnings: list[str]


def debleed(
    tracks: Sequence[Source] | Source,
    samplerate: int | None = None,
    *,
    folder: str | os.PathLike[str] | None = None,
) -> list[CleanedTrack]:
    """Take each person out of the other people's microphones.

    Args:
        tracks: Two to sixteen arrays or names of files, or one whose channels or tracks are the
            microphones. They may start at different times.
        samplerate: Of those that are arrays.
        folder: For files: write the results there, under the same names, and hold none in memory.
    """
    given: Sequence[Any] = tracks if isinstance(tracks, list | tuple) else [tracks]
    if folder is not None:
        paths = [Path(track) for track in given if isinstance(track, str | os.PathLike)]
        if len(paths) < len(given):
            raise InputError("An array has no name to be written under. Leave folder out.")
        return debleed_files(paths, Path(folder))
    sources = [container_of(t, samplerate, f"track {n}") for n, t in enumerate(given, 1)]
    with tempfile.TemporaryDirectory(prefix="echocancel-") as scratch:
        cleaned = _clean(_microphones(sources), Path(scratch), lambda share: None)
        # Each track of a single input is one channel of it.
        inputs = given if len(given) > 1 else [given[0]] * len(cleaned)
        pairs = zip(cleaned, inputs, strict=True)
        return [_result(track, _as_array(track, source), None) for track, source in pairs]


def debleed_files(
    paths: list[Path],
    folder: Path,
    raw: Format | None = None,
    plot: Path | None = None,
    progress: Progress = lambda share: None,
) -> list[CleanedTrack]:
    sources = [Container(path, raw) for path in paths]
    microphones = _microphones(sources)
    targets = {source: folder / outputs.name_for(source) for source in sources}
    make_folder(folder)
    check_outputs([*((target, None) for target in targets.values()), (plot, None)], paths)
    # The scratch files are as large as the results, so they go where there is room for those.
    with tempfile.TemporaryDirectory(prefix=".echocancel-", dir=folder) as scratch:
        tracks = _clean(microphones, Path(scratch), progress)
        for source, target in targets.items():
            own = [track for track in tracks if track.original.container is source]
            if warnings := outputs.write(source, own, target, Path(scratch)):
                own[0].warnings.append(f"was written with differences. {' '.join(warnings)}"[:-1])
        if plot:
            from . import picture

            picture.draw(plot, tracks)
    return [_result(track, None, targets[track.original.container]) for track in tracks]


def _microphones(sources: list[Container]) -> list[tuple[str, Recording]]:
    """With their names."""
    found = []
    for source in sources:
        name = source.path.name
        if len(source.tracks) > 1:
            numbers = source.readable_tracks
            found += [(f"{source.track_name(n)} of {name}", Recording(source, n)) for n in numbers]
        elif len(sources) > 1:
            found.append((name, Recording(source)))
        else:
            whole = Recording(source)
            found += [(f"channel {n}", whole.pick([n])) for n in range(1, whole.channels + 1)]
    if not 2 <= len(found) <= MAX_TRACKS:
        raise InputError(
            f"debleed takes 2 to {MAX_TRACKS} microphones, and got {len(found)}. Give a file for "
            "each, or one file that has them as its channels or tracks."
        )
    return found


def _clean(
    microphones: list[tuple[str, Recording]], scratch: Path, progress: Progress
) -> list[Track]:
    def sketched(number: int) -> Track:
        name, recording = microphones[number]
        return Track(name, recording, sketch.make(recording, scratch / f"sketch-{number}.wav"))

    tracks = list(in_threads(sketched, range(len(microphones))))
    progress(SKETCHED)
    rooms = alignment.rooms([track.sketch for track in tracks])
    progress(ALIGNED)
    cleaning = part_of(progress, ALIGNED, CLEANED)
    for index, clocks in enumerate(rooms):
        members = [tracks[number] for number in clocks]
        if len(members) == 1:
            members[0].notices.append(NO_BLEED)
            continue
        (folder := scratch / f"room-{index}").mkdir()
        share = part_of(cleaning, index / len(rooms), (index + 1) / len(rooms))
        Room(members, list(clocks.values()), folder).clean(share)
    return tracks


def _as_array(track: Track, source: Source) -> Audio:
    """In the type of the array that it came from. One channel comes as (frames,)."""
    audio = np.concatenate(list(outputs.side_by_side([track])))
    if isinstance(source, np.ndarray):
        audio = samples.from_float(audio, source.dtype)
        if source.shape == audio.shape:
            return audio
    return audio[:, 0] if audio.shape[1] == 1 else audio


def _result(track: Track, audio: Audio | None, output: Path | None) -> CleanedTrack:
    return CleanedTrack(
        name=track.name,
        audio=audio,
        output=output,
        changed=track.cleaned is not None,
        bleed=track.bleed,
        notices=[*track.original.notices, *(f"{track.name} {text}." for text in track.notices)],
        warnings=[f"{track.name} {text}." for text in track.warnings],
    )

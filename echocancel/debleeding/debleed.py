"""The one public function of `debleeding`, and the run behind it."""

import os
import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .. import samples
from ..aligning.sketch import Sketch
from ..cleaning.process import process
from ..errors import InputError
from ..files import scratch
from ..files.reading.container import Container, Source, container_of
from ..files.reading.pcm import BYTES
from ..files.reading.reader import Recording
from ..files.writing.output import check_outputs, make_folder, replacing
from ..parallel import Progress, part_of, with_progress
from ..samples import Audio
from . import alignment, outputs
from .room import Room
from .tracks import Bleed, Choice, Track, pick
from .verdict import Verdict

ALIGNED = 0.2  # The share of the work that is done by then.
CLEANED = 0.92
SCRATCH_BYTES = 6  # For each sample: the cleaned one as a float, and its voice in 16 bits.


@dataclass(frozen=True)
class CleanedTrack:
    """What `debleed` made of one microphone. Levels are relative to the track's own voice."""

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
    before_db: float | None = None
    """All that it held while only others talked, whoever they were. None if that is not known."""
    after_db: float | None = None
    """What is left of that, the room's noise included."""


def debleed(
    tracks: Sequence[Source] | Source,
    samplerate: int | None = None,
    *,
    folder: str | os.PathLike[str] | None = None,
    references: Sequence[Source] = (),
    in_sync: bool = False,
) -> list[CleanedTrack]:
    """Take each person out of the other people's microphones.

    Args:
        tracks: Two to sixteen arrays or names of files, or one whose channels or tracks are the
            microphones. They may start at different times.
        samplerate: Of those that are arrays.
        folder: For files: write the results there, under the same names, and hold none in memory.
        references: Music or remote guests that a loudspeaker played into the room.
        in_sync: Whether the tracks are known to start together.
    """
    given, played = _listed(tracks), _listed(references)
    if folder is not None and not all(isinstance(track, str | os.PathLike) for track in given):
        raise InputError("An array has no name to be written under. Leave folder out.")
    sources = [container_of(t, samplerate, f"track {n}") for n, t in enumerate(given, 1)]
    pure = [container_of(r, samplerate, f"reference {n}") for n, r in enumerate(played, 1)]
    mics, sounds = pick(sources, Choice(), pure, Choice())
    if folder is not None:
        return debleed_files(sources, mics, sounds, Path(folder), in_sync)
    with scratch.folder(None, _scratch_bytes(mics, sounds)) as work:
        _clean(mics, sounds, in_sync, work, lambda share: None)
        inputs = dict(zip(sources, given, strict=True))
        return [_result(t, _as_array(t, inputs[t.original.container]), None) for t in mics]


def debleed_files(
    sources: list[Container],
    tracks: list[Track],
    references: list[Recording],
    folder: Path,
    in_sync: bool,
    removed: Path | None = None,
    plot: Path | None = None,
    progress: Progress = lambda share: None,
) -> list[CleanedTrack]:
    """`tracks` and `references` are as `pick` gives them. `removed` is a second folder."""
    names = {source: outputs.name_for(source) for source in sources}
    folders = [folder, *([removed] if removed else [])]
    for each in folders:
        make_folder(each)
    targets = [each / name for each in folders for name in names.values()]
    inputs = [file.path for file in (*sources, *(sound.container for sound in references))]
    check_outputs([(path, None) for path in (*targets, plot)], inputs)
    # The scratch files are as large as the results, so they go where there is room for those.
    needed = _scratch_bytes(tracks, references) + len(folders) * sum(map(_result_bytes, sources))
    with scratch.folder(folder, needed) as work:
        _clean(tracks, references, in_sync, work, progress)
        (staging := work / "results").mkdir()
        for source, name in names.items():
            own = [track for track in tracks if track.original.container is source]
            for each in folders:
                if warnings := outputs.write(source, own, staging / name, each is removed):
                    own[0].warnings.append(
                        f"was written with differences. {' '.join(warnings)}"[:-1]
                    )
                with replacing(each / name) as partial:
                    shutil.move(staging / name, partial)
        if plot:
            from . import picture

            picture.draw(plot, tracks)
    return [_result(track, None, folder / names[track.original.container]) for track in tracks]


def _clean(
    tracks: list[Track], references: list[Recording], in_sync: bool, work: Path, progress: Progress
) -> None:
    def prepared(number: int, report: Progress) -> Sketch:
        if references:
            _take_out(references, tracks[number], work / f"prepared-{number}.wav", report)
        return Sketch(tracks[number].result)

    ready = ALIGNED * (2.5 if references else 0.5)
    sketches = list(with_progress(prepared, range(len(tracks)), part_of(progress, 0, ready)))
    room = Room(tracks, alignment.seat(sketches, in_sync), work)
    room.clean(part_of(progress, ready + ALIGNED / 2, CLEANED))
    for number in range(len(tracks)):
        Verdict(room, number).note()


def _take_out(references: list[Recording], track: Track, path: Path, report: Progress) -> None:
    """They go first, so that only the people in the room are left to be told apart."""
    result = process(track.original, references, path, {}, room_tone=True, progress=report)
    if result.echo_detected:
        track.cleaned = Recording(path)
    own = [notice for notice in result.notices if notice not in track.original.notices]
    track.notices += [f"and its reference: {text[:-1]}" for text in own]
    track.warnings += [f"and its reference: {text[:-1]}" for text in result.warnings]


def _listed(sources: Sequence[Source] | Source) -> Sequence[Any]:
    return sources if isinstance(sources, list | tuple) else [sources]


def _scratch_bytes(tracks: list[Track], references: list[Recording]) -> int:
    each = SCRATCH_BYTES + (BYTES["FLOAT"] if references else 0)
    return each * sum(track.original.frames * track.original.channels for track in tracks)


def _result_bytes(source: Container) -> int:
    """A compressed file's result is as large as itself, unless it has to become a WAV."""
    size = source.file.stat().st_size
    if len(source.tracks) > 1:  # Two earlier passes may lie beside the last.
        return 3 * size
    whole = Recording(source)
    return max(size, whole.frames * whole.channels * BYTES.get(whole.subtype, 2))


def _as_array(track: Track, source: Source) -> Audio:
    """In the type of the array that it came from. One channel comes as (frames,)."""
    audio = np.concatenate(list(track.result.blocks()))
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
        before_db=track.left.before_db if track.left else None,
        after_db=track.left.after_db if track.left else None,
    )

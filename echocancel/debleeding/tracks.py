"""Picks the microphones and the pure references out of the files that were given."""

from dataclasses import dataclass, field
from typing import NamedTuple

from ..aligning.choice import ONE_MIXED_TRACK
from ..aligning.relation import identical
from ..errors import InputError
from ..files import broadcast
from ..files.reading.container import Container, InMemory
from ..files.reading.reader import Recording
from ..limits import MAX_TRACKS


@dataclass(frozen=True)
class Bleed:
    """One person in another's track. The levels are relative to the voice that belongs there."""

    source: str
    before_db: float
    after_db: float  # The room's noise is in it.


@dataclass
class Track:
    """One microphone, and what became of it."""

    name: str
    original: Recording
    cleaned: Recording | None = None  # None while it is as it was.
    left: Bleed | None = None  # All that is not its owner's voice, whoever's it is.
    bleed: list[Bleed] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def result(self) -> Recording:
        return self.cleaned or self.original


class Choice(NamedTuple):
    """Tracks or channels of a file, counted from 1. None leaves it open."""

    tracks: list[int] | None = None
    channels: list[int] | None = None


def pick(
    sources: list[Container], mics: Choice, played: list[Container], pure: Choice
) -> tuple[list[Track], list[Recording]]:
    """`pure` chooses from the files that were `played`, or with none of those, from the source."""
    inside = Choice() if played else pure
    if any(inside) and len(sources) > 1:
        raise InputError("Name the file that holds the reference with --reference.")
    references = [
        Recording(file, number).pick(pure.channels)
        for file in played or (sources if any(inside) else [])
        for number in pure.tracks or [1]
    ]
    tracks = []
    for source in sources:
        if len(source.tracks) > 1:
            free = [n for n in source.readable_tracks if n not in (inside.tracks or [])]
            for n in dict.fromkeys(mics.tracks or free):
                name = f"{source.track_name(n)} of {source.path.name}"
                tracks.append(Track(name, Recording(source, n).pick(mics.channels)))
        elif len(sources) > 1:
            tracks.append(Track(source.path.name, Recording(source).pick(mics.channels)))
        else:
            tracks += _channels(Recording(source, (mics.tracks or [1])[0]), mics, inside)
    _check(tracks, references)
    return tracks, references


def _channels(whole: Recording, mics: Choice, pure: Choice) -> list[Track]:
    names = (
        {}
        if isinstance(source := whole.container, InMemory)
        else broadcast.channel_names(source.file)
    )
    if whole.channels == 2 and not pure.channels and identical(whole.pick([1]), whole.pick([2])):
        raise InputError(f"Both channels of {whole.name} are the same. {ONE_MIXED_TRACK}")
    free = [n for n in range(1, whole.channels + 1) if n not in (pure.channels or [])]
    return [
        Track(f"channel {n}" + (f" ({names[n]})" if n in names else ""), whole.pick([n]))
        for n in dict.fromkeys(mics.channels or free)
    ]


def _check(tracks: list[Track], references: list[Recording]) -> None:
    if not (1 if references else 2) <= len(tracks) <= MAX_TRACKS:
        raise InputError(
            f"debleed takes 2 to {MAX_TRACKS} microphones, and got {len(tracks)}. Give a file for "
            "each, or one file that has them as its channels or tracks. "
            + (ONE_MIXED_TRACK if len(tracks) == 1 else "--mic-channels picks among channels.")
        )
    for mic, reference in ((track.original, other) for track in tracks for other in references):
        same_track = (mic.container, mic.track) == (reference.container, reference.track)
        if same_track and set(mic.picked) & set(reference.picked):
            raise InputError(f"A part of {mic.label} is named as a mic and as a reference. Choose.")

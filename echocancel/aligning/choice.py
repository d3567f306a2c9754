"""Decides which tracks or channels are the mic and the reference, where the user has not said."""

from collections.abc import Sequence
from typing import NamedTuple

from ..errors import InputError
from ..files.reading.container import Container
from ..files.reading.reader import Recording
from .relation import SAME_SOUND, Kind, relation
from .sketch import Sketch

LEAST_DELAY_SECONDS = 0.0005  # A sound that comes sooner was mixed in, and crossed no air.
MIXED_SECONDS = 0.003  # Rounded timestamps can part two copies by this much.
ONE_MIXED_TRACK = (
    "If this one track is all that was recorded, with the other side heard twice in it, it cannot "
    "be cleaned: echocancel needs the other side's sound on its own. Next time, record the mic and "
    "the desktop's sound as separate tracks, or wear headphones."
)


class Wish(NamedTuple):
    track: int | None = None
    channels: list[int] | None = None


def choose(
    heard: Container, mic_wish: Wish, wishes: list[tuple[Container, Wish]]
) -> tuple[Recording, list[Recording]]:
    """The mic and each reference. What was chosen or left out goes to the containers' notices."""
    named = [wish.track for played, wish in wishes[1:] if played is heard]
    mic, first = _choose_pair(heard, mic_wish, *wishes[0], taken=named)
    references = [first]
    for played, wish in wishes[1:]:
        settled = mic_wish._replace(track=mic.track)
        references.append(_choose_pair(heard, settled, played, wish, taken=[])[1])
    for file in dict.fromkeys([heard, *(played for played, _ in wishes)]):
        used = [recording.track for recording in (mic, *references) if recording.container is file]
        used += [file.tracks.index(track) + 1 for track in file.undecodable]
        if rest := [file.track_name(n) for n in file.track_numbers if n not in used]:
            file.notify(f"also has {', '.join(rest)}: neither cleaned nor used as the reference")
    return mic, references


def _choose_pair(
    heard: Container, mic: Wish, played: Container, reference: Wish, taken: list[int | None]
) -> tuple[Recording, Recording]:
    """The `taken` tracks of `heard` are other references, and cannot be the mic."""
    by_channel = heard is played and (
        mic.track == reference.track is not None
        or (not (mic.track and reference.track) and len(heard.readable_tracks) == 1)
    )
    if by_channel:
        whole = Recording(heard, mic.track or reference.track or heard.readable_tracks[0])
        pairs = _channel_pairs(whole, mic, reference)
    else:
        pairs = [
            (a, b)
            for a in _tracks(heard, mic)
            for b in _tracks(played, reference)
            if (heard is not played or a.track != b.track) and a.track not in taken
        ]
    if not pairs:
        raise InputError(f"No track of {heard.name} is left for the mic. Name fewer references.")
    if len(pairs) > 1:
        pairs = _echoing(pairs)
        if len(pairs) != 1:
            raise InputError(_question(heard, played, by_channel))
        names = [f"channel {r.picked[0] + 1}" if by_channel else _name(r) for r in pairs[0]]
        heard.notices.append(f"Took {names[0]} for the mic, since it holds the echo of {names[1]}.")
    return pairs[0]


def copies_of(mic: Recording, references: Sequence[Recording]) -> list[str]:
    """The names of other tracks that the mic was mixed into, echo and all."""
    file = mic.container
    names = []
    used = [recording.track for recording in (mic, *references) if recording.container is file]
    others = [number for number in file.readable_tracks if number not in used]
    if not others:
        return []
    heard = Sketch(mic)
    for number in others:
        found = relation(heard, Sketch(Recording(file, number)), offset=0)
        if found.kind in SAME_SOUND and abs(found.offset) < MIXED_SECONDS:
            names.append(file.track_name(number))
    return names


def _tracks(file: Container, wish: Wish) -> list[Recording]:
    numbers = file.readable_tracks if wish.track is None else [wish.track]
    return [Recording(file, number).pick(wish.channels) for number in numbers]


def _channel_pairs(
    whole: Recording, mic: Wish, reference: Wish
) -> list[tuple[Recording, Recording]]:
    def others(taken: list[int] | None) -> list[int]:
        return [n for n in range(1, whole.channels + 1) if n not in (taken or [])]

    if not (mic.channels or reference.channels):
        choices = [([1], [2]), ([2], [1])] if whole.channels == 2 else [([], [])]
    else:
        choices = [
            (mic.channels or others(reference.channels), reference.channels or others(mic.channels))
        ]
    if whole.channels == 1:
        raise InputError(
            f"{whole.name} has only one channel, so the reference is missing. If you have what "
            f"the loudspeaker played, name that file second. {ONE_MIXED_TRACK}"
        )
    if not all(choices[0]):
        raise InputError(
            f"The reference is missing. Name a second file, or say which of the {whole.channels} "
            f"channels of {whole.name} are which, with --mic-channels and --reference-channels."
        )
    return [(whole.pick(a), whole.pick(b)) for a, b in choices]


def _echoing(pairs: list[tuple[Recording, Recording]]) -> list[tuple[Recording, Recording]]:
    """Those whose first holds the echo of their second. If no room rings, it is the later one."""
    sketches: dict[tuple[object, ...], Sketch] = {}

    def sketch(recording: Recording) -> Sketch:
        key = recording.container, recording.track, *recording.picked
        if key not in sketches:
            sketches[key] = Sketch(recording)
        return sketches[key]

    def echoes(mic: Recording, reference: Recording) -> bool:
        found = relation(sketch(mic), sketch(reference))
        if found.kind == Kind.COPY:
            return found.offset > LEAST_DELAY_SECONDS
        return found.kind == Kind.ECHO and abs(found.offset) > LEAST_DELAY_SECONDS

    return [pair for pair in pairs if echoes(*pair)]


def _name(recording: Recording) -> str:
    return f"{recording.container.track_name(recording.track)} of {recording.name}"


def _question(heard: Container, played: Container, by_channel: bool) -> str:
    if by_channel:
        return (
            f"The reference is missing: neither channel of {heard.name} clearly echoes the other. "
            "Name a second file, or give --mic-channels and --reference-channels. If both are "
            f"microphones, use `echocancel debleed`. {ONE_MIXED_TRACK}"
        )
    listing = "".join(
        f"\n  {file.name}, {file.track_name(number)}: {stream.details}"
        for file in dict.fromkeys([heard, played])
        for number, stream in enumerate(file.tracks, 1)
    )
    return (
        "It is unclear which track echoes which. Give --mic-track and --reference-track, which "
        "can list several, as in 2,3. For microphones in one room, use `echocancel debleed`."
        + listing
    )

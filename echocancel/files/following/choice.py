"""Decides which tracks or channels are the mic and the reference, where the user has not said."""

from collections.abc import Sequence
from typing import NamedTuple

from ...errors import InputError
from ...pairing.locating.scan import RINGS_DB
from ..reading.container import Container
from ..reading.reader import Recording
from . import offset

LEAST_DELAY_SECONDS = 0.0005  # A sound that comes sooner was mixed in, and crossed no air.
MIXED_SECONDS = 0.003  # Rounded timestamps can part two copies by this much.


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
        pairs = [pair for pair in pairs if _echoes(*pair)]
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
    for number in (n for n in file.readable_tracks if n not in used):
        found = offset.find(Recording(file, number), mic)
        if found and abs(found.seconds) < MIXED_SECONDS:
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
    if not all(choices[0]):
        raise InputError(
            "The reference is missing. Name a second file, or, if one file holds both, give "
            "--mic-channels and --reference-channels."
        )
    return [(whole.pick(a), whole.pick(b)) for a, b in choices]


def _echoes(mic: Recording, reference: Recording) -> bool:
    """A room rings after the sound. If it hardly rings, the echo is the later of the two."""
    found = offset.find(mic, reference)
    if not found or abs(found.seconds) < LEAST_DELAY_SECONDS:
        return False
    return found.ringing > (-RINGS_DB if found.seconds > 0 else RINGS_DB)


def _name(recording: Recording) -> str:
    return f"{recording.container.track_name(recording.track)} of {recording.name}"


def _question(heard: Container, played: Container, by_channel: bool) -> str:
    if by_channel:
        return (
            f"The reference is missing: neither channel of {heard.name} clearly echoes the other. "
            "Name a second file, or give --mic-channels and --reference-channels. If both are "
            "microphones, use `echocancel debleed`."
        )
    listing = "".join(
        f"\n  {file.name}, {file.track_name(number)}: {stream.details}"
        for file in dict.fromkeys([heard, played])
        for number, stream in enumerate(file.tracks, 1)
    )
    return (
        "It is unclear which track echoes which. Give --mic-track and --reference-track, which "
        f"takes several as 2,3. For microphones in one room, use `echocancel debleed`.{listing}"
    )

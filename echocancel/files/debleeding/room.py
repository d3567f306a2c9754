"""Cleans the tracks of one room: those that hear each other."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ...engine import Engine
from ...limits import REACH_SECONDS
from ...measuring.energies import decibels
from ...measuring.spectra import ROW_SECONDS
from ...options import Options
from ...pairing.place import HEADROOM
from ...parallel import Progress, part_of, with_progress
from ...samples import Audio, as_columns, padded
from ..blocks import Cursor
from ..following import offset, run
from ..reading.reader import Recording
from ..writing import writer
from . import alignment, people, sketch, voices
from .alignment import Clock

SAME_LIKENESS = 0.6  # Two tracks of one sound reach this. Sound that crossed a room seldom does.
SAME_RINGING_DB = 3.0
SIGHTINGS = 40  # So many stretches are enough to tell.
IN_A_MIX = 0.25  # A mix has each person at over this share of their own track's level.
LITTLE_DB = 10.0  # Less than this is too little, unless the room's noise is all that is left.
NEAR_NOISE = 4.0
VOICES_SHARE = 0.15  # Making the references takes this share of the time.
NO_BLEED = "has no bleed from the other tracks, and is unchanged"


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
    sketch: Recording
    cleaned: Recording | None = None  # None if it stays as it is.
    bleed: list[Bleed] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


class Room:
    """Owns the clocks and the people of some tracks, and their scratch files in `folder`."""

    def __init__(self, tracks: list[Track], clocks: list[Clock], folder: Path) -> None:
        self._tracks = tracks
        self._clocks = clocks
        self._folder = folder
        rows = int(max(own.end for own in clocks) / ROW_SECONDS) + 1
        powers = [padded(self._powers(n, track.sketch), rows) for n, track in enumerate(tracks)]
        self._people = people.find(np.array(powers, np.float32))

    def clean(self, progress: Progress) -> None:
        plans = [self._plan(number) for number in range(len(self._tracks))]
        rate = voices.rate_for([track.original for track in self._tracks])
        # An owner who bleeds nowhere is still needed, to tell their bands from the others'.
        sounds = {
            owner: self._clocks[owner].into_the_room(self._tracks[owner].original, rate)
            for owner in (self._people.talks if any(plans) else ())
        }
        making = part_of(progress, 0, VOICES_SHARE)
        references = voices.write(sounds, self._people, rate, self._folder, making)

        def work(number: int, report: Progress) -> None:
            own = {owner: references[owner] for owner in plans[number]}
            self._clean_track(number, own, report)

        numbers = [number for number, plan in enumerate(plans) if plan]
        list(with_progress(work, numbers, part_of(progress, VOICES_SHARE, 1)))

    def _plan(self, number: int) -> list[int]:
        """The owners whose voices are to go from this track, the loudest first."""
        track, found = self._tracks[number], self._people
        for jump in self._clocks[number].starts[1:]:
            track.notices.append(
                f"moves against the others at about {jump:.0f} s, as when a recorder loses audio"
            )
        others = [owner for owner in found.talks if owner != number]
        if number not in found.talks:
            same = [owner for owner in others if self._is_same_sound(number, owner)]
            if not same:
                track.notices.append("has no voice of its own, and is unchanged")
                return []
            names = " and ".join(self._tracks[owner].name for owner in same)
            track.notices.append(
                f"holds the same sound as {names}, and is not cancelled against it"
            )
            others = [owner for owner in others if owner not in same]
            if len(same) > 1 or any(self._is_mixed_in(owner, number) for owner in others):
                track.notices.append("is a mix, and is unchanged")
                return []
        plan = [owner for owner in others if found.bleeds(owner, number)]
        if not plan:
            track.notices.append(NO_BLEED)
        return sorted(plan, key=lambda owner: -found.level(found.powers[number], owner))

    def _is_same_sound(self, number: int, owner: int) -> bool:
        """As a stereo pair or a mix is. A distant mic has it later, and with the room's ringing."""
        own, other = (
            alignment.in_the_room(self._tracks[n].sketch, self._clocks[n]) for n in (number, owner)
        )
        seen = list(itertools.islice(offset.sightings(own, other, reach=REACH_SECONDS), SIGHTINGS))
        alike = [s for s in seen if s.likeness > SAME_LIKENESS and abs(s.ringing) < SAME_RINGING_DB]
        return len(alike) > len(seen) / (2 * len(self._people.talks))

    def _is_mixed_in(self, owner: int, number: int) -> bool:
        found = self._people
        there, own = (
            found.level(found.powers[n], owner) / found.speech[n] for n in (number, owner)
        )
        return bool(there > IN_A_MIX * own)

    def _clean_track(self, number: int, references: dict[int, Recording], report: Progress) -> None:
        track = self._tracks[number]
        mic = track.original
        blocks: Iterable[Audio] = mic.blocks()
        heard: set[int] = set()
        for owner, voice in references.items():
            blocks = self._without(blocks, number, owner, voice, heard)
        path = self._folder / f"cleaned-{number}.wav"
        done = 0
        with writer.writing(path, mic.samplerate, mic.channels, "FLOAT", mic.frames) as write:
            for block in blocks:
                write(block)
                done += len(block)
                report(done / mic.frames)
        if not heard:  # What raised the track's level was not their sound.
            track.notices.append(NO_BLEED)
            return
        track.cleaned = Recording(path)
        after = self._powers(number, track.cleaned)
        for owner in references:
            self._note_bleed(number, owner, after)

    def _without(
        self, blocks: Iterable[Audio], number: int, owner: int, voice: Recording, heard: set[int]
    ) -> Iterator[Audio]:
        """Takes one voice out of a track's blocks. Its owner joins `heard` once its echo is."""
        mic, own_clock = self._tracks[number].original, self._clocks[number]

        def in_step() -> Iterator[Audio]:
            return map(as_columns, own_clock.out_of_the_room(voice, mic.samplerate))

        reference = voice.with_blocks(in_step, mic.frames).at_another_rate(mic.samplerate)
        engine = Engine(mic.samplerate, Options(room_tone=True))
        solo = self._people.solos[owner] & (self._people.powers[number] > 0)
        first_word = max(ROW_SECONDS * int(solo.argmax()) - own_clock.places[0] - 1, 0)
        run.rehearse(engine, mic, reference, -HEADROOM, first_word)
        cursor = Cursor(blocks, 0, mic.channels)
        for step in run.steps(engine, cursor, reference, -HEADROOM, follow=False):
            if step.stats.echo_detected:
                heard.add(owner)
            yield step.out

    def _note_bleed(self, number: int, owner: int, powers_after: Audio) -> None:
        track, found = self._tracks[number], self._people
        powers = found.powers[number]
        own = found.level(powers, number) if number in found.talks else 0.0
        own = own or float(found.speech[number])
        before, after = found.level(powers, owner), found.level(powers_after, owner)
        levels = (float(decibels(level) - decibels(own)) for level in (before, after))
        bleed = Bleed(self._tracks[owner].name, *levels)
        track.bleed.append(bleed)
        if (
            bleed.before_db - bleed.after_db < LITTLE_DB
            and after > NEAR_NOISE * found.noise[number]
        ):
            track.warnings.append(
                f"still holds much of {bleed.source}. Listen to it: a gate, a compressor or noise "
                "removal on either track may be the cause, so use the raw recordings"
            )

    def _powers(self, number: int, sound: Recording) -> Audio:
        return sketch.powers(self._clocks[number].into_the_room(sound, sketch.RATE))

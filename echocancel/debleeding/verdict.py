"""Measures what is left in each track besides its owner, and says only what that shows."""

import numpy as np

from ..aligning.sketch import RATE, ROW_SECONDS, Sketch
from ..files.reading.reader import Recording
from ..measuring.energies import decibels
from ..measuring.stretches import listed
from ..samples import Audio, padded
from .people import QUIET, SPEECH
from .room import Room
from .tracks import Bleed

LITTLE_DB = 11.0  # Less than this is too little, unless the room's noise is all that is left.
INAUDIBLE = 1e-5  # A share of the power of the track's own voice.
HURT_SHARE = 0.05  # Of the owner's speech, which has lost 6 dB.
GAP_ROWS = 3  # Less sound passes as a click.
LEAST_ROWS = round(0.5 / ROW_SECONDS)  # Less of the others' talk shows nothing.

RAW = (
    "A gate, a compressor or noise removal on any track can cause that, so use the raw recordings. "
    "Next time, put each mic nearer to its person, and the people farther apart"
)
UNALIGNED = (
    "is unchanged. No sound of the other tracks was found in it, but it is not quiet while they "
    "talk, so it may still hold their voices. If the tracks start together, give --in-sync. If it "
    "is music or a remote guest, name it with --reference"
)
NO_OWNER = (
    "is unchanged, and may still hold the others' voices: nobody was found who is nearer to this "
    "mic than to another. That is right for a mic in the room, or a person who never speaks. "
    f"Otherwise the voices could not be separated. {RAW}"
)
NOBODY_ELSE = (
    "is unchanged, since nobody was found to talk into another mic. If somebody does, the voices "
    f"could not be separated. {RAW}"
)
NOT_SEPARATED = f"is unchanged: the other voices could not be separated from its own. {RAW}"
UNCHECKED = f"could not be checked, as its owner seems never to fall silent. Listen to it. {RAW}"


class Verdict:
    """Owns the levels of one track before and after, and the rows in which only others talk."""

    def __init__(self, room: Room, number: int) -> None:
        self._room, self._number = room, number
        self._track = track = room.tracks[number]
        people = room.people
        copied = room.copies.get(number)
        self._owner = owner = copied[0] if copied else number
        self._before, self._after = (self._powers(s) for s in (track.original, track.result))
        self._own = people.speech[number]
        if owner in people.solos:
            self._own = self._before[people.solos[owner]].mean()
        self._quiet = max(QUIET * people.noise[number], INAUDIBLE * self._own)

        silent = ~people.talks.get(owner, np.zeros(len(self._before), bool))
        self._others_talk = np.zeros(len(silent), bool)
        for other, seat in enumerate(room.seats):
            if seat.table != room.seats[number].table:
                self._others_talk |= people.loud[other]
            elif other not in (number, owner) and owner not in room.copies.get(other, []):
                self._others_talk |= people.loud[other] & silent | people.solos.get(other, False)
        # This counts all that another mic hears or a reference explains, from whomever it comes.
        self._foreign = silent & (self._others_talk | (self._before > 2 * people.powers[number]))

    def note(self) -> None:
        """Fills in the track's figures, notices and warnings."""
        room, track = self._room, self._track
        track.notices += [
            f"moves against the other tracks at {jump.at:.1f} s, as when a recorder loses audio. "
            "That was followed"
            for jump in room.seats[self._number].map.inverse().jumps()
        ]
        copied = [room.tracks[owner].name for owner in room.copies.get(self._number, [])]
        if len(copied) > 1:
            track.notices.append(f"is a mix of {' and '.join(copied)}, and is unchanged")
            return
        if copied:
            track.notices.append(f"holds the same sound as {copied[0]}, and keeps that voice")
        if self._owner in room.people.talks:
            track.left = self._bleed("the other voices", self._foreign)
        if self._number in room.removed:
            self._note_what_stays()
            self._note_gaps()
        elif len(room.tracks) > 1:
            self._note_why_nothing_went()

    def _note_what_stays(self) -> None:
        room, track = self._room, self._track
        for owner in room.removed[self._number]:
            rows = room.people.solos[owner] & self._foreign
            if found := self._bleed(room.tracks[owner].name, rows):
                track.bleed.append(found)
        alone = room.people.solos[self._owner] & (self._before > SPEECH * self._own)
        if alone.any() and np.mean(self._after[alone] < self._before[alone] / 4) > HURT_SHARE:
            track.warnings.append(f"has lost some of its own voice. Listen to it. {RAW}")
        if not track.left:
            track.warnings.append(UNCHECKED)
        elif stays := self._staying(track.bleed) or self._staying([track.left]):
            track.warnings.append(f"still holds much of {stays}. Listen to it. {RAW}")

    def _note_gaps(self) -> None:
        """Where another recorder did not run, there is nothing to cancel its voice with."""
        room = self._room
        own_map = room.seats[self._number].map
        left = room.people.loud[self._number] & (self._after > self._before / 2)
        for owner in room.removed[self._number]:
            spans = [
                (own_map.source_time(start), own_map.source_time(end))
                for start, end in room.seats[owner].map.gaps(len(left) * ROW_SECONDS)
                if left[round(start / ROW_SECONDS) : round(end / ROW_SECONDS)].sum() >= GAP_ROWS
            ]
            # What the room's own clock has lost was never looked at.
            skips = (j for j in own_map.inverse().jumps() if j.missing >= GAP_ROWS * ROW_SECONDS)
            if spans := spans + [(jump.at, jump.at + jump.missing) for jump in skips]:
                self._track.warnings.append(
                    f"runs {listed(spans)}, where {room.tracks[owner].name} has no recording. If "
                    "that person talks there, their voice is still in it"
                )

    def _note_why_nothing_went(self) -> None:
        room, track = self._room, self._track
        heard = room.people.powers[self._number][self._others_talk]
        # The owner may talk over the others for a part of the time.
        is_quiet = len(heard) >= LEAST_ROWS and np.median(heard) <= self._quiet
        if is_quiet and not (track.left and self._staying([track.left])):
            track.notices.append("is quiet while the others talk, so it has no bleed from them")
        elif len(heard) < LEAST_ROWS:
            track.warnings.append(NOBODY_ELSE)
        elif sum(seat.table == room.seats[self._number].table for seat in room.seats) == 1:
            track.warnings.append(UNALIGNED)
        else:
            track.warnings.append(NOT_SEPARATED if self._owner in room.people.talks else NO_OWNER)

    def _bleed(self, source: str, rows: Audio) -> Bleed | None:
        recorded = rows & (self._before > 0)
        if recorded.sum() < LEAST_ROWS:
            return None
        before, after = (self._relative(p[recorded].mean()) for p in (self._before, self._after))
        return Bleed(source, before, after)

    def _staying(self, bleeds: list[Bleed]) -> str:
        """Their names."""
        quiet_db = self._relative(self._quiet)
        least = (bleed for bleed in bleeds if bleed.before_db - bleed.after_db < LITTLE_DB)
        return " and ".join(bleed.source for bleed in least if bleed.after_db > quiet_db)

    def _relative(self, power: float) -> float:
        return float(decibels(power) - decibels(self._own))

    def _powers(self, sound: Recording) -> Audio:
        """In the room's time."""
        seat, known = self._room.seats[self._number], self._room.people.powers[self._number]
        if sound is seat.sketch.recording:
            return known
        return padded(Sketch(seat.map.place(sound, RATE)).powers, len(known))

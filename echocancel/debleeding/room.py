"""Cancels each person's voice out of the other people's tracks."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ..aligning.relation import SAME_SOUND, relation
from ..aligning.sketch import ROW_SECONDS
from ..files.blocks import Cursor
from ..files.reading.reader import Recording
from ..files.writing import writer
from ..parallel import Progress, part_of, with_progress
from ..samples import Audio
from . import people, voices
from .alignment import Seat
from .tracks import Track
from .turns import Turns

AUDIBLE = 2.0  # Bleed counts if it raises a track's power this far over its noise.
IN_A_MIX = 0.2  # A mix has each person at over this share of the loudest one's power.
QUIET_ROWS = 8  # A pause between two sentences is at least so long.
VOICES_SHARE = 0.15  # Making the references takes this share of the time.


class Room:
    """Owns the people of some tracks, and their scratch files in `folder`."""

    def __init__(self, tracks: list[Track], seats: list[Seat], folder: Path) -> None:
        self.tracks = tracks
        self.seats = seats
        self._folder = folder
        self.people = people.find(seats)
        # For each track with no owner: the owners whose very sound it holds.
        self.copies = {
            n: self._copied_by(n) for n in range(len(tracks)) if n not in self.people.talks
        }
        self.removed: dict[int, list[int]] = {}  # The owners who were taken out of each track.

    def clean(self, progress: Progress) -> None:
        plans = {n: plan for n in range(len(self.tracks)) if (plan := self._plan(n))}
        rate = voices.rate_for([track.result for track in self.tracks])
        # An owner who bleeds nowhere is still needed, to tell their bands from the others'.
        sounds = {
            owner: self.seats[owner].map.place(self.tracks[owner].result, rate).mono(rate)
            for owner in (self.people.talks if plans else ())
        }
        making = part_of(progress, 0, VOICES_SHARE)
        spoken = voices.write(sounds, self.people, rate, self._folder, making)

        def work(number: int, report: Progress) -> None:
            self._clean_track(number, {owner: spoken[owner] for owner in plans[number]}, report)

        list(with_progress(work, list(plans), part_of(progress, VOICES_SHARE, 1)))

    def _neighbours(self, number: int) -> list[int]:
        table = self.seats[number].table
        return [n for n in self.people.talks if n != number and self.seats[n].table == table]

    def _copied_by(self, number: int) -> list[int]:
        """The other half of a stereo pair has one, and a mix has several."""
        own = self.seats[number].sketch
        powers, shares = self.people.powers, {}
        for owner in self._neighbours(number):
            solo = self.people.solos[owner]
            share = powers[number][solo].sum() / powers[owner][solo].sum()
            shares[owner] = share * self.people.speech[owner]
        strong = [owner for owner in shares if shares[owner] > IN_A_MIX * max(shares.values())]
        kinds = (relation(self.seats[owner].sketch, own, offset=0).kind for owner in strong)
        return strong if any(kind in SAME_SOUND for kind in kinds) else []

    def _plan(self, number: int) -> list[int]:
        """The owners whose voices are to go from this track, the loudest first."""
        copied = self.copies.get(number)
        if copied is not None and len(copied) != 1:  # Nothing in it is known to be meant to stay.
            return []
        levels = {}
        for owner in set(self._neighbours(number)) - set(copied or []):
            heard = self.people.powers[number][self.people.solos[owner]]
            if (
                heard.any()
                and np.quantile(heard[heard > 0], 0.75) > AUDIBLE * self.people.noise[number]
            ):
                levels[owner] = heard.mean()
        return sorted(levels, key=lambda owner: -levels[owner])

    def _quietest_moment(self, number: int) -> Audio:
        mic, powers = self.tracks[number].result, self.people.powers[number]
        # Digital silence is no room.
        sums = np.convolve(np.where(powers > 0, powers, 1), np.ones(QUIET_ROWS), "valid")
        start = self.seats[number].map.source_time(ROW_SECONDS * int(sums.argmin()))
        heard = Cursor(mic.blocks(), round(start * mic.samplerate), mic.channels)
        return heard.take(round(QUIET_ROWS * ROW_SECONDS * mic.samplerate))

    def _clean_track(self, number: int, spoken: dict[int, Recording], report: Progress) -> None:
        mic = self.tracks[number].result
        own_map = self.seats[number].map
        room_tone = self._quietest_moment(number)
        blocks: Iterable[Audio] = mic.blocks()
        turns = {}
        for owner, voice in spoken.items():
            solo = self.people.solos[owner] & (self.people.powers[number] > 0)
            first_word = own_map.source_time(ROW_SECONDS * int(solo.argmax()))
            reference = own_map.inverse().place(voice, mic.samplerate)
            turns[owner] = Turns(mic, reference, first_word, room_tone)
            blocks = turns[owner].cancelled(blocks)
        path = self._folder / f"cleaned-{number}.wav"
        done = 0
        with writer.writing(path, mic.samplerate, mic.channels, "FLOAT", mic.frames) as write:
            for block in blocks:
                write(block)
                done += len(block)
                report(done / mic.frames)
        # If no canceller heard its voice, what raised the track's level was some other sound.
        if any(each.heard_it for each in turns.values()):
            self.removed[number] = list(spoken)
            self.tracks[number].cleaned = Recording(path)

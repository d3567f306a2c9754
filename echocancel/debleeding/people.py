"""Finds which tracks have an owner who speaks, and who talks when. All is in the room's time.

The order of arrival shows plainly who talks for some of the time. Those moments show how much of
each voice is in each track. Whatever a track holds beyond that is its owner's.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from ..aligning.sketch import ROW_SECONDS
from ..measuring.talk import noise_power, widened
from ..samples import Audio
from . import arrival
from .alignment import Seat

TINY = 1e-20
FIRST = 0.08  # A lead that chance does not give.
PLAINLY_FIRST = 0.25  # While two people talk, neither has such a lead.
PEAK_SECONDS = 1.0  # A track's peak is the level that it passes for so long, which no knock does.
# These are ratios of powers.
LOUD = 30.0  # Over the noise.
QUIET = 4.0  # Likewise.
SPEECH = 0.01  # Speech lies within this of its peak.
SOFT_SPEECH = 3e-4  # Its softest sounds lie within this.
OVER_BLEED = 4.0  # Someone talks while their track is this much over what the others put into it.
ONE_PERSON = 0.75  # Two people's shares of each other's tracks multiply to less than this.
RINGING_DB_PER_SECOND = 60.0
LEAST_SOLO_SECONDS = 0.4
LEAST_SHARE_OF_TIME = 0.001  # Chance puts a mic first for less of a long show than this.
BEFORE_SECONDS = 0.15  # A turn is widened by so much for its first consonant.
AFTER_SECONDS = 0.4  # It is widened by so much for its last one, and for the room's ringing.


@dataclass(frozen=True)
class People:
    """Tracks go by their row in `powers`. The dicts have an entry for each owner."""

    powers: Audio  # [track, row]
    speech: Audio  # [track]: the power that counts as 1 when tracks are compared.
    noise: Audio  # [track]
    loud: Audio  # [track, row]: whether it holds speech, whoever's.
    talks: dict[int, Audio]  # Whether the owner talks, for each row.
    solos: dict[int, Audio]  # Whether the owner is plainly the only one who does.
    pairs: set[tuple[int, int]]  # Owners who hear each other, in both orders.


def find(seats: list[Seat]) -> People:
    sketches, tables = [seat.sketch for seat in seats], [seat.table for seat in seats]
    powers = arrival.in_whole_hops(sketches)
    leads = arrival.leads(sketches, tables, powers)
    noise = np.array([noise_power(track) for track in powers])
    peaks = np.array([_peak(track) for track in powers])
    loud = powers > np.maximum(np.minimum(LOUD * noise, SPEECH * peaks), QUIET * noise)[:, None]

    candidates = list(range(len(seats)))
    while True:
        solos = _first_to_hear(leads, loud, powers > QUIET * noise[:, None], candidates)
        shares = {
            (track, owner): _share(powers, track, owner, solos[owner])
            for track, owner in itertools.permutations(solos, 2)
            if _reaches(leads, solos, owner, track) or _reaches(leads, solos, track, owner)
        }
        twins = [a for a, b in shares if shares[a, b] * shares[b, a] > ONE_PERSON]
        if not twins:
            break
        candidates.remove(min(twins, key=lambda track: solos[track].sum()))

    turns = {}
    for owner in solos:
        expected = np.full(powers.shape[1], noise[owner])
        for other in (b for a, b in shares if a == owner):
            expected += shares[owner, other] * _ringing(powers[other])
        # While its sound plainly comes from another mic, a louder row is mostly chance.
        is_led = (leads[owner].min(axis=0) < -PLAINLY_FIRST).repeat(arrival.ROWS)
        expected *= np.where(is_led, OVER_BLEED**2, OVER_BLEED)
        talks = powers[owner] > np.maximum(expected, SOFT_SPEECH * peaks[owner])
        turns[owner] = widened(talks | solos[owner], BEFORE_SECONDS, AFTER_SECONDS)
    for owner, other in shares:
        if (alone := solos[owner] & ~turns[other]).sum() * ROW_SECONDS >= LEAST_SOLO_SECONDS:
            solos[owner] = alone
    return People(powers, _balanced(peaks, shares), noise, loud, turns, solos, set(shares))


def _first_to_hear(leads: Audio, loud: Audio, sounds: Audio, tracks: list[int]) -> dict[int, Audio]:
    """For each track with an owner: the rows in which it has a sound first, or alone."""
    least = max(LEAST_SOLO_SECONDS / ROW_SECONDS, LEAST_SHARE_OF_TIME * loud.shape[1])
    solos = {}
    for track in tracks:
        others = [n for n in tracks if n != track]
        own = leads[track, others]
        first = (own.max(axis=0, initial=0) > FIRST) & (own.min(axis=0, initial=0) > -FIRST / 2)
        alone = ~widened(np.asarray(sounds[others].any(axis=0)), ROW_SECONDS, BEFORE_SECONDS)
        rows = loud[track] & (_lasting(first).repeat(arrival.ROWS) | alone)
        if rows.sum() >= least:
            solos[track] = rows
    return solos


def _reaches(leads: Audio, solos: dict[int, Audio], owner: int, track: int) -> bool:
    """Whether the track hears that voice. One that is only loud at the same time does not."""
    return bool(
        leads[owner, track].repeat(arrival.ROWS)[solos[owner]].mean(dtype=float) > FIRST / 2
    )


def _lasting(hops: Audio) -> Audio:
    """Those that have a neighbour."""
    around = np.pad(hops, 1)
    return np.asarray(hops & (around[:-2] | around[2:]))


def _peak(powers: Audio) -> float:
    rank = min(round(PEAK_SECONDS / ROW_SECONDS), len(powers) // 4 + 1)
    return float(np.sort(powers)[-rank]) + TINY


def _share(powers: Audio, track: int, owner: int, solo: Audio) -> float:
    """How much of the owner's power is in the track. Soft rows would show only the ringing."""
    rows = solo & (powers[owner] >= np.median(powers[owner][solo]))
    return float(np.median(powers[track][rows] / powers[owner][rows]))


def _balanced(peaks: Audio, shares: dict[tuple[int, int], float]) -> Audio:
    """Levels at which two people bleed into each other's tracks about alike."""
    logs = np.zeros(len(peaks))
    owners = len({owner for owner, _ in shares})
    for (track, owner), share in shares.items():
        into = share * peaks[owner] / peaks[track]
        out_of = shares[owner, track] * peaks[track] / peaks[owner]
        if min(into, out_of) > SOFT_SPEECH:
            logs[track] += np.log(into / out_of) / (2 * owners)
    return np.asarray(peaks * np.exp(logs))


def _ringing(powers: Audio) -> Audio:
    """As a distant mic hears a voice: at once, and then for as long as the room rings."""
    decay = 10 ** (-RINGING_DB_PER_SECOND * np.arange(0, 1, ROW_SECONDS) / 10)
    return np.maximum(powers, np.convolve(powers, decay / decay.sum())[: len(powers)])

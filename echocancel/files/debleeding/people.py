"""Finds which tracks have an owner who speaks, who talks when, and who bleeds into which track.

It works on the tracks' levels alone, in the room's time. A voice is loudest in its owner's mic, but
only once the tracks' gains are known, and those are found from the same levels.
"""

from dataclasses import dataclass

import numpy as np

from ...measuring.spectra import ROW_SECONDS
from ...measuring.talk import noise_power, widened
from ...samples import Audio

TINY = 1e-20
SYLLABLE_ROWS = 5
PEAK_SECONDS = 2.0  # A track's peak is the level that it passes for so long, which no knock does.
PEAK_SHARE = 0.005  # In a long recording, it is the level that it passes for this share.
# These are ratios of powers.
LOUD = 0.1  # A track's loud moments lie within this of its peak.
OWNS = 3.0  # In many of those, an owner's track is this much louder than any other.
OWNING_QUANTILE = 0.7
SPEECH = 0.01  # Speech lies within this of its peak.
SOFT_SPEECH = 3e-4  # Its softest sounds lie within this.
ALONE = 2.0  # Someone talks alone while their track is this much louder than any other.
OVER_BLEED = 4.0  # Someone talks while their track is this much over what the others put into it.
AUDIBLE = 2.0  # Bleed counts if it raises a track this far over its noise.
RINGING_DB_PER_SECOND = 60.0
LEAST_SOLO_SECONDS = 0.5
BEFORE_SECONDS = 0.15  # A turn is widened by so much for its first consonant.
AFTER_SECONDS = 0.4  # It is widened by so much for its last one, and for the room's ringing.


@dataclass(frozen=True)
class People:
    """Tracks go by their row in `powers`. The dicts have an entry for each owner."""

    powers: Audio  # [track, row]
    speech: Audio  # [track]: the power that counts as 1 when tracks are compared.
    noise: Audio  # [track]
    talks: dict[int, Audio]  # Whether the owner talks, for each row.
    solos: dict[int, Audio]  # Whether the owner is plainly the only one who does.

    def bleeds(self, owner: int, track: int) -> bool:
        heard = self.powers[track][self.solos[owner]]
        heard = heard[heard > 0]
        enough = len(heard) * ROW_SECONDS >= LEAST_SOLO_SECONDS
        return enough and bool(np.median(heard) > AUDIBLE * self.noise[track])

    def level(self, powers: Audio, owner: int) -> float:
        """The mean of these powers while the owner talks alone."""
        solo = self.solos[owner][: len(powers)]
        return float(powers[: len(solo)][solo].mean()) if solo.any() else 0.0


def find(powers: Audio) -> People:
    window = np.full(SYLLABLE_ROWS, 1 / SYLLABLE_ROWS, np.float32)
    smooth = np.array(
        [np.convolve(track, window)[SYLLABLE_ROWS // 2 :][: len(track)] for track in powers]
    )
    noise = np.array([noise_power(track) for track in powers])
    peaks = np.array([_peak(track) for track in smooth], np.float32)
    smooth /= peaks[:, None]
    owners = _owners(smooth, peaks / (noise + TINY))

    loud = smooth > SPEECH
    balance = _balance(smooth, _solos(smooth, loud, owners))
    smooth /= balance[:, None]
    solos = _solos(smooth, loud, owners)
    talks = {}
    for owner in owners:
        expected = np.full(powers.shape[1], noise[owner])
        for other in set(owners) - {owner}:
            share = _share(powers, owner, other, solos[other])
            expected += share * _ringing(powers[other])
        talks[owner] = powers[owner] > np.maximum(OVER_BLEED * expected, SOFT_SPEECH * peaks[owner])
        talks[owner] |= solos[owner]
    turns = {owner: widened(talks[owner], BEFORE_SECONDS, AFTER_SECONDS) for owner in owners}
    for owner in owners:
        for other in set(owners) - {owner}:
            solos[owner] &= ~turns[other]
    return People(powers, peaks * balance, noise, turns, solos)


def _peak(powers: Audio) -> float:
    rank = max(round(PEAK_SECONDS / ROW_SECONDS), round(PEAK_SHARE * len(powers)))
    return float(np.sort(powers)[-min(rank, len(powers) // 4 + 1)]) + TINY


def _owners(levels: Audio, clearness: Audio) -> list[int]:
    """Two tracks that are loud at the same moments have one owner, or a mix has them all.

    Such tracks are set aside one by one: first the one that frees the most others, and of those
    the noisiest.
    """
    owners = list(range(len(levels)))
    while doubtful := _doubtful(levels, owners):
        costs = {
            track: (len(_doubtful(levels, [n for n in owners if n != track])), clearness[track])
            for track in doubtful
        }
        owners.remove(min(costs, key=costs.__getitem__))
    return owners


def _doubtful(levels: Audio, tracks: list[int]) -> list[int]:
    doubtful = []
    for track in tracks:
        loud = np.flatnonzero(levels[track] >= LOUD)
        others = levels[:, loud][[n for n in tracks if n != track]].max(axis=0, initial=TINY)
        if not len(loud) or np.quantile(levels[track, loud] / others, OWNING_QUANTILE) < OWNS:
            doubtful.append(track)
    return doubtful


def _solos(levels: Audio, loud: Audio, owners: list[int]) -> dict[int, Audio]:
    solos = {}
    for owner in owners:
        others = levels[[n for n in owners if n != owner]].max(axis=0, initial=0)
        solos[owner] = loud[owner] & (levels[owner] > ALONE * others)
    return solos


def _balance(levels: Audio, solos: dict[int, Audio]) -> Audio:
    """Gains under which two people bleed into each other's tracks about alike.

    Peaks alone would make one person who shouts once seem soft for the whole recording.
    """
    logs = np.zeros(len(levels))
    for owner in solos:
        for other in set(solos) - {owner}:
            into = _share(levels, owner, other, solos[other])
            out_of = _share(levels, other, owner, solos[owner])
            if min(into, out_of) > SOFT_SPEECH:
                logs[owner] += np.log(into / out_of) / (2 * len(solos))
    return np.exp(logs).astype(np.float32)


def _share(powers: Audio, track: int, owner: int, solo: Audio) -> float:
    """How much of the owner's power is in the track."""
    return float(np.median(powers[track][solo] / (powers[owner][solo] + TINY))) if solo.any() else 0


def _ringing(powers: Audio) -> Audio:
    """As a distant mic hears a voice: at once, and then for as long as the room rings."""
    decay = 10 ** (-RINGING_DB_PER_SECOND * np.arange(0, 1, ROW_SECONDS) / 10)
    return np.maximum(powers, np.convolve(powers, decay / decay.sum())[: len(powers)])

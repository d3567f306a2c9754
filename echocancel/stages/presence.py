"""Decides whether there is echo at all. With a headset there is none, and the mic must pass.

Proof takes a tenth of a second, by which time the first syllable would be through. So when the
reference first plays, the filter is on trial: it is used for as long as it plainly helps.
"""

from typing import NamedTuple

from ..compiled.jit import kernel
from ..compiled.lanes import lanes, power, total
from ..compiled.tiles import Tiles
from .delay import DelaySearch
from .units import TINY, Cell, cell, db, frames, pace

# These times run only while the reference plays.
TRIAL = frames(0.16)  # just long enough for proof
MEMORY = frames(1.5)  # an echo that shows no sign for this long is gone
EARNED = 10  # frames of memory for each frame of proof, so that a chance peak is soon forgotten
LOUDER = db(20)  # a reference this much louder than any before is tried anew
UNDECIDED = frames(1.6)  # of real time from then, until even the latest echo would have shown
POWER_PACE = pace(0.008)  # a frame or two, so that the first syllable is caught
HELPS = db(1.7)  # the filter's gain from which it is used on trial
SURE = db(6)  # and that which keeps a proven echo in mind
FADE_PACE = pace(0.006)  # no click


class Presence(NamedTuple):
    memory: Cell  # frames left; above 0, there is echo
    trial: Cell  # frames left
    undecided: Cell  # frames left in which a voice may yet turn out to be echo
    tried_loudness: Cell
    mic_power: Cell
    error_power: Cell
    level: Cell  # how far the canceller acts, from 0 to 1


def create() -> Presence:
    return Presence(*(cell(0.0) for _ in Presence._fields))


@kernel
def update(p: Presence, mic: Tiles, error: Tiles, search: DelaySearch, correlated: bool) -> bool:
    """Returns whether there is echo."""
    before = after = lanes(0.0)
    for tile in range(len(mic)):
        before += power(mic[tile])
        after += power(error[tile])
    p.mic_power[0] += POWER_PACE * (total(before) - p.mic_power[0])
    p.error_power[0] += POWER_PACE * (total(after) - p.error_power[0])
    gain = p.mic_power[0] / (p.error_power[0] + TINY)

    if correlated or (p.memory[0] > 0 and gain > SURE):
        p.memory[0] = min(p.memory[0] + EARNED, MEMORY)
    if search.loudness[0] > LOUDER * p.tried_loudness[0]:
        p.trial[0], p.tried_loudness[0] = TRIAL, search.loudness[0]
        p.undecided[0] = UNDECIDED
    p.undecided[0] = 0 if p.memory[0] > 0 else max(p.undecided[0] - 1, 0)
    p.memory[0] = max(p.memory[0] - search.activity[0], 0.0)
    p.trial[0] = max(p.trial[0] - search.activity[0], 0.0)
    acting = p.memory[0] > 0 or (p.trial[0] > 0 and gain > HELPS)
    p.level[0] += FADE_PACE * (acting - p.level[0])
    return bool(p.memory[0] > 0)

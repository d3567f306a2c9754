"""Decides whether there is echo at all. With a headset there is none, and the mic must pass."""

from typing import NamedTuple

from ..compiled.jit import kernel
from ..compiled.lanes import lanes, power, total
from ..compiled.tiles import Tiles
from .delay import DelaySearch
from .units import TINY, Cell, cell, db, frames, pace

# Both times run only while the reference plays.
PRESUMED = frames(0.12)  # echo is assumed at first, so that the opening word does not get through
REMEMBERED = frames(4.0)
FADE_PACE = pace(0.01)
POWER_PACE = pace(0.3)
SUSPECT = 1.5
SUSPECT_DRAIN = 0.1
EARNED = 10
LOUDER = db(20)
CLEAR_GAIN = db(6)


class Presence(NamedTuple):
    credit: Cell  # frames of reference left before the echo counts as gone
    confirmed: Cell
    tested: Cell
    mic_power: Cell
    error_power: Cell
    level: Cell  # fades between 0 and 1


def create() -> Presence:
    return Presence(cell(float(PRESUMED)), cell(0), cell(0.0), cell(0.0), cell(0.0), cell(1.0))


@kernel
def update(p: Presence, mic: Tiles, error: Tiles, correlated: bool, search: DelaySearch) -> None:
    before, after = lanes(0.0), lanes(0.0)
    for tile in range(1, len(mic)):
        before += power(mic[tile])
        after += power(error[tile])
    p.mic_power[0] += POWER_PACE * (total(before) - p.mic_power[0])
    p.error_power[0] += POWER_PACE * (total(after) - p.error_power[0])
    cancelling = p.confirmed[0] and p.mic_power[0] > CLEAR_GAIN * p.error_power[0] + TINY
    if correlated or cancelling:
        p.credit[0], p.confirmed[0] = min(p.credit[0] + EARNED, REMEMBERED), 1
    loudness, activity = search.loudness[0], search.activity[0]
    if search.peak[0] > SUSPECT and not p.confirmed[0]:
        activity *= SUSPECT_DRAIN
    if loudness > LOUDER * p.tested[0]:
        p.credit[0], p.tested[0] = max(p.credit[0], PRESUMED), loudness
    p.credit[0] = max(p.credit[0] - activity, 0.0)
    if p.credit[0] == 0:
        p.confirmed[0] = 0
    p.level[0] += FADE_PACE * ((p.credit[0] > 0) - p.level[0])

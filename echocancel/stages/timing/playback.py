"""Reports whether the reference plays or rests, and for how long it has played.

In a rest anything may happen: another program takes over, the volume is turned, or the user changes
desks. So its end is when the other stages let go of what they have measured.
"""

import math
from typing import NamedTuple

from ...compiled.kernels import inline
from ..units import HOP_SECONDS, TINY, Cell, cell, db
from . import delay
from .delay import DelaySearch

LOUDER = db(20)  # That a soft sound had no echo says nothing of one that is this much louder.
FAINT = db(-40)  # Sound this far under the level leaves no echo worth removing.
REST_SECONDS = 2.5  # The longest delay, and a room that rings for a second.


class Playback(NamedTuple):
    """The reference's history in brief."""

    level: Cell  # Its power when it last got `LOUDER`. In a rest, the least that it has had.
    seconds: Cell  # How much sound it has had since.
    quiet_seconds: Cell  # For how long it has been `FAINT`.
    resumed: Cell  # Whether a rest has ended in this frame, and there was sound before it.


def create() -> Playback:
    return Playback(
        level=cell(0.0), seconds=cell(0.0), quiet_seconds=cell(REST_SECONDS), resumed=cell(0)
    )


@inline
def update(p: Playback, search: DelaySearch, echoed: bool) -> None:
    """A line's hiss does not end a rest. A sound that rises over it does, or one that is echoed."""
    loudness = search.loudness[0]
    louder = loudness > LOUDER * p.level[0] + TINY
    rest_ends = rests(p) and (louder or (echoed and loudness > TINY))
    p.resumed[0] = rest_ends and p.seconds[0] > 0
    p.seconds[0] += HOP_SECONDS * delay.activity(search)
    if louder or rest_ends:
        p.level[0] = loudness
        p.seconds[0] = 0
        p.quiet_seconds[0] = 0
    elif rests(p):
        p.level[0] = min(p.level[0], loudness)
        p.quiet_seconds[0] += HOP_SECONDS
    elif loudness > FAINT * p.level[0] + TINY:
        p.quiet_seconds[0] = 0
    else:
        p.quiet_seconds[0] += HOP_SECONDS


@inline
def rests(p: Playback) -> bool:
    return bool(p.quiet_seconds[0] >= REST_SECONDS)


@inline
def played_seconds(p: Playback) -> float:
    return math.inf if rests(p) else float(p.seconds[0])

"""Reports for how long the reference has played, and whether it can still be heard."""

import math
from typing import NamedTuple

from ...compiled.kernels import inline
from ..units import HOP_SECONDS, TINY, Cell, cell, db
from . import delay
from .delay import DelaySearch

LOUDER = db(20)  # That a soft sound had no echo says nothing of one that is this much louder.
FAINT = db(-40)  # Sound this far under the loudest leaves no echo worth removing.
RINGING_SECONDS = 2.5  # The longest delay, and a room that rings for a second.


class Playback(NamedTuple):
    """The reference's history in brief."""

    loudest: Cell  # Its power when it last got `LOUDER`, or 0 before any sound.
    seconds: Cell  # How much sound it has had since.
    quiet_seconds: Cell  # For how long it has been `FAINT`.


def create() -> Playback:
    return Playback(loudest=cell(0.0), seconds=cell(0.0), quiet_seconds=cell(RINGING_SECONDS))


@inline
def update(p: Playback, search: DelaySearch) -> None:
    loudness = search.loudness[0]
    p.seconds[0] += HOP_SECONDS * delay.activity(search)
    if loudness > LOUDER * p.loudest[0] + TINY:
        p.loudest[0] = loudness
        p.seconds[0] = 0
    p.quiet_seconds[0] += HOP_SECONDS
    if loudness > FAINT * p.loudest[0] + TINY:
        p.quiet_seconds[0] = 0


@inline
def played_seconds(p: Playback) -> float:
    return float(p.seconds[0]) if p.loudest[0] > 0 else math.inf


@inline
def may_be_heard(p: Playback) -> bool:
    return bool(p.quiet_seconds[0] < RINGING_SECONDS)

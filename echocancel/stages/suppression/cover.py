"""Lets nothing through for a moment, while echo may come that the filter is not ready for.

The network has seen too little to go by then. Pairing asks for cover when the reference's place is
in doubt. And a mic that gets suddenly loud while the reference plays is held until the delay search
has a first verdict: it may be the start of a greeting, or a loudspeaker that was switched on.
"""

from typing import NamedTuple

from ...compiled.kernels import inline
from ..linear import memory
from ..linear.model import EchoModel
from ..timing import delay
from ..units import Cell, cell, frames

VERDICT = frames(0.03)  # by which an echo has a better match than an unrelated voice
MATCH, MATCH_GROWTH = 1.25, 0.025  # the least, even through a codec, and its rise in a frame
LATE = frames(0.15)  # the network sees the reference of an earlier echo, and knows it
LONGEST = frames(0.25)  # by which the reference has been aligned
# An agent's greeting may come back through codecs, which blur the match. So until there is proof of
# echo, or the reference has played this long, a wary cover waits for no verdict, and waits longer.
GREETING, WARY_LONGEST = frames(1.5), frames(0.45)
NEVER = 10**9


class Cover(NamedTuple):
    asked: Cell  # frames left
    deaf: Cell  # whether a voice is then taken for echo too
    held: Cell  # frames since the mic got loud, while it is held
    wary: Cell  # frames of the greeting that are left


def create() -> Cover:
    return Cover(cell(0), cell(0), cell(NEVER), cell(0.0))


def ask(c: Cover, seconds: float, deaf: bool) -> None:
    c.asked[0], c.deaf[0] = frames(seconds), deaf


def expect_greeting(c: Cover) -> None:
    c.wary[0] = GREETING


@inline
def update(c: Cover, model: EchoModel, frame: int) -> None:
    search = model.search
    c.asked[0], c.held[0] = max(c.asked[0] - 1, 0), c.held[0] + 1
    if frame % delay.STRIDE:
        return
    if search.sudden[0] == 1 and delay.played_before(search, LATE):
        c.held[0] = 0
    unlike = c.held[0] >= VERDICT and search.match[0] < MATCH + MATCH_GROWTH * c.held[0]
    c.wary[0] = max(c.wary[0] - delay.STRIDE * search.activity[0], 0.0)
    over = c.held[0] >= WARY_LONGEST if c.wary[0] else unlike or c.held[0] >= LONGEST
    if memory.fits(model.memory) or model.precedence.monitored[0]:
        c.held[0], c.wary[0] = NEVER, 0
    elif over:
        c.held[0] = NEVER


@inline
def shut(c: Cover) -> bool:
    return bool(c.asked[0] or c.held[0] < NEVER)


@inline
def deafens(c: Cover) -> bool:
    return bool((c.asked[0] and c.deaf[0]) or c.held[0] < NEVER)

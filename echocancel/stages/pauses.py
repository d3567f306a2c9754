"""Exposes a "voice" that is really echo, because it falls silent whenever the reference does.

Some devices gate or process their microphone, so that no filter can model the echo, and all of it
passes for a near voice. But a person does not stop for each of the far end's pauses.
"""

from typing import NamedTuple

from ..compiled.jit import kernel
from ..compiled.lanes import lanes, total
from ..compiled.tiles import Tiles
from .units import SPEECH_TILES, Cell, cell, db, frames, pace

LEVEL_PACE = pace(2.0)  # longer than a pause
PAUSE = db(-15)  # of the reference, against its usual level
RINGING = frames(0.1)  # into a pause, the echo has mostly died away
SILENCE = db(-10)  # of the error in a pause, against its level as a "voice"
VOICE_PACE = pace(0.3)  # the last word or so
TALKED = frames(0.1)  # the least "voice" since the last pause for this one to count
COINCIDENCES = 2  # in a row, before it is suspected


class Pauses(NamedTuple):
    reference_level: Cell
    voice_level: Cell
    paused_for: Cell  # frames
    talked_for: Cell
    coincidences: Cell


def create() -> Pauses:
    return Pauses(cell(0.0), cell(0.0), cell(0), cell(0.0), cell(0))


@kernel
def update(p: Pauses, error_power: Tiles, reference_power: Tiles, near: float) -> bool:
    """Returns whether the near voice is suspected to be echo."""
    errors = references = lanes(0.0)
    for tile in range(1, SPEECH_TILES):
        errors += error_power[tile]
        references += reference_power[tile]
    error, reference = total(errors), total(references)
    p.reference_level[0] += LEVEL_PACE * (reference - p.reference_level[0])
    p.paused_for[0] = p.paused_for[0] + 1 if reference < PAUSE * p.reference_level[0] else 0

    if not p.paused_for[0]:
        p.talked_for[0] += near
        p.voice_level[0] += VOICE_PACE * near * (error - p.voice_level[0])
    elif p.paused_for[0] >= RINGING:
        if error > SILENCE * p.voice_level[0]:
            p.coincidences[0] = 0
        elif p.talked_for[0] > TALKED:
            p.coincidences[0] += 1
        p.talked_for[0] = 0
    return bool(p.coincidences[0] >= COINCIDENCES)

"""What a canceller has heard before a call. It leaves a path, which may be out of date."""

from typing import NamedTuple

import numpy as np

from echocancel.samples import Audio

from . import devices, sounds
from .calls import Call
from .corpus import RATE, Corpus
from .dice import Dice, active_level, at_level, through

KINDS = {"none": 0.52, "same desk": 0.27, "other desk": 0.18, "chime": 0.03}
LONGEST = 6 * RATE  # The filter has converged by then.


class Sound(NamedTuple):
    mic: Audio
    reference: Audio


def before(dice: Dice, corpus: Corpus, call: Call) -> list[Sound]:
    """An earlier call and the pause after it, or nothing."""
    kind = dice.pick(list(KINDS), list(KINDS.values()))
    if kind == "none":
        return []
    if kind == "same desk":
        earlier = Sound(call.mic[:LONGEST], call.reference[:LONGEST].squeeze())
    else:
        earlier = _elsewhere(dice, corpus, call, chime=kind == "chime")
    frames = dice.frames(2.6, 6) if dice.chance(0.85) else dice.frames(0.1, 2.5)
    muted = dice.chance(0.2)
    return [earlier, Sound(call.noise[:frames] * (not muted), np.zeros(frames, np.float32))]


def _elsewhere(dice: Dice, corpus: Corpus, call: Call, chime: bool) -> Sound:
    """Another room, delay and volume. An earpiece is the faint end of these."""
    played = sounds.tones(dice) if chime else sounds.talk(dice, dice.pick(*corpus.talkers), 1)
    if corpus.music and not chime and dice.chance(0.3):
        played = dice.excerpt(dice.pick(corpus.music))
    played = played[:LONGEST]
    delay = dice.frames(0.003, 0.2) if dice.chance(0.7) else dice.frames(0.2, 0.6)
    echo = through(played, np.pad(devices.room(dice, corpus, 2), (delay, 0)))
    echo = at_level(echo, dice.between(-30, 15)) * np.float32(active_level(call.mic))
    reference = at_level(played, dice.between(-20, -8) if chime else dice.between(-55, -12))
    return Sound((echo + call.noise[:LONGEST]).clip(-1, 1), reference.clip(-1, 1))

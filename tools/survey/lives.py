"""What lies between one call and the next, for a canceller that is never made anew."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from echocancel.samples import Audio

from . import calls
from .material import RATE, Material

PAUSE_ODDS = {"quiet room": 0.55, "muted": 0.3, "chime": 0.15}
# A far end may be digitally soft or loud. The volume knob makes up for it, so the echo is as ever.
LEVEL_ODDS = {0: 0.6, 8: 0.15, -15: 0.15, -30: 0.1}  # In dB.


class Pause(NamedTuple):
    mic: Audio
    reference: Audio


def draw(material: Material, seed: int, number: int) -> tuple[Pause, calls.Call]:
    """A call, and the pause before it."""
    call = calls.draw(material, seed, number)
    random = np.random.default_rng([seed, number, 1])
    kind = str(random.choice(list(PAUSE_ODDS), p=list(PAUSE_ODDS.values())))
    level_db = random.choice(list(LEVEL_ODDS), p=list(LEVEL_ODDS.values()))
    frames = RATE * int(random.integers(4, calls.SECONDS))
    reference = np.zeros(frames)
    if kind == "chime":
        time = calls.TIME[:RATE]
        reference[:RATE] = 0.9 * np.sin(2 * np.pi * random.uniform(600, 1400) * time) * 0.04**time
    mic = call.noise[:frames] * (kind != "muted")
    if call.echo.any():
        mic = mic + 0.3 * np.roll(reference, RATE // 20)
    traits = call.traits | {"pause": f"after: {kind}", "level": f"far end {level_db:+d} dB"}
    played = call.reference * 10 ** (level_db / 20)
    return Pause(mic, reference), replace(call, traits=traits, reference=played)

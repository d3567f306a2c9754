"""Turns down the bands in which residual echo would be heard, and fills them with comfort noise."""

from typing import NamedTuple

from ..compiled.jit import kernel
from ..compiled.lanes import maximum, minimum, power
from ..compiled.tiles import Tiles
from . import background
from .background import Background
from .units import TINY, db, pace

FAR_MARGIN = db(15)
NEAR_MARGIN = db(0)
VOICE_PACE = pace(0.03)
COMFORT = db(-5)
NOISE_KEPT = 1.0
NEAR_FLOOR = db(-15)
PRESUMED_FLOOR = db(-9)
SUDDEN = db(-4)
GAIN_FALL = 0.9
GAIN_RISE = 0.9


class Suppressor(NamedTuple):
    voice: Tiles
    gain: Tiles


def create(tiles: int) -> Suppressor:
    return Suppressor(Tiles(tiles), Tiles(tiles))


@kernel
def apply(
    s: Suppressor,
    bands: Tiles,
    estimate: Tiles,
    residual: Tiles,
    room: Background,
    near: float,
    confirmed: bool,
) -> None:
    margin = FAR_MARGIN * (NEAR_MARGIN / FAR_MARGIN) ** near
    sudden = SUDDEN * (1 - near) ** 2 * confirmed
    floor = max(NEAR_FLOOR * near, 0.0 if confirmed else PRESUMED_FLOOR)
    for tile in range(len(bands)):
        e, echo, noise = bands[tile], margin * residual[tile], room.noise[tile]
        echo += sudden * power(estimate[tile])
        heard = maximum(power(e) - echo - noise, 0.0)
        voice = s.voice[tile] + VOICE_PACE * (heard - s.voice[tile])
        wanted = voice + NOISE_KEPT * noise + TINY
        gain = maximum(wanted / (wanted + echo), floor)
        change = gain - s.gain[tile]
        gain = s.gain[tile] = (
            s.gain[tile] + GAIN_RISE * maximum(change, 0.0) + GAIN_FALL * minimum(change, 0.0)
        )
        s.voice[tile] = gain * gain * power(e)
        fill = maximum(COMFORT * noise * (1 - gain * gain), 0.0)
        bands[tile] = gain * e + background.comfort_noise(room, fill)

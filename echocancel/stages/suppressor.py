"""Turns down the bands in which residual echo would be heard, and fills them with comfort noise.

The gain is Wiener's, with a decision-directed estimate of the voice. While only the far end talks
there is nothing to lose, and the residual is taken to be far larger than its estimate.
"""

from typing import NamedTuple

from ..compiled.jit import kernel
from ..compiled.lanes import maximum, minimum, power
from ..compiled.tiles import Tiles
from . import background
from .background import Background
from .units import TINY, db, pace

FAR_MARGIN = db(34)  # residual echo is bursty, and its peaks must go too
NEAR_MARGIN = db(6.2)  # more takes voice away, and less lets echo be heard behind it
VOICE_PACE = pace(0.061)  # smooths the voice estimate, against musical noise
NOISE_KEPT = 0.77  # echo that the room's noise masks is left alone
NEAR_FLOOR = db(-15)  # the least gain under a voice; deeper holes are heard as damage
TRIAL_FLOOR = db(-22)  # and before echo is proven
GAIN_RISE = 0.25  # shares of the way in a frame; jumping gains sound like water
GAIN_FALL = 0.11
COMFORT = db(-6)  # comes out 5 dB under the room's noise, so that it never adds to it


class Suppressor(NamedTuple):
    voice: Tiles  # the power let through in the last frame
    gain: Tiles


def create(tiles: int) -> Suppressor:
    s = Suppressor(Tiles(tiles), Tiles(tiles))
    s.gain.data.fill(1)
    return s


@kernel
def apply(
    s: Suppressor,
    bands: Tiles,
    residual: Tiles,
    room: Background,
    near: float,
    proven: bool,
) -> None:
    margin = FAR_MARGIN * (NEAR_MARGIN / FAR_MARGIN) ** near
    floor = max(NEAR_FLOOR * near, 0.0 if proven else TRIAL_FLOOR)
    for tile in range(len(bands)):
        e, noise = bands[tile], room.noise[tile]
        unwanted = margin * residual[tile]
        heard = maximum(power(e) - unwanted - noise, 0.0)
        wanted = s.voice[tile] + VOICE_PACE * (heard - s.voice[tile]) + NOISE_KEPT * noise + TINY
        change = maximum(wanted / (wanted + unwanted), floor) - s.gain[tile]
        gain = s.gain[tile] + GAIN_RISE * maximum(change, 0.0) + GAIN_FALL * minimum(change, 0.0)
        s.gain[tile], s.voice[tile] = gain, gain * gain * power(e)
        fill = maximum(COMFORT * noise * (1 - gain * gain), 0.0)
        bands[tile] = gain * e + background.comfort_noise(room, fill)

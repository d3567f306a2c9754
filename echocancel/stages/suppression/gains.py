"""Applies the network's gains, and fills what they take with noise like the room's.

A network that is unsure gives a gain halfway, which is right on average and sounds wrong: half of
an echo is still heard, and half of a word's tail is missed. So its gains are sharpened here.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...compiled.kernels import kernel
from ...compiled.lanes import LANES, lanes, maximum, minimum, power, sqrt
from ...compiled.tiles import Tiles
from ..linear.subband_filter import SubbandFilter
from ..units import TILE_HZ, TINY, Cell, Samples, cell, db, pace
from . import background
from .background import Background
from .features import BANDS, SOURCE_TILES, STRIDE, WIDTHS
from .network import CLEAN, GATE, KEEP, WIDTH, Network

SHARP_TILES = round(400 / TILE_HZ), round(4000 / TILE_HZ)  # where echo behind a voice is heard
GATE_POWER = 4.0  # while nobody talks; it falls to 0 as a turn starts,
FULL_TURN = 0.5  # and stays there through a pause of well over a second
COMFORT = db(-6)  # comes out a little under the room's noise, so that it never adds to it
CLEAR = db(10)  # above 7 kHz, an error this far over the echo estimate is not echo
SILENCED = db(6)  # a mic this far under the comfort noise has been muted, and gets less of it
CLEAN_FALL = pace(0.12 / STRIDE)  # quicker gains against noise sound like water
CLEAN_FLOOR = 0.2  # during a turn. Deeper holes between words are heard as damage


class Gains(NamedTuple):
    denoise: int
    places: NDArray[np.uint32]  # [band]: among the network's outputs
    gate: Cell  # for all bands
    keep: Tiles  # against echo
    clean: Tiles  # against noise; 1 without `denoise`
    keep_values: Samples  # the same memory
    clean_values: Samples


def create(denoise: bool) -> Gains:
    bands = np.repeat(np.arange(BANDS), WIDTHS)
    places = (bands // WIDTH * LANES + bands % WIDTH).astype(np.uint32)
    keep, clean = Tiles(SOURCE_TILES), Tiles(SOURCE_TILES)
    keep.data[:] = clean.data[:] = 1
    return Gains(int(denoise), places, cell(1.0), keep, clean, keep.flat, clean.flat)


@kernel
def choose(g: Gains, net: Network, turn: float, echo: bool) -> None:
    """Until `echo` is proven there may be a headset, and the bands' gains stay as they are."""
    exponent = GATE_POWER * max(1 - turn / FULL_TURN, 0.0)
    gate = g.gate[0] = max(net.verdict.out[GATE], TINY) ** exponent
    keep, clean, floor = net.gains.out[KEEP:], net.gains.out[CLEAN:], CLEAN_FLOOR * turn
    for band in range(len(g.places)):
        g.keep_values[band] = max(keep[g.places[band]], np.float32(0))
    if echo:
        for tile in range(*SHARP_TILES):
            k = g.keep[tile]
            g.keep[tile] = k * k * k * sqrt(k)  # a higher power leaves less echo, and fewer words
    for band in range(len(g.places) * g.denoise):
        last, now = g.clean_values[band], floor + (1 - floor) * gate * clean[g.places[band]]
        g.clean_values[band] = max(now, last + CLEAN_FALL * (now - last))


@kernel
def apply(
    g: Gains, bands: Tiles, f: SubbandFilter, room: Background, gate: float, strength: float
) -> None:
    """At a `strength` of 0 there is no echo, and only `denoise` changes anything."""
    if not g.denoise and strength < 1e-4:
        return
    top = SOURCE_TILES - 3  # 7 kHz: resamplers leave little above it
    for tile in range(len(bands)):
        e, source = bands[tile], tile if tile < SOURCE_TILES else top
        keep = g.keep[source]
        if tile > top:
            echo = power(f.echo[tile]) + f.misfit[tile]
            keep = maximum(keep, f.error_power[tile] / (f.error_power[tile] + CLEAR * echo + TINY))
        gain = 1 - strength * (lanes(1.0) - gate * keep)
        fill = minimum(COMFORT * room.noise[tile], SILENCED * power(e))
        noise = background.comfort_noise(room, fill * maximum(1 - gain * gain, 0.0))
        bands[tile] = g.clean[source] * (gain * e + noise)

"""Applies the network's gains, and fills what they take with noise like the room's."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...compiled.jit import kernel
from ...compiled.lanes import LANES, lanes, maximum, minimum, power
from ...compiled.tiles import Tiles
from ..linear.subband_filter import SubbandFilter
from ..units import TINY, Samples, db
from . import background
from .background import Background
from .features import BANDS, SOURCE_TILES, WIDTHS
from .network import CLEAN, KEEP, WIDTH, Network

COMFORT = db(-6)  # comes out 5 dB under the room's noise, so that it never adds to it
CLEAR = db(10)  # above 8 kHz, an error this far over the echo estimate is not echo


class Gains(NamedTuple):
    denoise: int
    places: NDArray[np.uint32]  # [band]: among the network's outputs
    keep: Tiles
    clean: Tiles
    keep_values: Samples  # the same memory
    clean_values: Samples


def create(denoise: bool) -> Gains:
    bands = np.repeat(np.arange(BANDS), WIDTHS)
    places = (bands // WIDTH * LANES + bands % WIDTH).astype(np.uint32)
    keep, clean = Tiles(SOURCE_TILES), Tiles(SOURCE_TILES)
    keep.data[:] = clean.data[:] = 1
    return Gains(int(denoise), places, keep, clean, keep.flat, clean.flat)


@kernel
def choose(g: Gains, net: Network) -> None:
    keep, clean = net.gains.out[KEEP:], net.gains.out[CLEAN:]
    for band in range(len(g.places)):
        g.keep_values[band], g.clean_values[band] = keep[g.places[band]], clean[g.places[band]]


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
        if tile >= SOURCE_TILES:
            echo = power(f.echo[tile]) + f.misfit[tile]
            keep = maximum(keep, f.error_power[tile] / (f.error_power[tile] + CLEAR * echo + TINY))
        if g.denoise:
            bands[tile] = gate * keep * g.clean[source] * e
            continue
        gain = 1 - strength * (lanes(1.0) - gate * keep)
        fill = minimum(COMFORT * room.noise[tile], power(e)) * maximum(1 - gain * gain, 0.0)
        bands[tile] = gain * e + background.comfort_noise(room, fill)

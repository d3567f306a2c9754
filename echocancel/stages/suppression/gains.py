"""Applies the network's gains as its loss does, and fills the holes with noise like the room's."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...compiled.kernels import kernel
from ...compiled.lanes import LANES, lanes, maximum, minimum, power
from ...compiled.tiles import Tiles
from ..linear.subband_filter import SubbandFilter
from ..units import TINY, Samples, db
from . import background
from .background import Background
from .features import BANDS, SOURCE_TILES, WIDTHS
from .network import CLEAN, KEEP, WIDTH, Network

LINGER = 0.5  # of a gain stays for the next step, since a quicker fall is heard as damage
NOISE_LINGER = 0.94  # and of one against noise, where a quick fall sounds like water
COMFORT = db(-6)  # comes out a little under the room's noise, so that it never adds to it
CLEAR = db(10)  # above 7 kHz, an error this far over the echo estimate is not echo
SILENCED = db(6)  # a mic this far under the comfort noise has been muted, and gets less of it


class Gains(NamedTuple):
    denoise: int
    places: NDArray[np.uint32]  # [band]: among the network's outputs
    keep: Tiles  # against echo
    clean: Tiles  # against noise; 1 without `denoise`
    near: Tiles  # the share of the error's power that is a person's, for the filter to steer by
    keep_values: Samples  # the same memory
    clean_values: Samples


def create(denoise: bool) -> Gains:
    bands = np.repeat(np.arange(BANDS), WIDTHS)
    places = (bands // WIDTH * LANES + bands % WIDTH).astype(np.uint32)
    keep, clean, near = (Tiles(SOURCE_TILES) for _ in range(3))
    keep.data[:] = clean.data[:] = 1
    return Gains(int(denoise), places, keep, clean, near, keep.flat, clean.flat)


@kernel
def choose(g: Gains, net: Network, voice: float) -> None:
    keep, clean = net.gains.out[KEEP:], net.gains.out[CLEAN:]
    for band in range(len(g.places)):
        g.keep_values[band] = max(keep[g.places[band]], np.float32(LINGER) * g.keep_values[band])
    for band in range(len(g.places) * g.denoise):
        lingering = np.float32(NOISE_LINGER) * g.clean_values[band]
        g.clean_values[band] = max(clean[g.places[band]], lingering)
    for tile in range(SOURCE_TILES):
        g.near[tile] = voice * power(g.keep[tile])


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

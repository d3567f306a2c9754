"""Applies the network's gains as its loss does, and fills the holes with noise like the room's."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...compiled.kernels import inline, kernel
from ...compiled.lanes import LANES, lanes, maximum, minimum, power
from ...compiled.tiles import Tiles
from ..linear.subband_filter import SubbandFilter
from ..units import TINY, Samples, db
from . import background
from .background import Background
from .features import BANDS, SOURCE_TILES, WIDTHS
from .network import CLEAN, KEEP, WIDTH, Network

LINGER = 0.5  # This share of a gain stays for the next step. A quicker fall is heard as damage.
NOISE_LINGER = 0.94  # The same for a gain against noise, whose quick fall sounds like water.
TOP_TILE = SOURCE_TILES - 3  # It ends at 7.2 kHz. Resamplers leave the network little above it.
CLEAR = db(10)  # Above the top tile, an error this far over the echo estimate is not echo.
SILENCED = db(6)  # A mic this far under the comfort noise has been muted, and gets less of it.


class Gains(NamedTuple):
    """The network's gains, spread over the filter bank's bands."""

    denoise: int
    places: NDArray[np.uint32]  # [band]: where its gain lies among the network's outputs.
    keep: Tiles  # The gain against echo.
    clean: Tiles  # The gain against noise. It is 1 without `denoise`.
    near: Tiles  # The share of the error's power that is a person's, for the filter to steer by.
    keep_values: Samples  # The memory of `keep`.
    clean_values: Samples  # The memory of `clean`.


def create(denoise: bool) -> Gains:
    bands = np.repeat(np.arange(BANDS), WIDTHS)
    keep = Tiles.of(np.ones(SOURCE_TILES * LANES))
    clean = Tiles.of(np.ones(SOURCE_TILES * LANES))
    return Gains(
        denoise=int(denoise),
        places=(bands // WIDTH * LANES + bands % WIDTH).astype(np.uint32),
        keep=keep,
        clean=clean,
        near=Tiles(SOURCE_TILES),
        keep_values=keep.flat,
        clean_values=clean.flat,
    )


@kernel
def choose(g: Gains, net: Network, voice: float) -> None:
    _take(g.keep_values, net.gains.out[KEEP:], g.places, np.float32(LINGER))
    if g.denoise:
        _take(g.clean_values, net.gains.out[CLEAN:], g.places, np.float32(NOISE_LINGER))
    for tile in range(SOURCE_TILES):
        g.near[tile] = voice * power(g.keep[tile])


@inline
def _take(gains: Samples, chosen: Samples, places: NDArray[np.uint32], linger: np.float32) -> None:
    for band in range(len(places)):
        gains[band] = max(chosen[places[band]], linger * gains[band])


@kernel
def apply(
    g: Gains, bands: Tiles, f: SubbandFilter, room: Background, gate: float, strength: float
) -> None:
    """The `gate` is a gain for all bands. At a `strength` of 0, only `denoise` changes anything."""
    if not g.denoise and strength < 1e-4:
        return
    for tile in range(len(bands)):
        source = tile if tile < SOURCE_TILES else TOP_TILE
        keep = g.keep[source]
        if tile > TOP_TILE:
            echo = power(f.echo[tile]) + f.misfit[tile]
            keep = maximum(keep, f.error_power[tile] / (f.error_power[tile] + CLEAR * echo + TINY))
        gain = 1 - strength * (lanes(1.0) - gate * keep)
        fill = minimum(background.comfort_power(room, tile), SILENCED * power(bands[tile]))
        noise = background.comfort_noise(room, fill * maximum(1 - gain * gain, 0.0))
        bands[tile] = g.clean[source] * (gain * bands[tile] + noise)

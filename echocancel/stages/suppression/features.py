"""What the network sees every 10 ms: 64 bands up to 8 kHz, and the state of the linear half.

Every power is a logarithm of a ratio, so that level does not matter. Training reads `values` from
a running pipeline, so a change here needs new weights.
"""

import math
from typing import NamedTuple

import numpy as np

from ...compiled.kernels import inline, kernel
from ...compiled.lanes import (
    LANES,
    Lanes,
    conj,
    folded,
    lanes,
    log2,
    maximum,
    minimum,
    power,
    real,
    sqrt,
    total,
)
from ...compiled.tiles import Tiles
from ..linear import second
from ..linear.model import EchoModel
from ..units import TINY, Cell, Samples, cell, db, pace
from . import strays

STRIDE = 2  # frames for each step of the network
WIDTHS = np.repeat([1, 2, 4, 8], [32, 16, 8, 8])  # of its bands, in those of the filter bank
BANDS, SOURCE_TILES = len(WIDTHS), int(WIDTHS.sum()) // LANES
PER_BAND, OVERALL = 10, 24  # counts of features
MIC, ERROR, ECHO, REFERENCE, MISFIT, PRODUCT, NOISE, QUANTITIES = range(8)
LEVEL_RISE = 0.3  # a level follows the start of a word,
LEVEL_FALL = pace(4.0 / STRIDE)  # and outlasts a pause
FLOOR = db(-80)  # under a level, nothing matters
AUDIBLE = db(-25)  # and a stray that is fainter says nothing of its gain
LEAK_STEP = 0.005  # 2 dB a second up and ten times that down, which finds a low quantile


class Features(NamedTuple):
    sums: Tiles  # [tile, quantity], since the last step
    widths: Tiles
    mic_level: Cell
    reference_level: Cell
    strays: strays.Strays
    leaks: Tiles  # [tile, kind]: the error over the echo estimate and each stray, when nobody talks
    loudest_echo: Cell
    by_band: Tiles  # [feature, tile]
    values: Samples  # the result: the same memory, and then the overall features


def create() -> Features:
    tiles = BANDS // LANES
    by_band = Tiles(PER_BAND + 1, tiles)
    return Features(
        sums=Tiles(SOURCE_TILES, QUANTITIES),
        widths=Tiles.of(WIDTHS),
        mic_level=cell(0.0),
        reference_level=cell(0.0),
        strays=strays.create(tiles),
        leaks=Tiles(tiles, 3),
        loudest_echo=cell(0.0),
        by_band=by_band,
        values=by_band.flat[: PER_BAND * BANDS + OVERALL],
    )


@kernel
def gather(f: Features, model: EchoModel, mic: Tiles, error: Tiles, noise: Tiles) -> None:
    """Add a frame."""
    for tile in range(min(len(mic), SOURCE_TILES)):
        e, y = error[tile], model.filter.echo[tile]
        f.sums[tile, MIC] += power(mic[tile])
        f.sums[tile, ERROR] += power(e)
        f.sums[tile, ECHO] += power(y)
        f.sums[tile, REFERENCE] += model.mismatch.reference_power[tile]
        f.sums[tile, MISFIT] += model.filter.misfit[tile]
        f.sums[tile, PRODUCT] += real(e * conj(y))
        f.sums[tile, NOISE] += noise[tile]


@kernel
def finish(f: Features, model: EchoModel) -> None:
    """Turn the frames since the last step into `values`."""
    _pool(f.sums)
    heard, played = _follow(f.mic_level, f.sums, MIC), _follow(f.reference_level, f.sums, REFERENCE)
    floor, errors, echoes = FLOOR * heard, lanes(0.0), lanes(0.0)
    for tile in range(len(f.widths)):
        strays.note(f.strays, tile, f.sums[tile, REFERENCE] / f.widths[tile])
    strays.update(f.strays, model.search)
    unsure = 2 * min(max(second.PLAIN - model.search.second_peak[0], 0.0), 2.0)
    for tile in range(len(f.widths)):
        share = 1 / f.widths[tile]
        e, y = share * f.sums[tile, ERROR] + floor, share * f.sums[tile, ECHO] + floor
        noise, errors, echoes = share * f.sums[tile, NOISE] + floor, errors + e, echoes + y
        f.by_band[0, tile] = _scaled(e / heard) + 1.5
        f.by_band[1, tile] = _scaled(y / heard) + 1.5
        f.by_band[2, tile] = _scaled(share * f.sums[tile, REFERENCE] / played + FLOOR) + 1.5
        f.by_band[3, tile] = _scaled(share * f.sums[tile, MISFIT] / heard + FLOOR) + 2
        f.by_band[4, tile] = 2 * _scaled(e / (share * f.sums[tile, MIC] + floor))
        f.by_band[5, tile] = share * f.sums[tile, PRODUCT] / (sqrt(e) * sqrt(y))
        f.by_band[6, tile] = minimum(_scaled(e / noise), 3.0)
        f.by_band[7, tile] = maximum(_leak(f, tile, 0, _scaled(e / y), y > noise), -2.0)
        f.by_band[8, tile] = _stray(f, tile, 1, f.strays.late[tile] / played, e / heard)
        f.by_band[9, tile] = _stray(f, tile, 2, f.strays.distortion[tile] / played, e / heard)
        # A second loudspeaker that is plain to see counts as echo that the filter has missed.
        late = f.by_band[8, tile] + 0.3 - unsure
        f.by_band[1, tile] = maximum(f.by_band[1, tile], late - 0.5)
        f.by_band[3, tile] = maximum(f.by_band[3, tile], late)
    for tile in range(SOURCE_TILES):
        for quantity in range(QUANTITIES):
            f.sums[tile, quantity] = lanes(0.0)
    f.loudest_echo[0] = max(total(echoes), (1 - LEVEL_FALL) * f.loudest_echo[0])
    overall = f.values[PER_BAND * BANDS :]
    _describe_model(overall, model, heard, played)
    overall[21] = 2 * _bounded(total(errors) / (f.loudest_echo[0] + TINY))
    overall[22] = 2 * _bounded(total(echoes) / (f.loudest_echo[0] + TINY))
    overall[23] = 2 * _bounded(f.strays.drive[0])


@inline
def _leak(f: Features, tile: int, kind: int, now: Lanes, counts: Lanes) -> Lanes:
    """Follow a low quantile of `now`, in the lanes where it `counts`."""
    leak = f.leaks[tile, kind]
    f.leaks[tile, kind] = minimum(leak + counts * LEAK_STEP * (1 - 11 * (leak > now)), 1.0)
    return f.leaks[tile, kind]


@inline
def _stray(f: Features, tile: int, kind: int, guess: Lanes, error: Lanes) -> Lanes:
    """The guess, scaled to fit under the error."""
    level = _scaled(guess + FLOOR)
    return maximum(level + _leak(f, tile, kind, _scaled(error) - level, guess > AUDIBLE), -4.0) + 2


@inline
def _describe_model(values: Samples, model: EchoModel, heard: float, played: float) -> None:
    presence, search = model.presence, model.search
    values[0] = presence.subtracting[0]
    values[1] = presence.suppressing[0]
    values[2] = min(presence.memory[0] / 100, 1.0)
    values[3] = min(presence.suspicion[0] / 1000, 1.0)
    values[4] = model.leak.alarm[0]
    values[5] = 4 * model.leak.habit[0]
    values[6] = 4 * model.mismatch.evidence[0]
    values[7] = model.mismatch.new_echo[0]
    values[8] = search.activity[0]
    values[9] = math.log(search.peak[0] + 1) / 2
    values[10] = search.found[0]
    values[11] = search.lag[0] >= 0
    values[12] = _bounded(search.loudness[0] / (BANDS * played))  # ahead of the aligned reference
    values[13] = _bounded(heard / played)
    values[14] = 2 * _bounded(presence.gain[0])
    values[15] = _bounded(model.memory.error_power[0] / (model.memory.own_error_power[0] + TINY))
    values[16] = min(search.match[0] - 1, 3.0)
    values[17] = search.sudden[0]
    values[18] = min(search.second_peak[0] - 1, 3.0)
    values[19] = min(max(search.second_lag[0] - search.lag[0], 0) / 60, 1.5)
    values[20] = 2 * _bounded(search.loudness[0] / (presence.tried_loudness[0] + TINY))


@inline
def _pool(sums: Tiles) -> None:
    """Add neighbours up, in place, until the first tiles hold bands of `WIDTHS`."""
    for kept, pairs in ((4, 8), (6, 3), (7, 1)):
        for pair in range(pairs):
            for quantity in range(QUANTITIES):
                low = kept + 2 * pair
                sums[kept + pair, quantity] = folded(sums[low, quantity], sums[low + 1, quantity])


@kernel
def _follow(level: Cell, sums: Tiles, quantity: int) -> float:
    """A band's power in recent words. The lowest tile is left out, for its rumble."""
    now = lanes(0.0)
    for tile in range(1, BANDS // LANES):
        now += sums[tile, quantity]
    change = total(now) / BANDS - level[0]
    level[0] += change * (LEVEL_RISE if change > 0 else LEVEL_FALL)
    return level[0] + TINY


@inline
def _scaled(ratio: Lanes) -> Lanes:
    """20 dB to a unit."""
    return log2(ratio) * (math.log10(2) / 2)


@inline
def _bounded(ratio: float) -> float:
    return math.log10(min(max(ratio, 1e-4), 1e4)) / 4

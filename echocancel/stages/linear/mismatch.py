"""Tells a changed echo path from a near voice. Both make the filter's error large.

A short probe filter is fitted to the error's recent past, and then asked to predict its present.
It can only succeed where the error is still echo. It learns from frames that do not overlap the
one that it is tested on, since overlap alone would let it predict a voice. Where it predicts the
opposite of what comes, the filter has been chasing noise.
"""

from typing import NamedTuple

from ...compiled.kernels import inline, kernel
from ...compiled.lanes import (
    LANES,
    complex_lanes,
    conj,
    lanes,
    maximum,
    minimum,
    power,
    real,
    sqrt,
    total,
)
from ...compiled.tiles import Tiles
from ..timing.alignment import Alignment, rows, silent
from ..units import HOPS_PER_WINDOW, TILE_HZ, TINY, Cell, cell, db, frames, pace
from . import correlation
from .correlation import Correlation

TAPS = frames(0.07)  # The probe covers the early echo, which holds most of the power.
PROBED_TILES = round(6400 / TILE_HZ)  # What is found in these holds for the rest.
# A word: longer than two harmonics meet by chance, and about what a new path takes to learn.
PACE = pace(0.3)
CHANCE = 0.1  # A near voice can reach this agreement.
DOUBT = 10.0  # The error's share that is echo, over the squared agreement. The probe is crude.
NEW_ECHO_DOUBT = 0.7  # The error's share that is echo when the delay search has just found one.
NETWORK_TRUST = 0.95  # How far the network is believed. Never wholly, so that a mistake heals.
POWER_PACE = pace(0.01)  # Follows single syllables.
GAIN_PACE = pace(0.016)  # Follows single syllables, a little more steadily.
QUIET_SHARE = 0.15  # Sound under this share of a band's usual power counts for less.
MIC_BOUND = 1.1  # An error beyond this many times the mic's power is the filter's own doing.
# A faint reference beside a loud voice would imply a huge echo path. A band is faint when it lies
# this far under its own loudest of late, or under the other bands'.
FAINT = db(-30)
LOUDEST_PACE = pace(20.0)


class Mismatch(NamedTuple):
    """The probe filter, and the levels that turn its evidence into doubt of the path."""

    probe: Tiles  # [tile, tap]
    past_errors: Tiles  # [tile, frame % HOPS_PER_WINDOW], normalised.
    frame: Cell
    agreement: Correlation  # Between the error and the probe's prediction.
    evidence: Cell  # The agreement's value.
    new_echo: Cell  # It is 1 when the delay search has found an echo, and then fades.
    mic_power: Tiles
    reference_power: Tiles
    error_level: Tiles
    reference_level: Tiles
    loudest: Tiles
    gain_numerator: Tiles
    gain_denominator: Tiles
    doubt: Tiles  # The result: the power gain of the part of the path that the filter lacks.


def create(tiles: int) -> Mismatch:
    probed = min(tiles, PROBED_TILES)
    return Mismatch(
        probe=Tiles(probed, TAPS, complex),
        past_errors=Tiles(probed, HOPS_PER_WINDOW, complex),
        frame=cell(0),
        agreement=correlation.create(),
        evidence=cell(0.0),
        new_echo=cell(0.0),
        mic_power=Tiles(tiles),
        reference_power=Tiles(tiles),
        error_level=Tiles(probed),
        reference_level=Tiles(tiles),
        loudest=Tiles(tiles),
        gain_numerator=Tiles(tiles),
        gain_denominator=Tiles(tiles),
        doubt=Tiles(tiles),
    )


@kernel
def update(
    m: Mismatch, aligned: Alignment, mic: Tiles, error: Tiles, error_power: Tiles, near: Tiles
) -> None:
    empty = _follow_levels(m, aligned, mic, error_power)
    m.evidence[0] = _test_probe(m, aligned, error, error_power)
    share = DOUBT * max(m.evidence[0] - CHANCE, 0.0) ** 2 + NEW_ECHO_DOUBT * m.new_echo[0]
    m.new_echo[0] *= 1 - PACE
    for tile in range(len(error)):
        floor = empty + FAINT * m.loudest[tile]
        echo = 1 - NETWORK_TRUST * near[min(tile, len(near) - 1)]
        m.doubt[tile] = share * echo * m.gain_numerator[tile] / (m.gain_denominator[tile] + floor)


@inline
def expect_new_echo(m: Mismatch) -> None:
    m.new_echo[0] = 1


@inline
def forget_levels(m: Mismatch) -> None:
    for tile in range(len(m.loudest)):
        m.loudest[tile] = lanes(0.0)
        m.reference_level[tile] = lanes(0.0)


@kernel
def settle(m: Mismatch) -> None:
    """The filter is right again, so what the probe has learned is void."""
    m.new_echo[0] = m.agreement.product[0] = 0
    for tile in range(len(m.doubt)):
        m.doubt[tile] = lanes(0.0)
    for tile in range(len(m.probe)):
        for tap in range(TAPS):
            m.probe[tile, tap] = complex_lanes(0.0, 0.0)


@inline
def _follow_levels(m: Mismatch, aligned: Alignment, mic: Tiles, error_power: Tiles) -> float:
    """The gain that would explain the whole error as echo. Returns the power of an empty band."""
    loudness = lanes(0.0)
    for tile in range(len(mic)):
        newest = lanes(0.0)
        for row in rows(aligned, tile):
            newest += power(aligned.history[row, aligned.head[0]])
        x = m.reference_power[tile] + POWER_PACE * (newest - m.reference_power[tile])
        m.reference_power[tile] = x
        m.reference_level[tile] += PACE * (x - m.reference_level[tile])
        m.loudest[tile] = maximum(m.reference_level[tile], m.loudest[tile] * (1 - LOUDEST_PACE))
        m.mic_power[tile] += POWER_PACE * (power(mic[tile]) - m.mic_power[tile])
        weight = x / (x + QUIET_SHARE * m.reference_level[tile] + TINY)
        unexplained = minimum(error_power[tile], MIC_BOUND * m.mic_power[tile])
        m.gain_numerator[tile] += GAIN_PACE * (weight * unexplained - m.gain_numerator[tile])
        m.gain_denominator[tile] += GAIN_PACE * (weight * x - m.gain_denominator[tile])
        loudness += m.loudest[tile]
    return float(FAINT * total(loudness) / (LANES * PROBED_TILES) + TINY)


@inline
def _test_probe(m: Mismatch, aligned: Alignment, error: Tiles, error_power: Tiles) -> float:
    """Returns how well the probe has lately predicted the error."""
    x, head = aligned.history, aligned.head[0]
    m.frame[0] = (m.frame[0] + 1) % HOPS_PER_WINDOW
    slot = m.frame[0]
    products = errors = predictions = lanes(0.0)
    for tile in range(len(m.probe)):
        prediction = complex_lanes(0.0, 0.0)
        past = m.past_errors[tile, slot]
        for tap in range(0 if silent(aligned) else TAPS):
            v = (1 - PACE) * m.probe[tile, tap] + past * conj(x[tile, head + HOPS_PER_WINDOW + tap])
            m.probe[tile, tap] = v
            prediction += v * x[tile, head + tap]
        m.error_level[tile] += PACE * (error_power[tile] - m.error_level[tile])
        e = error[tile] / sqrt(error_power[tile] + QUIET_SHARE * m.error_level[tile] + TINY)
        scale = 1 / sqrt(m.reference_power[tile] + QUIET_SHARE * m.reference_level[tile] + TINY)
        m.past_errors[tile, slot] = scale * e
        prediction *= scale
        products += real(e * conj(prediction))
        errors += power(e)
        predictions += power(prediction)
    return correlation.update(m.agreement, PACE, products, errors, predictions)

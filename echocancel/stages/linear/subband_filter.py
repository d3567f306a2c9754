"""The adaptive filter that models the echo path in each band.

It is Ferrer, de Diego and Gonzalez's VSS-APL (2023), with two departures that let it survive a
conversation. The regulariser α follows the error's power, so that a near voice slows learning with
no double-talk detector. And each tap's step is weighted by its uncertainty P, which falls as the
tap is learned and rises when `mismatch` finds echo in the error.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...compiled.kernels import inline, kernel
from ...compiled.lanes import (
    LANES,
    Lanes,
    complex_lanes,
    conj,
    lanes,
    maximum,
    minimum,
    power,
    sqrt,
    total,
)
from ...compiled.tiles import Tiles
from ..timing import alignment
from ..timing.alignment import SIGNALS, Alignment, rows, silent
from ..units import HOP_SECONDS, SPEECH_TILES, STRIDE, TILE_HZ, TINY, Cell, cell, db, frames, pace
from . import step_rules
from .step_rules import StepRule

LEAD = frames(0.015)  # Taps ahead of the direct sound, since a band's response starts early.
# Rooms ring longest where speech is strongest. Above this the tail shortens in proportion.
BASS_HZ = 2000
BASS_TAIL = 1.5  # The bass gets this many times the tail that is asked for, which holds at 3 kHz.
SHORTEST_TAIL = frames(0.065)
# Higher tiles hold little of a voice. To save time they learn in every other frame, and from twice
# this on in every fourth. A lower limit slows the first convergence.
FULL_PACE_TILES = round(8400 / TILE_HZ)
CALM_STEP = 0.1  # Smaller steps are taken half as often. At 0.2, a moved path is learned slowly.
DECAY_DB_PER_SECOND = 130.0  # A path is expected to die away with a reverberation time of 0.46 s.
DEEPEST_DECAY_DB = 40  # A long tail is expected to decay by no more, or its end would go unused.
FIRST_UNCERTAINTY = db(-1)  # An echo about as loud as its reference. `mismatch` corrects that.
ERROR_PACE = pace(0.015)  # α must rise within the first frames of a word.
REGULARISATION = 0.3  # α over the error's power.
LEARNING_SHARE = 0.92  # P falls by this share of what a Kalman filter's would, as frames overlap.
WANDER = 8e-6  # The share of a tap's power by which a still room changes in a frame.
DOUBTED_WANDER = 1.3  # That share in a path which is all in doubt. Its strong taps change most.
SHRINK = 0.17  # P's fall in a frame, for each unit of evidence that the filter chases noise.
SHRINK_CHANCE = 0.015  # So much of that evidence comes by chance.
# No band's path may have more gain. Learning from a copy of the mic would raise it without end.
MOST_GAIN = db(60)
RESCALE_DOUBT = 2.6  # A rescaled tap's uncertainty is at least this times its squared change.


class SubbandFilter(NamedTuple):
    """The echo path in each band, how sure each tap is, and this frame's results."""

    taps: NDArray[np.int64]  # [tile]
    shape: NDArray[np.float32]  # [tap]: the expected share of the path's power.
    first_uncertainty: NDArray[np.float32]  # [tap]
    # The rows that have been set up. The others, as the side's are for mono, take no memory.
    used_rows: Cell
    weights: Tiles  # [row, tap], with the rows of `Alignment`.
    uncertainty: Tiles  # [row, tap]: P, the expected squared error of a weight.
    rule: StepRule
    echo: Tiles
    error: Tiles
    error_power: Tiles  # The error's power, smoothed.
    misfit: Tiles  # Σ P|x|², the echo power that the filter expects to have missed.
    other_misfit: Tiles  # That of the other loudspeaker's filter, which learns from the same error.
    path_power: Tiles  # Σ |w|²


def create(tiles: int, tail_seconds: float, algorithm: str, order: int) -> SubbandFilter:
    longest = max(1, frames(BASS_TAIL * tail_seconds))
    scale = np.minimum(1, BASS_HZ / (TILE_HZ * (np.arange(tiles) + 0.5)))
    taps = LEAD + np.maximum(min(longest, SHORTEST_TAIL), np.round(longest * scale))
    seconds = np.abs(np.arange(LEAD + longest) - LEAD) * HOP_SECONDS
    shape = 10 ** (-min(DECAY_DB_PER_SECOND, DEEPEST_DECAY_DB / seconds.max()) * seconds / 10)
    return SubbandFilter(
        taps=taps.astype(np.int64),
        shape=(shape / shape.sum()).astype(np.float32),
        first_uncertainty=(FIRST_UNCERTAINTY * shape).astype(np.float32),
        used_rows=cell(0),
        weights=Tiles(SIGNALS * tiles, len(shape), complex),
        uncertainty=Tiles(SIGNALS * tiles, len(shape)),
        rule=step_rules.create(algorithm, order, tiles),
        echo=Tiles(tiles, 1, complex),
        error=Tiles(tiles, 1, complex),
        error_power=Tiles(tiles),
        misfit=Tiles(tiles),
        other_misfit=Tiles(tiles),
        path_power=Tiles(tiles),
    )


@kernel
def update(
    f: SubbandFilter,
    aligned: Alignment,
    mic: Tiles,
    doubt: Tiles,
    evidence: float,
    learn: bool,
    frame: int,
) -> None:
    """Estimate this frame's echo, then learn from the error.

    `doubt` is the least that the uncertainties of each band must add up to.
    """
    use_rows(f, aligned.signals[0] * len(mic))
    keep = 1 - SHRINK * max(-evidence - SHRINK_CHANCE, 0.0)
    for tile in range(len(mic)):
        resting = silent(aligned) or not _has_its_turn(f, tile, frame)
        if resting:
            f.echo[tile] = echo_through(f.weights, f.taps[tile], aligned, tile, 0)
        else:
            _predict(f, aligned, tile)
        error = f.error[tile] = f.rule.errors[tile, 0] = mic[tile] - f.echo[tile]
        f.error_power[tile] += ERROR_PACE * (power(error) - f.error_power[tile])
        if resting or not learn:
            step_rules.rest(f.rule, tile)
            continue
        alpha = REGULARISATION * f.error_power[tile] + f.other_misfit[tile] + TINY
        share = step_rules.choose(f.rule, tile, alpha)
        gain = LEARNING_SHARE * share / (f.misfit[tile] + alpha)
        _learn(f, aligned, tile, gain, minimum(doubt[tile], MOST_GAIN), keep)
        _bound(f, aligned, tile)
    if silent(aligned) and frame % len(f.weights) < f.used_rows[0]:
        _age(f, frame % len(f.weights), WANDER * len(f.weights))


@inline
def use_rows(f: SubbandFilter, count: int) -> None:
    """Those that are new know nothing yet."""
    for row in range(f.used_rows[0], count):
        for tap in range(f.taps[row % len(f.taps)]):
            f.weights[row, tap] = complex_lanes(0.0, 0.0)
            f.uncertainty[row, tap] = lanes(f.first_uncertainty[tap])
        f.used_rows[0] = row + 1


@inline
def _has_its_turn(f: SubbandFilter, tile: int, frame: int) -> bool:
    """A tile learns in every frame, every second or every fourth. Neighbours take turns."""
    halvings = min(tile // FULL_PACE_TILES + _calm(f, tile), 2)
    period = 1 << halvings
    return bool((tile + frame) & (period - 1) == 0)


@inline
def _calm(f: SubbandFilter, tile: int) -> bool:
    """Whether the steps are so small that every other one will do."""
    steps = f.misfit[tile] / (f.misfit[tile] + REGULARISATION * f.error_power[tile] + TINY)
    return bool(total(steps) < LANES * CALM_STEP)


@inline
def _age(f: SubbandFilter, row: int, wander: float) -> None:
    """The room changes in silence too, until nothing is known of it."""
    for tap in range(f.taps[row % len(f.taps)]):
        p, unknown = f.uncertainty[row, tap], power(f.weights[row, tap])
        f.uncertainty[row, tap] = maximum(p, minimum(p + wander * unknown, unknown))


@inline
def echo_through(weights: Tiles, taps: int, aligned: Alignment, tile: int, skew: int) -> Lanes:
    """Σ w x, with the reference delayed by `skew` hops more than the weights expect."""
    echo = complex_lanes(0.0, 0.0)
    head = aligned.head[0] - skew
    for row in rows(aligned, tile):
        for tap in range(max(skew, 0), taps + min(skew, 0)):
            echo += weights[row, tap] * aligned.history[row, head + tap]
    return echo


@inline
def _predict(f: SubbandFilter, aligned: Alignment, tile: int) -> None:
    """The echo and R. Orders 1 and 2 take one pass over the taps."""
    x, head = aligned.history, aligned.head[0]
    gram = f.rule.gram
    echo = r01 = complex_lanes(0.0, 0.0)
    r00 = r11 = lanes(0.0)
    for row in rows(aligned, tile):
        x0, x0_power = x[row, head], power(x[row, head])
        for tap in range(f.taps[tile]):
            x1 = x[row, head + tap + 1]
            p = f.uncertainty[row, tap]
            echo += f.weights[row, tap] * x0
            r00 += p * x0_power
            r01 += p * (x0 * conj(x1))
            r11 += p * power(x1)
            x0, x0_power = x1, power(x1)
    f.echo[tile] = echo
    f.misfit[tile] = r00
    gram[0, 0] = complex_lanes(r00, 0.0)
    if f.rule.order > 1:
        gram[0, 1], gram[1, 0] = r01, conj(r01)
        gram[1, 1] = complex_lanes(r11, 0.0)
    for j in range(2, f.rule.order):
        for i in range(j + 1):
            r = complex_lanes(0.0, 0.0)
            for row in rows(aligned, tile):
                for tap in range(f.taps[tile]):
                    xi, xj = x[row, head + tap + i], x[row, head + tap + j]
                    r += f.uncertainty[row, tap] * (xi * conj(xj))
            gram[i, j], gram[j, i] = r, conj(r)


@inline
def _learn(
    f: SubbandFilter, aligned: Alignment, tile: int, gain: Lanes, doubt: Lanes, keep: float
) -> None:
    """Eq. (6) weighted by P, and P's own update as in a Kalman filter."""
    x, head = aligned.history, aligned.head[0]
    steps = f.rule.steps
    wander = WANDER + DOUBTED_WANDER * doubt / (f.path_power[tile] + doubt + TINY)
    c0, c1 = steps[0], steps[1]
    path_power = lanes(0.0)
    for row in rows(aligned, tile):
        for j in range(2, f.rule.order):
            for tap in range(f.taps[tile]):
                change = steps[j] * conj(x[row, head + tap + j])
                f.weights[row, tap] += f.uncertainty[row, tap] * change
        for tap in range(f.taps[tile]):
            w, p = f.weights[row, tap], f.uncertainty[row, tap]
            x0 = x[row, head + tap]
            f.weights[row, tap] = w + p * (c0 * conj(x0) + c1 * conj(x[row, head + tap + 1]))
            p = p * (keep - p * gain * power(x0)) + wander * power(w)
            f.uncertainty[row, tap] = maximum(p, doubt * f.shape[tap])
            path_power += power(w)
    f.path_power[tile] = path_power


@inline
def _bound(f: SubbandFilter, aligned: Alignment, tile: int) -> None:
    """Scale each band whose `path_power` is over MOST_GAIN back to it."""
    if total(f.path_power[tile]) <= MOST_GAIN:
        return
    share = minimum(MOST_GAIN / (f.path_power[tile] + TINY), 1.0)
    for row in rows(aligned, tile):
        for tap in range(f.taps[tile]):
            f.weights[row, tap] = sqrt(share) * f.weights[row, tap]
            f.uncertainty[row, tap] = minimum(f.uncertainty[row, tap], MOST_GAIN)
    f.path_power[tile] = share * f.path_power[tile]


@kernel
def rescale(f: SubbandFilter, aligned: Alignment, change: Tiles) -> None:
    """Apply the correction that `leak` has found."""
    for tile in range(len(change)):
        path_power = lanes(0.0)
        for row in rows(aligned, tile):
            for tap in range(f.taps[tile]):
                step = change[tile] * f.weights[row, tap]
                f.weights[row, tap] += step
                p = f.uncertainty[row, tap]
                f.uncertainty[row, tap] = maximum(p, RESCALE_DOUBT * power(step))
                path_power += power(f.weights[row, tap])
        f.path_power[tile] = path_power
        _bound(f, aligned, tile)


@kernel
def strongest_tap(f: SubbandFilter) -> float:
    """Where the direct sound lies, between taps."""
    best, peak = 0, 0.0
    for tap in range(len(f.shape)):
        strength = _strength(f, tap)
        if strength > peak:
            best, peak = tap, strength
    before, after = _strength(f, best - 1), _strength(f, best + 1)
    return best + (after - before) / (before + peak + after + TINY)


@kernel
def _strength(f: SubbandFilter, tap: int) -> float:
    strength = lanes(0.0)
    if 0 <= tap < len(f.shape):
        for tile in range(1, SPEECH_TILES):
            strength += power(f.weights[tile, tap])
    return float(total(strength))


@kernel
def follow_lag(f: SubbandFilter, aligned: Alignment, hop: int, lag: int) -> int:
    """Delay the reference so that an echo at `lag` lies early in the filter.

    The taps keep their place in time. Returns by how many hops the delay has grown.
    """
    hops = max(lag - LEAD, 0) - int(alignment.usable_delay(aligned, hop) / hop + 0.5)
    # The search is only good to a stride, and lagging behind the echo is the worse mistake.
    if -1 <= hops <= STRIDE:
        return 0
    alignment.slip(aligned, hop, float(hops))
    alignment.read_again(aligned)
    adopt(f, f.weights, f.uncertainty, f.used_rows[0], hops)
    return hops


@kernel
def adopt(f: SubbandFilter, weights: Tiles, uncertainty: Tiles, count: int, skew: int) -> None:
    """Take over `count` rows of a path from when the delay was `skew` hops less.

    It may be the filter's own.
    """
    used = f.used_rows[0]
    f.used_rows[0] = count
    use_rows(f, used)
    for row in range(count):
        taps = f.taps[row % len(f.taps)]
        for n in range(taps):
            tap = n if skew > 0 else taps - 1 - n  # No tap is overwritten before it is read.
            source = min(max(tap + skew, 0), taps - 1)
            f.weights[row, tap] = weights[row, source] * (source == tap + skew)
            f.uncertainty[row, tap] = uncertainty[row, source]
    for tile in range(len(f.taps)):
        for age in range(f.rule.order):
            f.rule.errors[tile, age] = complex_lanes(0.0, 0.0)

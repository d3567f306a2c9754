"""Tracks the room's steady noise, and makes comfort noise like it.

The noise is the mean power of those moments that lie near a band's recent minimum. Under music
that never pauses, that minimum is what the filter leaves of the echo. So a moment counts only if
the echo is too soft to explain it. Otherwise the noise can fall, but not rise.
"""

import functools
import random
from typing import NamedTuple

import numpy as np

from ...compiled.kernels import inline, kernel
from ...compiled.lanes import LANES, Lanes, lanes, maximum, minimum, power, sqrt, total
from ...compiled.tiles import Tiles
from ..linear.memory import JUDGED_TILES
from ..units import HOP_SECONDS, HOPS_PER_WINDOW, SPEECH_TILES, TINY, Cell, cell, db, frames, pace

SMOOTHING_PACE = pace(0.02)  # Short enough to see the gaps between words.
ECHO_PACE = pace(0.05)  # A room rings on at about this pace.
NOISE_PACE = pace(0.4)  # Long enough for the comfort noise not to flutter.
SPAN = frames(1.6)  # The minimum looks back one to two of these, which is longer than a phrase.
FIRST_LOOK = frames(0.15)  # By then, an echo that was there from the start has been noticed.
TRUST_POWER = 6  # Trust in a noise that was only heard behind echo comes late in the first span.
NEAR_MINIMUM = db(9)  # Noise itself swings this far above its minimum.
# The filter may leave this share of a band's echo, and distortion this share of the mean band's.
RESIDUE = db(-12)
COMFORT = db(-6)  # Comfort noise lies a little under the room's own, so that it never adds to it.
# An editor would hear that dip at every cut, and asks for room tone: the noise at its own level. A
# long turn raises the noise's estimate, so room tone follows that only at half a decibel a second.
ROOM_TONE_RISE = db(0.5 * HOP_SECONDS)
PHASES = 1024  # Tiles of random phase to draw from.


class Background(NamedTuple):
    """Each band's recent minimum and noise, and the dice for the comfort noise."""

    level: Tiles
    echo_level: Tiles
    lowest: Tiles  # Over this span and the last.
    lowest_lately: Tiles  # Over this span alone.
    noise: Tiles  # The result.
    keeps_room_tone: int
    room_tone: Tiles
    judged_noise: Cell  # The noise's sum over the tiles that the echo path is judged by.
    frame: Cell
    trust: Cell  # Under 1 while a mic that began with echo has not yet shown its noise.
    heard_for: Cell  # Frames since the mic last gave zeros.
    phases: Tiles
    seed: Cell
    incoherence: float


@functools.cache
def _phases() -> Tiles:
    # numpy's own generators would take long to import.
    draws = np.frombuffer(random.Random(0).randbytes(2 * PHASES * LANES), "<u2")
    return Tiles.of(np.exp(2j * np.pi * (draws / 2**16)))


def create(tiles: int, incoherence: float, room_tone: bool) -> Background:
    return Background(
        level=Tiles(tiles),
        echo_level=Tiles(tiles),
        lowest=Tiles.of(np.full(tiles * LANES, 1 / TINY)),
        lowest_lately=Tiles.of(np.full(tiles * LANES, 1 / TINY)),
        noise=Tiles(tiles),
        keeps_room_tone=int(room_tone),
        room_tone=Tiles(tiles),
        judged_noise=cell(0.0),
        frame=cell(0),
        trust=cell(0.0),
        heard_for=cell(0),
        phases=_phases(),
        seed=cell(1),
        incoherence=incoherence,
    )


@kernel
def update(b: Background, bands: Tiles, echo: Tiles, hearing: bool, feared: bool) -> None:
    """Zeros from the microphone say nothing about the room, nor does a window that holds some."""
    b.heard_for[0] = b.heard_for[0] + 1 if hearing else 0
    if b.heard_for[0] < HOPS_PER_WINDOW:
        return
    b.frame[0] += 1
    if b.frame[0] >= FIRST_LOOK and not feared:
        b.trust[0] = 1
    b.trust[0] = max(b.trust[0], min(b.frame[0] / SPAN, 1.0) ** TRUST_POWER)
    # At first these are plain means, and there is no minimum before the window has filled.
    smoothing = max(SMOOTHING_PACE, 1 / b.frame[0])
    averaging = max(NOISE_PACE, 1 / b.frame[0])
    filled = b.frame[0] > 2 * HOPS_PER_WINDOW
    span_ends = b.frame[0] % SPAN == 0
    residue = RESIDUE if b.frame[0] > SPAN else 0.0  # At first, a rough guess is better than none.
    mean_echo = _follow_echo(b, echo)
    for tile in range(len(bands)):
        level = b.level[tile] + smoothing * (power(bands[tile]) - b.level[tile])
        lowest, lately = b.lowest[tile], b.lowest_lately[tile]  # A store under an `if` is slow.
        if filled:
            lowest, lately = minimum(lowest, level), minimum(lately, level)
        if span_ends:
            lowest, lately = lately, level
        ceiling = NEAR_MINIMUM * lowest
        counts = ceiling > maximum(level, residue * (b.echo_level[tile] + mean_echo))
        noise = b.noise[tile] + averaging * counts * (level - b.noise[tile])
        b.level[tile] = level
        b.lowest[tile], b.lowest_lately[tile] = lowest, lately
        b.noise[tile] = minimum(noise, ceiling)
    if b.keeps_room_tone:
        _follow_room_tone(b)
    judged = lanes(0.0)
    for tile in range(1, JUDGED_TILES + 1):
        judged += b.noise[tile]
    b.judged_noise[0] = total(judged)


@inline
def _follow_echo(b: Background, echo: Tiles) -> float:
    """Returns its mean power over the bands of speech."""
    for tile in range(len(echo)):
        b.echo_level[tile] += ECHO_PACE * (power(echo[tile]) - b.echo_level[tile])
    summed = lanes(0.0)
    for tile in range(SPEECH_TILES):
        summed += b.echo_level[tile]
    return float(total(summed) / (LANES * SPEECH_TILES))


@inline
def _follow_room_tone(b: Background) -> None:
    settled = b.frame[0] > SPAN
    for tile in range(len(b.noise)):
        most = ROOM_TONE_RISE * b.room_tone[tile] + TINY if settled else b.noise[tile]
        b.room_tone[tile] = minimum(b.noise[tile], most)


@inline
def comfort_power(b: Background, tile: int) -> Lanes:
    return b.room_tone[tile] if b.keeps_room_tone else COMFORT * b.noise[tile]


@inline
def exceeded(b: Background, heard: float) -> bool:
    """Whether this power, of the tiles that the echo path is judged by, is more than the noise."""
    return bool(heard > NEAR_MINIMUM * b.judged_noise[0] + TINY)


@inline
def comfort_noise(b: Background, noise_power: Lanes) -> Lanes:
    """A tile of noise with this power. The generator is that of Numerical Recipes."""
    b.seed[0] = (b.seed[0] * 1664525 + 1013904223) & 0xFFFFFFFF
    return sqrt(b.trust[0] * b.incoherence * noise_power) * b.phases[(b.seed[0] >> 16) % PHASES]

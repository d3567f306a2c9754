"""Remembers the last echo path that worked, and brings it back as soon as it works again.

While a loudspeaker or a microphone is muted, the filter rightly learns that there is no echo.
Without this it would need seconds to learn the same room anew.
"""

from typing import NamedTuple

from ...compiled.kernels import inline, kernel
from ...compiled.lanes import lanes, power, total
from ...compiled.tiles import Tiles
from ..timing.alignment import Alignment, rows
from ..units import HOP_SECONDS, SPEECH_TILES, TINY, Cell, cell, db, frames, pace
from . import subband_filter
from .subband_filter import SubbandFilter

PACE = pace(0.02)  # One window, since echo may return in the middle of a word.
BETTER = db(6)  # Chance does not make one error this much smaller than another.
PROOF = frames(0.25)  # A path must work for this long, which is longer than a muted room rings.
TRUST_SECONDS = 3.0  # A voice seldom hides the proof for longer.
HARM = db(3)  # A right path never makes the mic this much louder.
JUDGED_TILES = SPEECH_TILES // 2  # These, above the lowest, judge a path at a fifth of the work.


class Memory(NamedTuple):
    """A copy of the filter, and how well each of the two explains the mic."""

    weights: Tiles
    uncertainty: Tiles
    used_rows: Cell  # Those that have ever been copied.
    copies: Cell  # How often a path has been remembered. It is 0 until one has worked.
    trust: Cell  # For how many more seconds of sound it is taken to hold without new proof.
    skew: Cell  # The hops by which the delay has been moved since the copy was made.
    worked_for: Cell  # The frames for which the filter has worked since then.
    wanted: Cell  # Whether to bring the path back without a test.
    mic_power: Cell
    error_power: Cell  # What the filter leaves.
    own_error_power: Cell  # What the remembered path leaves.


def create(f: SubbandFilter) -> Memory:
    rows, taps = len(f.weights), len(f.shape)
    return Memory(
        weights=Tiles(rows, taps, complex),
        uncertainty=Tiles(rows, taps),
        used_rows=cell(0),
        copies=cell(0),
        trust=cell(0.0),
        skew=cell(0),
        worked_for=cell(0),
        wanted=cell(0),
        mic_power=cell(0.0),
        error_power=cell(0.0),
        own_error_power=cell(0.0),
    )


@kernel
def update(m: Memory, f: SubbandFilter, aligned: Alignment, mic: Tiles, alarm: float) -> bool:
    """Returns whether the filter has been given the remembered path."""
    heard = errors = own_errors = lanes(0.0)
    for tile in range(1, JUDGED_TILES + 1):
        echo = subband_filter.echo_through(m.weights, f.taps[tile], aligned, tile, m.skew[0])
        heard += power(mic[tile])
        errors += power(f.error[tile])
        own_errors += power(mic[tile] - echo)
    m.mic_power[0] += PACE * (total(heard) - m.mic_power[0])
    m.error_power[0] += PACE * (total(errors) - m.error_power[0])
    m.own_error_power[0] += PACE * (total(own_errors) - m.own_error_power[0])

    works = BETTER * m.error_power[0] < m.mic_power[0]
    better = BETTER * m.own_error_power[0] < min(m.error_power[0], m.mic_power[0])
    if m.wanted[0] or (better and not works):
        subband_filter.adopt(f, m.weights, m.uncertainty, m.used_rows[0], m.skew[0])
        m.error_power[0] = m.own_error_power[0]
        m.wanted[0] = 0
        return True
    path_has_changed = alarm > 0.5 or m.error_power[0] > BETTER * m.mic_power[0]
    if path_has_changed:
        m.worked_for[0] = 0
    elif works:
        m.worked_for[0] += 1
    if m.worked_for[0] >= PROOF:
        _remember(m, f, aligned)
    return False


@inline
def fits(m: Memory) -> bool:
    """Proof of echo. The filter's own gain is none: frames overlap, so it can follow a voice."""
    return bool(BETTER * m.own_error_power[0] < m.mic_power[0])


@inline
def gain(m: Memory) -> float:
    """The mic's power over what the remembered path leaves of it. Under 1, the path does harm."""
    return float((m.mic_power[0] + TINY) / (m.own_error_power[0] + TINY))


@inline
def forget_fit(m: Memory) -> None:
    """These powers stand still while the mic is muted, and would pass for fresh proof."""
    m.mic_power[0] = 0
    m.error_power[0] = 0
    m.own_error_power[0] = 0


@inline
def follow_trust(m: Memory, activity: float) -> None:
    """Trust comes with proof, ends at once with harm, and runs out while the reference plays."""
    if fits(m):
        m.trust[0] = TRUST_SECONDS
    elif m.own_error_power[0] > HARM * m.mic_power[0]:
        m.trust[0] = 0
    else:
        m.trust[0] = max(m.trust[0] - HOP_SECONDS * activity, 0.0)


@inline
def trusted(m: Memory) -> bool:
    return bool(m.trust[0] > 0)


@inline
def shift(m: Memory, hops: int) -> None:
    """Note that the delay has grown by so much."""
    m.skew[0] += hops


@inline
def _remember(m: Memory, f: SubbandFilter, aligned: Alignment) -> None:
    for tile in range(len(f.taps)):
        for row in rows(aligned, tile):
            for tap in range(f.taps[tile]):
                m.weights[row, tap] = f.weights[row, tap]
                m.uncertainty[row, tap] = f.uncertainty[row, tap]
    m.used_rows[0] = max(m.used_rows[0], aligned.signals[0] * len(f.taps))
    m.copies[0] += 1
    m.skew[0] = 0
    m.worked_for[0] = 0


@inline
def insist(m: Memory) -> None:
    """The delay has been set for the remembered path, so bring it back in the next frame."""
    m.skew[0] = 0
    m.worked_for[0] = 0
    m.wanted[0] = 1

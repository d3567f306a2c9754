"""Tells whether someone in the room talks: whether the error holds more than echo and noise."""

from typing import NamedTuple

from ..compiled.jit import kernel
from ..compiled.lanes import LANES, lanes, maximum, minimum, power, total
from ..compiled.tiles import Tiles
from .units import SPEECH_TILES, TINY, Cell, cell, db, pace

# How far the error must stand above what is expected:
ECHO_MARGIN = db(12)
NOISE_MARGIN = db(9)
ERRATIC_MARGIN = db(36)  # more, for each unit of `likeness` above chance
LIKENESS_CHANCE = 0.46  # reached while both sides talk
BAND_PACE = pace(0.0071)  # a frame or two, against chance peaks in one band
BAND_CAP = 5.9  # so that a few loud bands do not decide
POWER_WEIGHT = 0.85  # of the power above the margin, beside the count of bands above it
SCORE_PACE = pace(0.038)  # shorter than a syllable
SILENT_SCORE = 0.1  # what echo and noise alone reach
SCORE_RANGE = 0.12  # from there to certainty
ATTACK = 0.43  # in a frame: `leak` needs three to claim a sudden error as echo
RELEASE_PACE = pace(0.22)  # bridges the gaps between words
VETO = 3.0  # a third of `leak`'s alarm is enough to overrule a voice
# The flag for users is slower, so that an agent does not stop for a click.
ACTIVE_PACE = pace(0.12)
ACTIVE_ON = 0.7
ACTIVE_OFF = 0.15


class NearDetector(NamedTuple):
    ratio: Tiles  # of the error's power to the margin
    score: Cell
    probability: Cell
    lately: Cell
    active: Cell


def create() -> NearDetector:
    return NearDetector(Tiles(SPEECH_TILES), cell(0.0), cell(0.0), cell(0.0), cell(0))


@kernel
def update(
    n: NearDetector, error: Tiles, residual: Tiles, noise: Tiles, likeness: float, alarm: float
) -> None:
    margin = ECHO_MARGIN * ERRATIC_MARGIN ** max(likeness - LIKENESS_CHANCE, 0.0)
    bands = above = everything = lanes(0.0)
    for tile in range(SPEECH_TILES):
        e, expected = (
            power(error[tile]),
            margin * residual[tile] + NOISE_MARGIN * noise[tile] + TINY,
        )
        n.ratio[tile] = minimum(
            n.ratio[tile] + BAND_PACE * (e / expected - n.ratio[tile]), 1 + BAND_CAP
        )
        bands += maximum(n.ratio[tile] - 1, 0.0)
        above += maximum(e - expected, 0.0)
        everything += e
    score = total(bands) / (LANES * SPEECH_TILES) + POWER_WEIGHT * total(above) / (
        total(everything) + TINY
    )
    n.score[0] += SCORE_PACE * (score - n.score[0])

    now, before = min(max((n.score[0] - SILENT_SCORE) / SCORE_RANGE, 0.0), 1.0), n.probability[0]
    n.probability[0] = max(min(now, before + ATTACK), before * (1 - RELEASE_PACE)) * max(
        1 - VETO * alarm, 0.0
    )
    n.lately[0] += ACTIVE_PACE * (min(now, n.probability[0]) - n.lately[0])


@kernel
def update_flag(n: NearDetector, settled: bool) -> None:
    """Until the echo is `settled`, it passes for a voice, and an agent would interrupt itself."""
    n.lately[0] *= settled
    n.active[0] = n.lately[0] > (ACTIVE_OFF if n.active[0] else ACTIVE_ON)

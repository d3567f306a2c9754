"""Tells whether someone in the room is talking."""

from typing import NamedTuple

from ..compiled.jit import kernel
from ..compiled.lanes import LANES, lanes, maximum, minimum, power, total
from ..compiled.tiles import Tiles
from .units import TINY, Cell, cell, db, frames, pace

TILES = 10
MARGIN = db(7)
NOISE_MARGIN = db(7)
PACE = pace(0.01)
SCORE_PACE = pace(0.01)
CAP = 4.0
LOW = 0.1
HIGH = 0.3
RELEASE_PACE = pace(0.15)
ENERGY = 0.3
ATTACK = 0.2
LIKE_MARGIN = db(8)
LIKE_CHANCE = 0.3
VETO = 0.7


class NearDetector(NamedTuple):
    level: Tiles
    score: Cell
    probability: Cell
    active: Cell


def create() -> NearDetector:
    return NearDetector(Tiles(TILES), cell(0.0), cell(0.0), cell(0))


@kernel
def update(
    n: NearDetector, error: Tiles, residual: Tiles, noise: Tiles, leaking: float, likeness: float
) -> None:
    excess, above, explained = lanes(0.0), lanes(0.0), lanes(0.0)
    margin = MARGIN * LIKE_MARGIN ** (max(likeness - LIKE_CHANCE, 0.0) * 3)
    for tile in range(TILES):
        expected = margin * residual[tile] + NOISE_MARGIN * noise[tile] + TINY
        n.level[tile] += PACE * (power(error[tile]) / expected - n.level[tile])
        n.level[tile] = minimum(n.level[tile], 1 + CAP)
        excess += maximum(n.level[tile] - 1, 0.0)
        above += maximum(power(error[tile]) - expected, 0.0)
        explained += power(error[tile])
    score = total(excess) / (LANES * TILES) + ENERGY * total(above) / (total(explained) + TINY)
    n.score[0] += SCORE_PACE * (score - n.score[0])
    now = min(max((n.score[0] - LOW) / HIGH, 0.0), 1.0)
    n.probability[0] = max(
        min(now, n.probability[0] + ATTACK), n.probability[0] * (1 - RELEASE_PACE)
    ) * (1 - min(VETO * leaking, 1.0))

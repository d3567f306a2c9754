"""Finds where one stretch of whitened sound lies in a longer one, and how it got there."""

from typing import NamedTuple

import numpy as np

from ..samples import Audio
from .sketch import HOP, RATE

# A match is judged by its energy over 6 ms. Sound that has crossed a room has no single peak.
WIDTH = 48
DIRECT = RATE // 500  # The direct sound lies within 2 ms of the peak.
ROOM = RATE // 16  # Within this, a room's reflections show which way time runs.
MARGIN = 3 * RATE // 10  # The lags from ROOM to this far on each side show what chance gives.
CLEAR = 4.2  # Chance reaches this clarity in about one of 1,000 searches through a minute.
SURE = 6.5  # Chance does not reach this.


class Match(NamedTuple):
    lag: int  # Where the stretch starts in the longer sound.
    middle: float  # The sample of the stretch round which the two are alike.
    likeness: float  # Near 1 for a copy that has crossed no room.
    clarity: float  # The match's energy over what chance gives.
    ringing: float  # In dB. It is positive if the stretch rings on after the longer sound.
    response: Audio  # From the longer sound to the stretch, for ROOM lags on each side of the peak.


def best(stretch: Audio, sound: Audio) -> Match | None:
    """`sound` must begin and end with a MARGIN, which is not searched. None if there is no peak."""
    if len(sound) <= len(stretch) + 2 * MARGIN or not (stretch.any() and sound.any()):
        return None
    products = correlation(sound, stretch)
    energies = _smoothed(products**2, WIDTH)
    rough = MARGIN + int(energies[MARGIN:-MARGIN].argmax())
    first = max(rough - WIDTH // 2, MARGIN)
    lag = first + int(np.abs(products[:-MARGIN][first : first + WIDTH]).argmax())
    met = sound[lag : lag + len(stretch)]
    # The flank of a higher peak, which lies just outside the search, would seem to ring backwards.
    if not met.any() or energies[rough - ROOM : rough + ROOM].max() > energies[rough]:
        return None

    # Sound that has rung for longer matches an earlier part, so the lags are turned round.
    around = products[lag - MARGIN : lag + MARGIN + 1][::-1].astype(float)
    sides = around[: MARGIN - ROOM], around[MARGIN + ROOM :]
    chance = max(*(np.mean(side**2) for side in sides), np.sum((stretch * met) ** 2), 1e-12)
    inner = around[MARGIN - ROOM : MARGIN + ROOM + 1]
    earlier, later = (
        np.sum(s**2) + 1e-12 for s in (inner[: ROOM - DIRECT], inner[ROOM + DIRECT :])
    )
    response = inner * (1 - 2 * chance / (_smoothed(inner**2, 9) + 1e-12)).clip(0)
    predicted = correlation(sound[lag - ROOM : lag + len(stretch) + ROOM], response[::-1])
    weights = _smoothed(stretch * predicted, 4 * HOP).clip(0) ** 2 + 1e-30
    return Match(
        lag=lag - MARGIN,
        middle=float(np.average(np.arange(len(stretch)), weights=weights)),
        likeness=float(np.sqrt(WIDTH * energies[rough] / (stretch @ stretch * (met @ met)))),
        clarity=float(energies[rough] / chance),
        ringing=float(10 * np.log10(later / earlier)),
        # At this scale, the stretch gives back the longer sound at its own level.
        response=(response * (met @ met) / (response @ inner + 1e-12)).astype(np.float32),
    )


def correlation(longer: Audio, shorter: Audio) -> Audio:
    """As numpy's in its mode "valid", but quick."""
    unit = 1 << max(len(longer).bit_length() - 3, 0)
    size = -(-len(longer) // unit) * unit
    spectrum = np.fft.rfft(longer, size) * np.fft.rfft(shorter, size).conj()
    return np.fft.irfft(spectrum, size)[: len(longer) - len(shorter) + 1]


def _smoothed(values: Audio, width: int) -> Audio:
    sums = np.cumsum(np.pad(values, (width // 2 + 1, (width - 1) // 2)), dtype=float)
    return np.asarray((sums[width:] - sums[:-width]) / width)

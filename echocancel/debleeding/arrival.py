"""Finds, moment by moment, which of two microphones a sound reaches first.

A voice reaches its owner's mic first and dry. The others get it later, and it rings on in them. So
the two tracks' correlation lies on one side of zero, whatever the gains of their recorders.
"""

import itertools

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..aligning.sketch import RATE, ROW, Sketch
from ..samples import Audio, padded

ROWS = 4  # In each hop. A window is two hops long.
HOP = ROWS * ROW
HOPS_AT_ONCE = 180  # The zero is found anew for each half minute, since clocks wander.
BIN = 2  # So many lags are taken together.
LAGS = np.arange(-320, 320) * BIN / RATE  # In seconds.
ZEROS = LAGS[np.abs(LAGS) <= 0.05]  # The map of time leaves the true zero somewhere among these.
NO_SIDE_SECONDS = 0.0004  # A lag so near zero counts for less.
RINGING_SECONDS = 0.03
LEVEL_VOTE = 1.5  # How much it counts for a zero that the louder mic then comes first.


def _sides() -> Audio:
    """[lag, zero]: how far a lag counts for the first mic. Chance, alike at all lags, cancels."""
    apart = LAGS[:, None] - ZEROS
    weights = (apart / NO_SIDE_SECONDS).clip(-1, 1) * np.exp(-np.abs(apart) / RINGING_SECONDS)
    return np.asarray(weights - weights.mean(axis=0), np.float32)


SIDES = _sides()


def leads(sketches: list[Sketch], tables: list[int], powers: Audio) -> Audio:
    """[first, second, hop]: the share of their sound that the first mic had sooner, up to 1.

    It is negative if the second had it sooner. `powers` is [track, row], of whole hops.
    """
    levels = np.log(powers.reshape(len(powers), -1, ROWS).mean(axis=2) + 1e-20)
    found = np.zeros((len(sketches), *levels.shape), np.float16)
    for start in range(0, levels.shape[1], HOPS_AT_ONCE):
        hops = slice(start, min(start + HOPS_AT_ONCE, levels.shape[1]))
        spectra = [_spectra(sketch, hops) for sketch in sketches]
        for a, b in itertools.combinations(range(len(sketches)), 2):
            if tables[a] == tables[b]:
                found[a, b, hops] = _lead(spectra[a], spectra[b], levels[a, hops] - levels[b, hops])
                found[b, a, hops] = -found[a, b, hops]
    return found


def in_whole_hops(sketches: list[Sketch]) -> Audio:
    """Their powers, as `leads` takes them."""
    rows = -(-max(len(sketch.powers) for sketch in sketches) // ROWS) * ROWS
    return np.array([padded(sketch.powers, max(rows, ROWS)) for sketch in sketches], np.float32)


def _spectra(sketch: Sketch, hops: slice) -> Audio:
    audio = sketch.read(hops.start * HOP - HOP // 2, (hops.stop - hops.start + 1) * HOP)
    windows = sliding_window_view(audio, 2 * HOP)[::HOP]
    return np.fft.rfft(windows / (np.linalg.norm(windows, axis=1, keepdims=True) + 1e-3))


def _lead(first: Audio, second: Audio, level_ratios: Audio) -> Audio:
    reach = len(LAGS) * BIN // 2
    products = np.fft.irfft(second * first.conj())[:, np.arange(-reach, reach)]
    energies = np.square(products, dtype=np.float32).reshape(len(first), -1, BIN).sum(axis=2)
    each = energies @ SIDES  # [hop, zero]
    # A zero beside both people's paths would make all leads large too, but all of one sign.
    weights = np.abs(each).max(axis=1) + 1e-9
    ratios = level_ratios - np.average(level_ratios, weights=weights)
    votes = (ratios / (np.average(np.abs(ratios), weights=weights) + 1e-9)).clip(-1, 1)
    votes -= np.average(votes, weights=weights)
    return np.asarray(each[:, (np.abs(each).sum(axis=0) + LEVEL_VOTE * votes @ each).argmax()])

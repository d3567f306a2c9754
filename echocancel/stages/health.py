"""Notices a NaN or an infinity in the state, which would otherwise stay there for good.

Looking at all of the state would take longer than cancelling does. But every stage feeds one of a
few running sums, and a NaN anywhere soon reaches those.
"""

import math

from ..compiled.kernels import kernel
from ..compiled.lanes import LANES, lanes, read, total
from .linear.model import EchoModel
from .meter import Meter
from .suppression.suppressor import Suppressor
from .units import frames
from .verdict.verdict import Verdict

CHECK_EVERY = frames(0.02)


@kernel
def is_broken(
    model: EchoModel, verdict: Verdict, suppressor: Suppressor, meter: Meter, output: float
) -> bool:
    bands = lanes(0.0)
    for place in range(0, len(suppressor.features.values), LANES):
        bands += read(suppressor.features.values, place)
    distortion = suppressor.features.distortion.guess
    for levels in (suppressor.background.level, distortion, model.mismatch.doubt):
        for tile in range(len(levels)):
            bands += levels[tile]
    summed = output + total(bands) + suppressor.voice.lately[0]
    summed += model.aligned.delay[0] + model.second.aligned.delay[0] + model.drift.rate[0]
    summed += model.search.steady_peak[0] + model.onset.level[0] + model.playback.level[0]
    summed += verdict.seconds[0] + meter.out_power[0] + meter.weighted_db[0] + meter.weight[0]
    return not abs(summed) < math.inf

"""A NaN anywhere in the state must not last."""

import warnings

import numpy as np
import pytest

from echocancel.compiled.tiles import Tiles
from echocancel.filters import DivergenceWarning
from echocancel.options import Options
from echocancel.stages.channel import SubbandChannel

from ..scenes import RATE, heard, later, ratio_db, speech

FAR = speech(seconds=6).astype("f4")
NEAR = later(speech("near", 6), 4.5)
MIC = (heard(FAR) + NEAR).astype("f4")
SHARED = "weights.bias", "phases"  # Every canceller reads these, and none writes them.


def float_arrays(state, path=""):
    for name, value in zip(state._fields, state, strict=True):
        if isinstance(value, tuple):
            yield from float_arrays(value, f"{path}{name}.")
        elif isinstance(value, Tiles | np.ndarray) and not f"{path}{name}".endswith(SHARED):
            array = value.data if isinstance(value, Tiles) else value
            if array.dtype.kind == "f":
                yield f"{path}{name}", array


def run(poisoned):
    """The output and the last stats, with NaN put into one array after a second."""
    channel = SubbandChannel(RATE, Options())
    channel.process(MIC[:RATE], FAR[:RATE])
    dict(float_arrays(channel.state))[poisoned].fill(np.nan)
    blocks = zip(np.split(MIC[RATE:], 50), np.split(FAR[RATE:], 50), strict=True)
    out = np.concatenate([MIC[:RATE], *(channel.process(*pair)[0] for pair in blocks)])
    return out[channel.latency :], channel.stats()


def test_a_nan_in_the_filter_starts_the_channel_afresh_with_a_warning():
    with pytest.warns(DivergenceWarning, match="started afresh"):
        out, _ = run("model.filter.weights")
    assert ratio_db(MIC, out, 2, 4.4) > 30


def test_no_part_of_the_state_can_spoil_the_call_for_good():
    spoiled = []
    for name, _ in float_arrays(SubbandChannel(RATE, Options()).state):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DivergenceWarning)
            out, stats = run(name)
        figures = stats.erle_db, stats.delay_ms or np.nan, stats.drift_ppm, stats.near_probability
        cancels = ratio_db(MIC, out, 3, 4.4) > 30
        keeps_the_voice = abs(ratio_db(NEAR, out, 4.7, 5.9)) < 3 and stats.near_active
        if not (cancels and keeps_the_voice and np.isfinite(figures).all()):
            spoiled.append(name)
    assert not spoiled, " ".join(spoiled)

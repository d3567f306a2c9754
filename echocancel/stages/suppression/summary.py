"""The network's overall features: what the linear half has measured, for all bands together.

Each is a measurement or a running mean of one. None is a decision or a countdown, so the verdict
and the stages' thresholds can be retuned without new weights.
"""

import math
from typing import NamedTuple

from ...compiled.kernels import inline
from ..linear.model import EchoModel
from ..timing import delay
from ..units import STRIDE, TINY, Cell, Samples, cell, pace

COUNT = 24
SLOW_PACE = pace(3.0 / STRIDE)  # Longer than training teaches the network to remember.
LOUDEST_PACE = pace(20.0 / STRIDE)  # Longer than a soft passage of music.
QUICK_PACE = pace(0.1 / STRIDE)  # About a syllable.


class Levels(NamedTuple):
    """Powers of the present step, which `features` measures."""

    mic: Cell  # A band's power in the mic's recent words.
    reference: Cell  # A band's power in the aligned reference's recent words.
    error: Cell  # Of all bands together, in this step alone.
    echo: Cell
    loudest_echo: Cell
    bass_drive: Cell  # The reference's bass over its usual level.


class Summary(NamedTuple):
    """Running means, against which the present step stands out or does not."""

    levels: Levels
    slow_reference: Cell
    quick_mic: Cell
    loudest_reference: Cell
    best_path_gain: Cell
    usual_filter_gain: Cell


def create() -> Summary:
    return Summary(
        levels=Levels(*(cell(0.0) for _ in Levels._fields)),
        slow_reference=cell(0.0),
        quick_mic=cell(0.0),
        loudest_reference=cell(0.0),
        best_path_gain=cell(0.0),
        usual_filter_gain=cell(0.0),
    )


@inline
def forget_levels(s: Summary) -> None:
    s.levels.mic[0] = 0
    s.levels.reference[0] = 0
    s.levels.loudest_echo[0] = 0
    s.slow_reference[0] = 0
    s.loudest_reference[0] = 0


@inline
def update(s: Summary, model: EchoModel, values: Samples) -> None:
    """Fill `values`. Each is scaled to lie roughly between -1 and 2."""
    _describe_filter(s, model, values)
    _describe_search(model, values[7:])
    _describe_levels(s, model, values[16:])


@inline
def _describe_filter(s: Summary, model: EchoModel, values: Samples) -> None:
    path_error = model.memory.own_error_power[0] + TINY
    path_gain = 2 * _log(model.memory.mic_power[0] / path_error)
    filter_gain = 2 * _log(model.benefit.gain[0])
    # These means stand still while the reference pauses.
    slow_pace = SLOW_PACE * delay.activity(model.search)
    s.best_path_gain[0] = max(path_gain, (1 - slow_pace) * s.best_path_gain[0])
    s.usual_filter_gain[0] += slow_pace * (filter_gain - s.usual_filter_gain[0])
    values[0] = filter_gain
    values[1] = 2 * s.usual_filter_gain[0]
    values[2] = path_gain
    values[3] = s.best_path_gain[0]
    values[4] = _log(model.memory.error_power[0] / path_error)
    values[5] = 2 * abs(model.leak.agreement[0])
    values[6] = 4 * model.mismatch.evidence[0]


@inline
def _describe_search(model: EchoModel, values: Samples) -> None:
    search = model.search
    values[0] = delay.activity(search)
    values[1] = min(search.mic.match[0] - 1, 3.0)
    values[2] = math.log(search.quick_peak[0] + 1) / 2
    values[3] = min(math.log(max(search.steady_peak[0], 1.0)), 1.5)
    values[4] = search.lag[0] >= 0
    values[5] = min(math.log(delay.score_at_lag(search) + 1), 3.0) / 2
    values[6] = 2 * model.precedence.with_lead[0]
    values[7] = min(math.log(max(model.second.search.match[0], 1.0)), 2.5)
    values[8] = min(math.log(max(model.second.peak[0], 1.0)), 2.5)


@inline
def _describe_levels(s: Summary, model: EchoModel, values: Samples) -> None:
    levels = s.levels
    coming = model.search.loudness[0]  # The reference before its delay, which is yet to be heard.
    mic_now = model.benefit.mic_power[0]
    s.loudest_reference[0] = max((1 - LOUDEST_PACE) * s.loudest_reference[0], coming)
    s.slow_reference[0] += SLOW_PACE * (levels.reference[0] - s.slow_reference[0])
    s.quick_mic[0] += QUICK_PACE * (mic_now - s.quick_mic[0])
    values[0] = _log(coming / (64 * levels.reference[0] + TINY))
    values[1] = 2 * _log(coming / (s.loudest_reference[0] + TINY))
    values[2] = 2 * _log(s.slow_reference[0] / (levels.reference[0] + TINY))
    values[3] = _log((levels.mic[0] + TINY) / (levels.reference[0] + TINY))
    values[4] = 4 * _log((mic_now + TINY) / (s.quick_mic[0] + TINY))
    values[5] = 2 * _log(levels.error[0] / (levels.loudest_echo[0] + TINY))
    values[6] = 2 * _log(levels.echo[0] / (levels.loudest_echo[0] + TINY))
    values[7] = 2 * _log(levels.bass_drive[0])


@inline
def _log(ratio: float) -> float:
    """From -1 for -40 dB to 1 for 40 dB."""
    return math.log10(min(max(ratio, 1e-4), 1e4)) / 4

"""Bad outputs of a call, drawn at random, each with the figures that are true of it."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import butter, lfilter, sosfilt

from echocancel.measuring.echo import DOUBLE_TALK_LIMIT_DB
from echocancel.measuring.measurement import MOST_DB
from echocancel.samples import Audio

from .calls import FRAMES, Call
from .material import RATE, Random

ROW = RATE // 25
LEAST_ROWS = 25  # A figure has a truth if it holds for a second.
KINDS = "plain", "switch", "gate", "duck", "gain", "leveller", "filter", "delay"


@dataclass(frozen=True)
class Output:
    kind: str
    audio: Audio
    truth: dict[str, float]  # By the keys of a `Measurement`.


def draw(call: Call, random: Random) -> Output:
    """A canceller of some quality, with one fault that it may hide behind."""
    talks = _active(call.near, hold_seconds=random.uniform(0.1, 0.4))
    plays = _active(call.echo, hold_seconds=random.uniform(0.1, 0.4))
    # Each fault acts alike on the three parts, so what is left of each stays known.
    raw = np.array([call.echo, call.near, call.noise])
    parts = raw * [[_ratio(-random.uniform(0, 45))], [1], [1]]
    kind = str(random.choice(KINDS))
    late = 0
    if kind == "switch":  # It passes the raw microphone whenever somebody talks.
        parts[0] = np.where(talks, call.echo, parts[0])
    elif kind == "gate":  # It has no canceller at all, and shuts unless somebody talks.
        parts = raw * _gains(~talks, random.uniform(10, 50))
    elif kind == "duck":  # It is half duplex.
        parts = raw * _gains(plays, random.uniform(6, 40))
    elif kind == "gain":
        parts *= _ratio(random.uniform(-20, 15))
    elif kind == "leveller":
        parts *= _levelling(parts.sum(axis=0), random)
    elif kind == "filter":
        side, hertz = ("low", random.uniform(700, 4000)) if random.random() < 0.6 else ("high", 600)
        parts = sosfilt(butter(6, hertz, side, fs=RATE, output="sos"), parts)
    elif kind == "delay":
        late = round(random.uniform(0.002, 1) * RATE)
    return Output(kind, np.pad(parts.sum(axis=0), (late, 0)), _truth(call, parts))


def _truth(call: Call, parts: Audio) -> dict[str, float]:
    """A gain on the voice alone is taken out, as a listener would with the volume knob."""
    echo, near, noise = map(_powers, (call.echo, call.near, call.noise))
    echo_left, near_left, noise_left = map(_powers, parts)
    plays, talks = echo > 10 * noise.mean(), near > max(1e-3 * near.max(), 10 * noise.mean())
    far_alone = plays & (np.convolve(near, np.ones(9), "same") < noise.mean())
    near_alone = talks & (np.convolve(plays, np.ones(15), "same") == 0)
    both = plays & talks
    heard = near_alone if near_alone.sum() >= LEAST_ROWS else talks
    gain = max(near_left[heard].sum() / near[heard].sum(), 1) if heard.any() else 1

    truth = {}
    for key, rows, before, after, most in (
        ("far_end_erle_db", far_alone, echo + noise, echo_left + noise_left, MOST_DB),
        ("double_talk_erle_db", both, echo, echo_left, DOUBLE_TALK_LIMIT_DB),
        ("double_talk_loss_db", both, near, near_left, MOST_DB),
        ("near_end_loss_db", near_alone, near, near_left, MOST_DB),
    ):
        if rows.sum() >= LEAST_ROWS:
            ratio = gain * before[rows].sum() / (after[rows].sum() + 1e-30)
            truth[key] = min(float(10 * np.log10(ratio)), most)
    return truth


def _active(sound: Audio, hold_seconds: float) -> Audio:
    powers = np.square(sound).reshape(-1, ROW).mean(axis=1)
    held = np.convolve(powers > 1e-3 * powers.max(), np.ones(round(hold_seconds * RATE / ROW)))
    return np.asarray(held[: len(powers)] > 0).repeat(ROW)


def _gains(shut: Audio, depth_db: float) -> Audio:
    """They move within 5 ms, so as not to click."""
    fade = np.hanning(RATE // 200)
    return np.convolve(np.where(shut, _ratio(-depth_db), 1), fade / fade.sum(), "same")[:FRAMES]


def _levelling(sound: Audio, random: Random) -> Audio:
    """Automatic gain, which brings all that is louder than a floor toward one level."""
    pace = 1 / (random.uniform(0.3, 3) * RATE)
    power = lfilter([pace], [1, pace - 1], sound**2)
    target, most = _ratio(random.uniform(-30, -18)), _ratio(random.uniform(6, 20))
    return np.minimum((target / (np.sqrt(power) + 1e-9)) ** random.uniform(0.5, 1), most)


def _ratio(decibels: float) -> float:
    """Of amplitudes."""
    return float(10 ** (decibels / 20))


def _powers(audio: Audio) -> Audio:
    high = sosfilt(butter(8, 200, "high", fs=RATE, output="sos"), audio)
    return np.asarray(np.square(high).reshape(-1, ROW).mean(axis=1))

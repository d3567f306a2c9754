"""Typing. It goes on for as long as speech does, and in the same rhythm, but it is no voice."""

import numpy as np
import soxr

from echocancel.samples import Audio

from .corpus import RATE, Corpus
from .dice import FRAMES, Dice, add_at, at_peak

RECORDED_STROKE = RATE // 4
MADE_UP_STROKE = RATE // 6


def typing(dice: Dice, corpus: Corpus) -> Audio:
    """Bursts of strokes on one keyboard. Each key is pressed, and then released more softly."""
    if corpus.keys and dice.chance(0.45):
        strokes = _recorded_strokes(dice, dice.pick(corpus.keys))
    else:
        strokes = _made_up_strokes(dice)
    out = np.zeros(FRAMES, np.float32)
    pace = dice.spread(0.08, 0.3)
    release_gain = dice.between(0, 0.9)
    unevenness_db = dice.between(1, 12)
    start = dice.frames(0, 7)
    while start < FRAMES:
        end = min(start + dice.frames(1, 12), FRAMES)
        while start < end:
            gain = dice.gain(-unevenness_db, 0)
            add_at(out, start, gain * dice.pick(strokes))
            add_at(out, start + dice.frames(0.04, 0.11), release_gain * gain * dice.pick(strokes))
            start += dice.frames(0.4 * pace, 1.6 * pace)
        start += dice.frames(0.3, 4)
    return out


def _recorded_strokes(dice: Dice, recording: Audio) -> list[Audio]:
    speed = dice.spread(0.6, 1.4)
    strokes = np.split(recording, range(RECORDED_STROKE, len(recording) - 1, RECORDED_STROKE))
    return [soxr.resample(stroke, RATE * speed, RATE, "MQ") for stroke in strokes]


def _made_up_strokes(dice: Dice) -> list[Audio]:
    """Each is a click, and the thud of the case and the desk, which ring at a few pitches."""
    seconds = np.arange(MADE_UP_STROKE) / RATE
    count = dice.pick([1, 3, 8, 8])
    clicks = dice.colour(dice.hiss(count * MADE_UP_STROKE), 4, dice.spread(200, 2500))
    click_decay = np.exp(-seconds / dice.spread(0.001, 0.012))
    pitches = np.array([dice.spread(80, 1500) for _ in range(dice.rng.integers(1, 6))])
    strengths = np.array([dice.gain(-8, 0) for _ in pitches]) * dice.gain(-24, 4)
    thud_decay = np.exp(-seconds / dice.spread(0.005, 0.035))
    strokes = []
    for click in np.split(clicks / clicks.std(), count):
        detuned = pitches * dice.rng.uniform(0.93, 1.07, len(pitches))
        thud = strengths @ np.sin(2 * np.pi * np.outer(detuned, seconds))
        strokes.append(at_peak(click * click_decay + thud * thud_decay).astype(np.float32))
    return strokes

"""What is played, what is said in the room, and what else is heard there."""

import numpy as np
import soxr
from scipy.signal import lfilter

from echocancel.samples import Audio

from .corpus import RATE, Corpus
from .dice import FRAMES, Dice, add_at, at_level, at_peak, faded, through


def talk(dice: Dice, talker: Audio, busy: float) -> Audio:
    """Phrases and pauses. `busy` runs from 0, for a rare remark, to 1."""
    out, speed = np.zeros(FRAMES, np.float32), dice.spread(0.82, 1.22) if dice.chance(0.7) else 1
    start = dice.frames(0, 1.5) if dice.chance(0.5 * busy + 0.1) else dice.frames(0, 9 - 8 * busy)
    while start < FRAMES:
        phrase = dice.excerpt(talker, dice.frames(1.5, 9) if dice.chance(0.85) else RATE // 2)
        if speed != 1:
            phrase = soxr.resample(phrase, RATE * speed, RATE, "MQ")
        add_at(out, start, faded(phrase, 200) * dice.gain(-3, 3))
        start += len(phrase) + round(dice.rng.exponential(0.4 + 3 * (1 - busy)) * RATE)
    return out


def words(dice: Dice, talker: Audio) -> Audio:
    """Single short words, as when someone cuts in."""
    out, start = np.zeros(FRAMES, np.float32), dice.frames(0.5, 4)
    while start < FRAMES:
        word = max((dice.excerpt(talker, dice.frames(0.2, 0.7)) for _ in range(3)), key=np.std)
        add_at(out, start, faded(word, dice.frames(0.005, 0.05)) * dice.gain(-4, 4))
        start += len(word) + dice.frames(0.8, 4)
    return out


def remarks(dice: Dice, talker: Audio) -> Audio:
    """A few, at any time. Without them, a long silence would prove that nobody is there."""
    out = np.zeros(FRAMES, np.float32)
    for start in range(dice.frames(2, 13), FRAMES, dice.frames(2.5, 6)):
        remark = max((dice.excerpt(talker, dice.frames(0.7, 2.2)) for _ in range(2)), key=np.std)
        add_at(out, start, faded(remark, dice.frames(0.001, 0.03)) * dice.gain(-3, 3))
    return out


def tones(dice: Dice, low_hz: float = 250, high_hz: float = 2500) -> Audio:
    """Chimes, or a timer's beeps."""
    out, start, regular = np.zeros(FRAMES, np.float32), dice.frames(0, 2), dice.chance(0.5)
    note, gap = _note(dice, dice.spread(low_hz, high_hz)), dice.frames(0.05, 1)
    while start < FRAMES:
        add_at(out, start, note)
        start += len(note) + gap
        if not regular:
            note = _note(dice, dice.spread(low_hz, high_hz)) if dice.chance(0.6) else note
            gap = dice.frames(0, 4)
    return out


def ringback(dice: Dice) -> Audio:
    """One pitch or two, held for a second or for many, as a telephone plays before a call."""
    seconds = np.arange(FRAMES) / RATE
    low = dice.spread(340, 500) if dice.chance(0.7) else dice.spread(200, 2000)
    pitches = [low, low + dice.between(20, 140)][: dice.pick([1, 2])]
    length = dice.spread(0.3, 3) if dice.chance(0.8) else 20
    sounding = seconds % (length + dice.between(0.2, 3)) < length
    envelope = np.convolve(sounding, np.full(80, 1 / 80))[:FRAMES]
    return (envelope * sum(np.sin(2 * np.pi * hz * seconds) for hz in pitches)).astype(np.float32)


def _note(dice: Dice, hertz: float) -> Audio:
    seconds = np.arange(dice.frames(0.08, 1) * dice.pick([1, 1, 3])) / RATE
    partials = dice.pick([[1], [1, 1.5], [1, 2, 3], [1, 1.26, 2.76]])
    note = sum(dice.between(0.1, 1) * np.sin(2 * np.pi * hertz * k * seconds) for k in partials)
    return faded(note * np.exp(-seconds / dice.spread(0.08, 5)), 80).astype(np.float32)


def steady_noise(dice: Dice, corpus: Corpus) -> Audio:
    if corpus.noise and dice.chance(0.45):
        noise = dice.excerpt(dice.pick(corpus.noise))
    else:
        noise = lfilter([1], [1, -(dice.between(0, 0.99) ** 0.5)], dice.hiss()).astype(np.float32)
        if dice.chance(0.2):  # mains hum, or a fan
            phase = np.arange(FRAMES) * (2 * np.pi * dice.spread(50, 400) / RATE)
            noise += noise.std() * sum(dice.gain(-20, 0) * np.sin(k * phase) for k in (1, 2, 3))
    return at_level(dice.colour(noise, 4), 0)


def handling(dice: Dice, corpus: Corpus) -> Audio:
    """Knocks, keys, rustling and breath, with a peak of 1."""
    out = np.zeros(FRAMES, np.float32)
    for _ in range(dice.rng.integers(1, 4)):
        kind, events = dice.rng.integers(3), np.zeros(FRAMES, np.float32)
        for start in dice.rng.integers(FRAMES, size=round(dice.spread(1, 40 if kind == 0 else 6))):
            if kind == 0:
                burst = dice.hiss(1)
            elif kind == 1 or not corpus.noise:
                burst = dice.hiss(dice.frames(0.1, 1.5))
                burst *= np.exp(
                    dice.between(0, 1.5) * dice.wander(dice.spread(3, 80))[: len(burst)]
                )
            else:
                burst = dice.excerpt(dice.pick(corpus.noise), dice.frames(0.1, 2))
            add_at(events, start, at_peak(faded(burst, len(burst) // 3) if kind else burst))
        if kind == 0:
            seconds = np.arange(4000) / RATE
            ring = dice.gain(-20, 15) * np.sin(2 * np.pi * dice.spread(60, 1500) * seconds)
            decay = np.exp(-seconds / dice.spread(0.003, 0.06))
            events = through(events, (dice.hiss(len(seconds)) + ring) * decay)
        tilted = lfilter([1], [1, -dice.pick([0, 0.9, 0.99])], events).astype(np.float32)
        out += at_peak(dice.colour(tilted, 7)) * dice.gain(-12, 0)
    return at_peak(out)

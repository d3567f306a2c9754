"""Podcasts drawn at random: two to four people at a table, each with a microphone."""

from dataclasses import dataclass

import numpy as np
import soxr
from scipy.signal import butter, lfilter, oaconvolve, sosfilt

from echocancel import simulate
from echocancel.samples import Audio

from .material import RATE, Material, Random

SECONDS = 48
FRAMES = SECONDS * RATE
SOUND_SPEED = 343  # In metres a second.
ROW = RATE // 10
# Each trait's values, with their odds.
TRAITS = {
    "people": {"two": 6, "three": 3, "four": 1},
    "mics": {"cardioid": 4, "clip-on": 2, "clip-on, side by side": 1},
    "last host": {"talks as much": 3, "says a few seconds": 1, "14 dB softer": 1},
    "recorders": {"one recorder": 3, "own recorders": 2, "one loses audio": 1},
    "gain": {"fixed gain": 4, "automatic gain": 1},
    "posture": {"sitting still": 2, "shifting": 1},
}


@dataclass(frozen=True)
class Microphone:
    """What it recorded, in parts."""

    own: Audio
    bleed: Audio
    noise: Audio

    @property
    def track(self) -> Audio:
        return np.asarray(self.own + self.bleed + self.noise)


@dataclass(frozen=True)
class Outcome:
    """Of one track."""

    removed_db: float  # Where only others talk.
    hurt_share: float  # Of its owner's speech, which lost 6 dB.


def draw(
    material: Material, seed: int, number: int, people: int | None = None
) -> tuple[list[str], list[Microphone]]:
    """A show's traits, and its microphones."""
    random = np.random.default_rng([seed, number])
    traits = {name: _choose(random, odds) for name, odds in TRAITS.items()}
    count = people or 2 + list(TRAITS["people"]).index(traits["people"])
    voices = _voices(random, material, count, traits["last host"])
    side_by_side = traits["mics"] == "clip-on, side by side"
    radius = random.uniform(0.2, 0.3) if side_by_side else random.uniform(0.5, 1.1)
    angles = 2 * np.pi * (np.arange(count) + random.uniform(-0.1, 0.1, count)) / count
    outward = np.column_stack([np.cos(angles), np.sin(angles), np.zeros(count)])
    mouths = radius * max(count / 3, 1) * outward
    room = random.uniform(35, 120), random.uniform(0.15, 0.6)

    microphones = []
    for n in range(count):
        if traits["mics"] == "cardioid":
            place, aim = mouths[n] - random.uniform(0.06, 0.25) * outward[n], outward[n]
        else:
            place, aim = mouths[n] - (0, 0, random.uniform(0.18, 0.28)), None
        heard = [
            _heard(random, voice, mouth - place, aim, room, traits["posture"] == "shifting")
            for voice, mouth in zip(voices, mouths, strict=True)
        ]
        hiss = lfilter([1], [1, -0.8], random.standard_normal(FRAMES))
        noise = simulate.at_level(hiss, random.uniform(-75, -60))
        parts = np.array([heard[n], sum(heard) - heard[n], noise])
        microphones.append(Microphone(*_recorded(random, parts, traits, is_last=n == count - 1)))
    return list(traits.values()), microphones


def judge(microphone: Microphone, out: Audio) -> Outcome | None:
    """None if the bleed is too faint to matter, or if the owner is never silent beside it."""
    own, bleed, noise = map(_powers, (microphone.own, microphone.bleed, microphone.noise))
    talks = own > 0.03 * own.max()
    others = (bleed > 0.03 * bleed.max()) & (np.convolve(own, np.ones(5), "same") < noise)
    if not others.any() or bleed[others].mean() < 30 * noise[others].mean():
        return None
    before, after = _powers(microphone.track), _powers(out)
    removed_db = 10 * np.log10(before[others].sum() / after[others].sum())
    return Outcome(float(removed_db), float(np.mean(after[talks] < own[talks] / 4)))


def _choose(random: Random, odds: dict[str, int]) -> str:
    return str(random.choice(list(odds), p=np.divide(list(odds.values()), sum(odds.values()))))


def _voices(random: Random, material: Material, count: int, last_host: str) -> list[Audio]:
    """Turns of 2 to 6 s, of which a quarter begin before the last has ended."""
    turns = np.zeros((count, FRAMES))
    waiting = list(random.permutation(count))
    talkative = count - (last_host == "says a few seconds")
    start = 2.5  # By then every recorder runs.
    while start < SECONDS - 1:
        person = waiting.pop() if waiting else random.integers(talkative)
        end = start + random.uniform(2, 6)
        turns[person, round(start * RATE) : round(end * RATE)] = 1
        start = end + (
            random.uniform(-1, 0) if random.random() < 0.25 else random.uniform(0.1, 0.8)
        )
    fade = np.hanning(RATE // 50) / np.hanning(RATE // 50).sum()
    voices = []
    for n, talking in enumerate(turns):
        # The speed keeps changing, so that no stretch comes twice even of a short recording.
        speech = material.talkers(random)[0]
        speeds = random.uniform(0.85, 1.15, 2 * FRAMES // len(speech) + 1)
        voice = np.concatenate([soxr.resample(speech, RATE * speed, RATE) for speed in speeds])
        softer = 14 if n == count - 1 and last_host == "14 dB softer" else random.uniform(-3, 3)
        level = simulate.at_level(voice[:FRAMES], -26 - softer)
        voices.append(level * oaconvolve(talking, fade, "same").round(6))
    return voices


def _heard(
    random: Random,
    voice: Audio,
    way: Audio,
    aim: Audio | None,
    room: tuple[float, float],
    shifts: bool,
) -> Audio:
    """`way` leads from the mic to the mouth. A person who `shifts` takes three postures in turn."""
    ways = [way + random.uniform(-0.03, 0.03, 3) for _ in range(3)] if shifts else [way]
    sounds = [oaconvolve(voice, _response(random, each, aim, *room))[:FRAMES] for each in ways]
    posture = np.interp(np.arange(FRAMES) / FRAMES, [0.3, 0.32, 0.65, 0.67], [0, 1, 1, 2]) * shifts
    return np.sum([s * (1 - np.abs(posture - n)).clip(0) for n, s in enumerate(sounds)], axis=0)


def _response(random: Random, way: Audio, aim: Audio | None, volume: float, rt60: float) -> Audio:
    """The direct sound, and Sabine's diffuse field. With no `aim`, the mic is omnidirectional."""
    metres = np.linalg.norm(way)
    times = np.arange(round(rt60 * RATE)) / RATE - metres / SOUND_SPEED
    gain = 1 if aim is None else 0.55 + 0.45 * way @ aim / metres
    direct = gain / metres * np.sinc(times * RATE) * np.exp(-((times * RATE / 5) ** 2))
    field = np.sqrt(2 * np.pi * SOUND_SPEED / volume / RATE * (1 if aim is None else 0.37))
    diffuse = field * random.standard_normal(len(times)) * 10 ** (-3 * times / rt60)
    return np.asarray(direct + diffuse * (times > 0.004))


def _recorded(random: Random, parts: Audio, traits: dict[str, str], is_last: bool) -> Audio:
    if traits["gain"] == "automatic gain":  # 3 to 1, quick to fall, and a second to rise.
        squares = parts.sum(axis=0) ** 2
        slow, quick = (lfilter([1 / n], [1, 1 / n - 1], squares) for n in (RATE, RATE // 100))
        parts = parts * np.maximum(np.maximum(slow, quick) / (0.01 * squares.mean()), 1) ** (-1 / 3)
    parts = parts * 10 ** (random.uniform(-20, -2) / 20) / np.abs(parts.sum(axis=0)).max()
    if traits["recorders"] == "one recorder":
        return parts
    late = round(random.uniform(0, 2) * RATE)
    clock = RATE * (1 + random.uniform(-60e-6, 60e-6))
    parts = soxr.resample(parts.T[late:].copy(), RATE, clock, "VHQ").T
    if is_last and traits["recorders"] == "one loses audio":
        start = random.integers(10 * RATE, 35 * RATE)
        parts = np.delete(
            parts, slice(start, start + round(10 ** random.uniform(2.3, 4.3))), axis=1
        )
    return np.asarray(parts)


def _powers(audio: Audio) -> Audio:
    high = sosfilt(butter(2, 100, "high", fs=RATE, output="sos"), audio)
    return np.asarray(np.square(high[: len(high) // ROW * ROW]).reshape(-1, ROW).mean(axis=1))

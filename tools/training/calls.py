"""One random call on a random device. What fails on real devices is missing here."""

from dataclasses import dataclass

import numpy as np

from echocancel.samples import Audio

from . import devices, sounds
from .corpus import Corpus
from .dice import FRAMES, Dice, active_level, add_at, amplitude, at_level, through

KINDS = {"both talk": 0.63, "far end": 0.2, "near end": 0.07, "headset": 0.1}


@dataclass(frozen=True)
class Call:
    mic: Audio
    reference: Audio  # (frames, channels)
    voice: Audio  # as it is in `mic`
    noise: Audio
    voice_level: float  # that a talker has, or would have


def simulate(dice: Dice, corpus: Corpus, validation: bool) -> Call:
    kind, talkers = dice.pick(list(KINDS), list(KINDS.values())), corpus.talkers(validation)
    rough = dice.chance(0.7)  # the other devices are as good as linear
    reference = _reference(dice, corpus, talkers)
    if kind == "near end":
        reference = sounds.steady_noise(dice, corpus)[:, None] * dice.gain(-70, -30)
        reference *= dice.chance(0.6)
    voice, echo = np.zeros((2, FRAMES), np.float32)
    echo_db = float(np.clip(dice.rng.normal(3, 9), -22, 25))
    if kind in ("both talk", "far end"):
        for played in (devices.buffers(dice, reference) * devices.volume(dice)[:, None]).T:
            sound = devices.loudspeaker(dice, corpus, played, rough)
            echo += devices.echo_path(dice, corpus, sound, rough)
        if rough and dice.chance(0.08):
            echo = devices.mangled(dice, echo)
        echo = at_level(echo, echo_db)
    if kind != "far end":
        voice = _voice(dice, corpus, dice.pick(*talkers))
    noise = _noise(dice, corpus)
    if rough and dice.chance(0.4):
        voice, echo, noise = devices.voice_processing(dice, voice, echo, noise)
    return _recorded(dice, np.stack([voice + echo + noise, voice, noise]), reference, rough)


def _reference(dice: Dice, corpus: Corpus, talkers: tuple[list[Audio], Audio]) -> Audio:
    def source() -> Audio:
        if corpus.music and dice.chance(0.08):
            sound = dice.excerpt(dice.pick(corpus.music))
        elif dice.chance(0.06):
            sound = sounds.tones(dice)
        else:
            sound = sounds.talk(dice, dice.pick(*talkers), dice.between(0.3, 1) ** 0.5)
        top = dice.between(3400, 7800) if dice.chance(0.25) else 1e5
        sound = at_level(dice.colour(sound, 2, dice.between(0, 150), top), 0)
        if dice.chance(0.5):
            sound += sounds.steady_noise(dice, corpus) * dice.gain(-65, -10)
        return sound

    if dice.chance(0.94):
        return source()[:, None]
    left, right, blend = source(), source(), dice.between(0, 0.45)
    return np.column_stack([left + blend * (right - left), right + blend * (left - right)])


def _voice(dice: Dice, corpus: Corpus, talker: Audio) -> Audio:
    short = dice.chance(0.27)
    voice = sounds.words(dice, talker) if short else sounds.talk(dice, talker, dice.between(0, 1))
    if dice.chance(0.7):
        voice = through(voice, devices.room(dice, corpus, 0))
    top = dice.between(3400, 7800) if dice.chance(0.12) else 1e5
    return at_level(dice.colour(voice, dice.between(0, 5), dice.between(0, 250), top), 0)


def _noise(dice: Dice, corpus: Corpus) -> Audio:
    noise_db = dice.between(-60, -14) if dice.chance(0.87) else dice.between(-14, -3)
    noise = sounds.steady_noise(dice, corpus) * amplitude(noise_db)
    if dice.chance(0.08):  # a fan or a tap is turned on
        add_at(noise, dice.moment(), sounds.steady_noise(dice, corpus) * dice.gain(-40, -10))
    for _ in range(dice.pick([1, 1, 3]) * dice.chance(0.38)):
        noise += sounds.handling(dice, corpus) * dice.gain(-20, 22)
    if dice.chance(0.08):  # or the network would take every tone for echo
        hertz = dice.pick([(40, 250), (250, 2500), (2500, 7950)])
        add_at(noise, dice.moment(), at_level(sounds.tones(dice, *hertz), dice.between(-20, 0)))
    return noise


def _recorded(dice: Dice, parts: Audio, reference: Audio, rough: bool) -> Call:
    """`parts` holds the whole sound, the voice and the noise."""
    if rough and dice.chance(0.25):
        parts *= dice.compressor_gain(parts[0])
    if dice.chance(0.12):  # a microphone that opens late, or is muted
        start = dice.moment() * dice.chance(0.5)
        span = slice(start, start + (dice.frames(0.03, 4) if start else dice.frames(0.03, 0.5)))
        parts[:, span] *= dice.pick([0, 0, dice.gain(-60, -30)])
    gain = dice.gain(0, 9) if rough and dice.chance(0.1) else dice.gain(-30, -1)
    gain /= float(np.abs(parts[0]).max()) + 1e-9
    mic, voice, noise = parts * gain
    if dice.chance(0.04):  # a reference that loses a block
        start = dice.moment()
        add_at(reference, start, -reference[start : start + dice.frames(0.01, 0.1)])
    mic, reference = (
        np.rint(sound.clip(-1, 1) * 32767) / 32767
        for sound in (mic, reference * dice.gain(-40, -14))
    )
    spoken = active_level(voice) if voice.any() else gain
    return Call(mic, reference, voice, noise, max(spoken, 0.1 * gain))

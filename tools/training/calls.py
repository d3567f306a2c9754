"""One random call on a random device. What fails on real devices is missing here."""

from dataclasses import dataclass

import numpy as np

from echocancel.samples import Audio

from . import devices, keyboards, people, sounds
from .corpus import Corpus
from .dice import FRAMES, Dice, active_level, add_at, amplitude, at_level, faded, low_pass, through
from .lines import Line

KINDS = {"both talk": 0.72, "far end": 0.11, "near end": 0.05, "headset": 0.12}
LOUD_SHARE = 0.3  # Of all calls, this share are to a device that plays far over the voice.
# A voice counts as at least this share of the mic's peak, so that no call rules the loss.
SOFTEST_VOICE = 0.1
SOFTEST_VOICE_UNDER_MUSIC = 0.015


@dataclass(frozen=True)
class Call:
    mic: Audio
    reference: Audio  # (frames, channels)
    voice: Audio  # as it is in `mic`
    coughs: Audio  # a person's too, but nothing to stop for
    noise: Audio
    voice_level: float  # that a talker has, or would have


def simulate(dice: Dice, corpus: Corpus) -> Call:
    if dice.chance(LOUD_SHARE):
        return _under_loud_playback(dice, corpus)
    kind = dice.pick(list(KINDS), list(KINDS.values()))
    line = Line.random(dice) if dice.chance(0.28) else None
    rough = dice.chance(0.15 if line else 0.6)  # the other devices are as good as linear
    song = bool(corpus.music) and not line and dice.chance(0.2)
    far, near = (dice.pick(*corpus.talkers) for _ in range(2))
    if len(far) > FRAMES and dice.chance(0.4):  # or a voice like the far end's would pass for echo
        near = far
    reference = _reference(dice, corpus, far, song)
    if kind == "near end":
        reference = sounds.steady_noise(dice, corpus)[:, None] * dice.gain(-70, -30)
        reference *= dice.chance(0.6)
    if dice.chance(0.5 if kind == "headset" else 0.1):
        reference = _from_the_start(dice, reference)
    voice, coughs, echo = np.zeros((3, FRAMES), np.float32)
    if kind != "far end":
        voice = _in_the_room(dice, corpus, _voice(dice, corpus, near, song, bool(line)))
    if kind != "near end" and dice.chance(0.5 if kind == "headset" else 0.2):
        voice = _from_the_start(dice, voice)
    if corpus.coughs and dice.chance(0.07):
        coughs = _in_the_room(dice, corpus, people.coughs(dice, corpus.coughs)) * dice.gain(-6, 8)
    noise = _noise(dice, corpus)
    if not line and dice.chance(0.3 if kind == "headset" else 0.02):
        reference = reference + devices.monitor(dice, voice + coughs + noise)[:, None]
    if kind in ("both talk", "far end"):
        sent = reference
        if reference.shape[1] == 1 and dice.chance(0.05):
            reference, sent = (s[:, None] for s in devices.crudely_resampled(dice, sent[:, 0]))
        if line:
            sent = np.column_stack(line.carry(dice, *sent.T))
        echo = _echo(dice, corpus, sent, rough, song, far_away=bool(line))
        echo = at_level(echo, float(np.clip(dice.rng.normal(3, 9), -22, 25)))
    parts = [voice, coughs, echo, noise]
    if rough and dice.chance(0.4):
        parts = devices.voice_processing(dice, *parts)
    if line:
        parts[:3] = line.carry(dice, *parts[:3])
    return _recorded(dice, np.stack([sum(parts), *parts[:2], parts[3]]), reference, rough)


def _under_loud_playback(dice: Dice, corpus: Corpus) -> Call:
    """Someone across the room talks to a laptop or an assistant, which is turned up."""
    song = bool(corpus.music) and dice.chance(0.7)
    far, near = (dice.pick(*corpus.talkers) for _ in range(2))
    reference = _reference(dice, corpus, far, song)
    if dice.chance(0.5):
        reference[: dice.frames(0.3, 2.5)] = 0
    played = devices.buffers(dice, reference, far_away=False)
    echo = sum(devices.nearly_linear(dice, corpus, channel) for channel in played.T)
    echo = at_level(echo, dice.between(12, 26))
    voice, coughs = np.zeros((2, FRAMES), np.float32)
    if dice.chance(0.88):
        said = dice.pick([sounds.words, sounds.remarks, sounds.remarks])(dice, near)
        said = sounds.talk(dice, near, dice.between(0.2, 0.8)) if dice.chance(0.45) else said
        voice = at_level(through(said, devices.room(dice, corpus, 6)), 0)
    noise = _noise(dice, corpus) * dice.gain(-12, 0)
    parts = np.stack([voice + echo + noise, voice, coughs, noise])
    return _recorded(dice, parts, reference, rough=False, softest=SOFTEST_VOICE_UNDER_MUSIC)


def _from_the_start(dice: Dice, sound: Audio) -> Audio:
    """The first moments are the hardest, since nothing is known yet."""
    loud = np.abs(sound).reshape(FRAMES, -1).max(axis=1) >= 0.1 * np.abs(sound).max()
    return np.roll(sound, -max(loud.argmax() - dice.frames(0.02, 0.6), 0), axis=0)


def _reference(dice: Dice, corpus: Corpus, talker: Audio, song: bool) -> Audio:
    def source() -> Audio:
        if song:
            sound = dice.excerpt(dice.pick(corpus.music))
            sound = sound + low_pass(sound, dice.between(100, 250)) * dice.pick([0, 1, 3])
            if dice.chance(0.3):  # A video has speech over its music.
                sound = at_level(sound, dice.between(-18, -3))
                sound += at_level(sounds.talk(dice, talker, 0.8), 0)
        elif dice.chance(0.04):
            sound = sounds.tones(dice)
        else:
            sound = sounds.talk(dice, talker, dice.between(0.3, 1) ** 0.5)
            if dice.chance(0.12):  # and then only listens
                sound[dice.frames(3, 9) :] = 0
        if dice.chance(0.2):
            sound = _with_signals(dice, at_level(sound, 0))
        top = dice.between(3400, 7800) if dice.chance(0.25) else 1e5
        sound = at_level(dice.colour(sound, 2, dice.between(0, 50 if song else 150), top), 0)
        if dice.chance(0.5):
            sound += sounds.steady_noise(dice, corpus) * dice.gain(-65, -10)
        return sound

    if dice.chance(0.94):
        return source()[:, None]
    left, right, blend = source(), source(), dice.between(0, 0.45)
    return np.column_stack([left + blend * (right - left), right + blend * (left - right)])


def _with_signals(dice: Dice, sound: Audio) -> Audio:
    """A ringback before the call or in the middle of it, or a few beeps over it."""
    start = dice.moment() if dice.chance(0.5) else 0
    if dice.chance(0.6):
        signal = sounds.ringback(dice)[: dice.frames(2, 8)]
        sound[start : start + len(signal)] *= dice.pick([0, 0, 0, 0.02])
    else:
        signal = sounds.tones(dice)[: dice.frames(2.5, 5)]
    add_at(sound, start, at_level(faded(signal, 80), dice.between(-8, 8)))
    return sound


def _echo(
    dice: Dice, corpus: Corpus, sent: Audio, rough: bool, song: bool, far_away: bool
) -> Audio:
    echo, played = np.zeros(FRAMES, np.float32), devices.buffers(dice, sent, far_away)
    if dice.chance(0.1 if far_away else 0.01):
        played = devices.stuttering(dice, played)
    for channel in (played * devices.volume(dice)[:, None]).T:
        if dice.chance(0.55 if song else 0.05):
            channel = devices.overdriven_bass(dice, channel)
        sound = devices.loudspeaker(dice, corpus, channel, rough)
        echo += devices.echo_path(dice, corpus, sound, rough)
    if dice.chance(0.03 if far_away else 0.12):
        echo += devices.second_loudspeaker(dice, corpus, played[:, 0]) * echo.std()
    if dice.chance(0.13):
        echo = devices.switched_on(dice, corpus, echo, sent[:, 0])
    if rough and dice.chance(0.1):
        return devices.islands(dice, echo)
    return devices.mangled(dice, echo) if rough and dice.chance(0.08) else echo


def _voice(dice: Dice, corpus: Corpus, talker: Audio, song: bool, calling: bool) -> Audio:
    if calling and dice.chance(0.5):
        return sounds.remarks(dice, talker)
    # Not a singer over a song, which may be that singer's own.
    recorded = [
        (corpus.singing * (not song), 0.7),
        (corpus.instruments, 1),
        (corpus.outbursts, 0.3),
    ]
    if dice.chance(0.13) and (kinds := [kind for kind in recorded if kind[0]]):
        recordings, octaves = dice.pick(kinds)
        return people.performance(dice, dice.pick(recordings), octaves)
    if dice.chance(0.05):
        return people.tune(dice)
    if dice.chance(0.035):
        return people.held_whistle(dice)
    if dice.chance(0.02):
        return people.laughter(dice, talker)
    if dice.chance(0.5):
        voice = dice.pick([sounds.words, sounds.remarks])(dice, talker)
    else:
        voice = sounds.talk(dice, talker, dice.between(0, 1))
    return people.whispered(dice, voice) if dice.chance(0.03) else voice


def _in_the_room(dice: Dice, corpus: Corpus, sound: Audio) -> Audio:
    if dice.chance(0.7):
        sound = through(sound, devices.room(dice, corpus, 0))
    top = dice.between(3400, 7800) if dice.chance(0.12) else 1e5
    return at_level(dice.colour(sound, dice.between(0, 5), dice.between(0, 250), top), 0)


def _noise(dice: Dice, corpus: Corpus) -> Audio:
    noise_db = dice.between(-66, -14) if dice.chance(0.87) else dice.between(-14, -3)
    noise = sounds.steady_noise(dice, corpus) * amplitude(noise_db)
    if dice.chance(0.08):  # a fan or a tap is turned on
        add_at(noise, dice.moment(), sounds.steady_noise(dice, corpus) * dice.gain(-40, -10))
    for _ in range(dice.pick([1, 1, 3]) * dice.chance(0.38)):
        noise += sounds.handling(dice, corpus) * dice.gain(-20, 22)
    if dice.chance(0.2):
        noise += _in_the_room(dice, corpus, keyboards.typing(dice, corpus)) * dice.gain(-26, 4)
    if dice.chance(0.05):  # or the network would take every tone out of a person's range for echo
        hertz = dice.pick([(40, 130), (3500, 7950)])
        add_at(noise, dice.moment(), at_level(sounds.tones(dice, *hertz), dice.between(-20, 0)))
    return noise


def _recorded(
    dice: Dice, parts: Audio, reference: Audio, rough: bool, softest: float = SOFTEST_VOICE
) -> Call:
    """`parts` holds the whole sound, the voice, the coughs and the noise."""
    if rough and dice.chance(0.25):
        parts *= dice.compressor_gain(parts[0])
    if dice.chance(0.12):  # a microphone that opens late, or is muted
        start = dice.moment() * dice.chance(0.5)
        span = slice(start, start + (dice.frames(0.03, 4) if start else dice.frames(0.03, 0.5)))
        parts[:, span] *= dice.pick([0, 0, dice.gain(-60, -30)])
    gain = dice.gain(0, 9) if rough and dice.chance(0.1) else dice.gain(-30, -1)
    gain /= float(np.abs(parts[0]).max()) + 1e-9
    mic, voice, coughs, noise = parts * gain
    if dice.chance(0.04):  # a reference that loses a block
        start = dice.moment()
        add_at(reference, start, -reference[start : start + dice.frames(0.01, 0.1)])
    mic, reference = (
        np.rint(sound.clip(-1, 1) * 32767) / 32767
        for sound in (mic, reference * dice.gain(-40, -14))
    )
    spoken = active_level(voice) if voice.any() else gain
    return Call(mic, reference, voice, coughs, noise, max(spoken, softest * gain))

"""What loudspeakers, rooms, clocks and microphones do to sound."""

import numpy as np
import soxr
from scipy import ndimage
from scipy.signal import istft, lfilter, stft

from echocancel.samples import Audio, padded

from .corpus import RATE, Corpus
from .dice import FRAMES, Dice, amplitude, at_level, at_peak, low_pass, through


def room(dice: Dice, corpus: Corpus, reverberation_db: float) -> Audio:
    """An impulse response. It holds at most `reverberation_db` over the direct sound."""
    if corpus.rooms and dice.chance(0.5):
        response = dice.pick(corpus.rooms)
        response = response[max(np.abs(response).argmax() - 16, 0) :][:RATE].copy()
        rest = np.linalg.norm(response[64:]) / np.linalg.norm(response[:64]) + 1e-9
        least = reverberation_db - dice.pick([10, 22])
        response[64:] *= min(dice.gain(least, reverberation_db + 3) / rest, 1)
    else:
        ringing = dice.chance(0.28)
        rt60 = dice.between(0.6, 1.7) if ringing else dice.between(0.1, 0.6)
        seconds = np.arange(int(rt60 * RATE)) / RATE
        hiss = dice.hiss(len(seconds))
        bass = dice.between(0, 0.6) * lfilter([1], [1, -0.8], hiss) * 10 ** (-3 * seconds / rt60)
        response = bass + hiss * 10 ** (-3 * seconds / (rt60 * min(dice.between(0.5, 1.2), 1)))
        response *= dice.rng.random(len(seconds)) < 0.2 + 25 * seconds  # early echoes are sparse
        response[: dice.rng.integers(10, 100)] = 0
        least = reverberation_db - (22 if dice.chance(0.5) or not ringing else 8)
        response *= dice.gain(least, reverberation_db) / np.linalg.norm(response)
        response[8] += 1
    return response / np.linalg.norm(response)


def loudspeaker(dice: Dice, corpus: Corpus, sound: Audio, rough: bool) -> Audio:
    if dice.chance(0.06):
        sound = lopsided(dice, sound)
    if rough:
        if dice.chance(0.5):
            sound = dice.colour(sound, 3, dice.between(50, 400))
        if dice.chance(0.4):
            sound = sound * dice.compressor_gain(sound)
        if dice.chance(0.2):
            bass = low_pass(sound, dice.between(300, 1500))
            sound = sum(band * dice.compressor_gain(band) for band in (bass, sound - bass))
        if dice.chance(0.75):
            sound = _distorted(dice, at_peak(sound))
    if corpus.loudspeakers and dice.chance(0.3):
        return through(sound, dice.pick(corpus.loudspeakers))
    if dice.chance(0.15):
        return sound
    top = dice.between(3500, 8000) if dice.chance(0.15) else 1e5
    return dice.colour(sound, 5, dice.spread(60, 700), top)


def _distorted(dice: Dice, x: Audio) -> Audio:
    kind = dice.rng.integers(5)
    if kind == 0:
        bias = dice.between(-0.3, 0.3)
        return np.tanh(dice.gain(-8, 14) * x + bias) - np.float32(np.tanh(bias))
    if kind == 1:
        return x.clip(-dice.between(0.2, 1), dice.between(0.2, 1))
    if kind == 2:
        even, odd = dice.between(-0.4, 0.4), dice.between(-0.3, 0.3)
        return x * (1 + x * (even + odd * x)) + dice.between(0, 0.1) * np.abs(x)
    if kind == 3:  # One half of the wave saturates sooner, or is weaker, than the other.
        x = x * dice.pick([-1, 1])
        drive = dice.gain(0, 16)
        return np.where(x > 0, dice.between(0.4, 1) * np.tanh(drive * x) / drive, x)
    cone = at_peak(low_pass(x, dice.between(200, 900)))  # its travel modulates, and rattles
    rattle = np.maximum(np.abs(cone) - dice.between(0, 0.4), 0) * dice.hiss()
    return x * (1 + dice.between(0, 0.5) * cone) + dice.gain(-40, -5) * rattle


def lopsided(dice: Dice, sound: Audio) -> Audio:
    """One half of the wave comes out far weaker than the other."""
    x = at_peak(sound) * dice.pick([-1, 1])
    drive = dice.gain(-6, 16)
    return np.where(x > 0, np.tanh(drive * x) / drive, dice.between(0.05, 0.6) * x)


def nearly_linear(dice: Dice, corpus: Corpus, sound: Audio) -> Audio:
    """A good loudspeaker that is turned up, a hand's breadth from the mic."""
    cone = sound / (sound.std() + np.float32(1e-9))
    bass, drive = low_pass(cone, dice.between(120, 300)), dice.between(0.05, 0.5)
    cone += bass.std() * np.tanh(drive * bass / (bass.std() + 1e-9)) / drive - bass
    cone = np.tanh(cone / dice.spread(3, 14) + dice.between(0, 0.06) * dice.chance(0.5))
    cone = dice.colour(cone - cone.mean(), dice.between(0, 4), dice.between(100, 350))
    return through(cone, room(dice, corpus, -6))


def crudely_resampled(dice: Dice, sound: Audio) -> tuple[Audio, Audio]:
    """The reference, and what a player without a filter makes of it: its mirror images too."""
    rate = dice.pick([8000, 8000, 11025, 12000])
    stored = soxr.resample(sound, RATE, rate)
    if dice.chance(0.5):  # It joins the samples by lines, or else repeats each.
        places = np.arange(3 * FRAMES) * (rate / (3 * RATE))
        played = np.interp(places, np.arange(len(stored)), stored).astype(np.float32)
    else:
        played = stored[np.minimum(np.arange(3 * FRAMES) * rate // (3 * RATE), len(stored) - 1)]
    reference = soxr.resample(stored, rate, RATE)
    return padded(reference, FRAMES), padded(soxr.resample(played, 3 * RATE, RATE), FRAMES)


def overdriven_bass(dice: Dice, sound: Audio) -> Audio:
    """The cone's travel saturates, and the box gives out little of the bass itself."""
    bass = low_pass(sound, dice.between(120, 350))
    travel, drive = bass / (bass.std() + 1e-9), dice.between(0.2, 1.1)
    cone = np.tanh(drive * travel) / drive + dice.between(0, 0.18) * dice.chance(0.6) * travel**2
    return dice.colour(sound - bass + bass.std() * cone, 1, dice.between(120, 350))


def second_loudspeaker(dice: Dice, corpus: Corpus, sound: Audio) -> Audio:
    """Later, and on a clock of its own. The first has a level of 1."""
    sound = np.pad(
        _drifting(dice, sound) if dice.chance(0.5) else sound, (dice.frames(0.05, 0.6), 0)
    )
    sound = through(loudspeaker(dice, corpus, sound[:FRAMES], False), room(dice, corpus, 6))
    return sound * np.float32(dice.gain(-16, -2) / (sound.std() + 1e-9))


def switched_on(dice: Dice, corpus: Corpus, echo: Audio, sent: Audio) -> Audio:
    """The call moves to the loudspeaker, from a headset or an earpiece."""
    on = np.arange(FRAMES) > dice.frames(4, 13)
    faint = through(sent, np.pad(room(dice, corpus, 0), (dice.frames(0.005, 0.15), 0)))
    faint *= dice.chance(0.7) * dice.gain(-45, -14) * echo.std() / (faint.std() + 1e-9)
    return np.where(on, echo, faint)


def monitor(dice: Dice, sound: Audio) -> Audio:
    """The mic's own sound, as the system plays it back. The far end has a level of 1."""
    late = dice.frames(0.005, 0.06) if dice.chance(0.7) else dice.frames(0.06, 0.25)
    return np.pad(sound, (late, 0))[:FRAMES] * np.float32(dice.gain(-20, 5))


def echo_path(dice: Dice, corpus: Corpus, sound: Audio, rough: bool) -> Audio:
    """Through a room in which things may move."""
    response = room(dice, corpus, 4)
    echo = through(sound, response)
    if dice.chance(0.75 if rough else 0.15):
        reflections = room(dice, corpus, 4)
        reflections[:40] *= dice.between(0, 1)
        sway = dice.gain(-35, -4 if rough else -20) * dice.wander(dice.spread(0.3, 5))
        echo += sway * through(sound, reflections)
    if dice.chance(0.25):
        other = np.pad(room(dice, corpus, 4), (dice.rng.integers(40), 0))
        moved = through(sound, other if dice.chance(0.8) else -np.roll(response, 2))
        share = (np.arange(FRAMES) - dice.moment()) / (RATE * dice.pick([1e-3, 1e-3, 0.3, 2]))
        echo += share.clip(0, 1).astype(np.float32) * (dice.gain(-6, 6) * moved - echo)
    return echo


def mangled(dice: Dice, echo: Audio) -> Audio:
    """By a codec, a beamformer or a buzzing case: it keeps its rhythm, but no filter fits."""
    if dice.chance(0.5):
        length = dice.frames(0.008, 0.06)
        flutter = np.exp(dice.between(0.3, 1.1) * dice.hiss(FRAMES // length + 1))
        return echo * np.repeat(flutter, length)[:FRAMES]
    buzz = np.abs(echo) * dice.hiss()
    if dice.chance(0.6):
        buzz = dice.colour(buzz, 6)
    swell = amplitude(dice.between(0, 8) * dice.wander(dice.spread(0.3, 3)))
    return swell * (dice.between(0, 1) * at_level(echo, 0) + at_level(buzz, dice.between(-15, 3)))


def islands(dice: Dice, echo: Audio) -> Audio:
    """What a harsh noise suppressor leaves of it: patches of its spectrum, and silence between."""
    spectra = stft(dice.colour(echo, 7, dice.spread(100, 3000)), nperseg=320)[2]
    widths = dice.spread(1, 8), dice.spread(1.5, 10)  # in bands and in frames
    luck = ndimage.gaussian_filter(dice.rng.standard_normal(spectra.shape, np.float32), widths)
    levels = 10 * np.log10(ndimage.uniform_filter(np.abs(spectra) ** 2, 3).clip(1e-20))
    levels += dice.between(4, 16) * luck / luck.std()
    gain_db = (dice.between(1, 4) * (levels - np.quantile(levels, dice.between(0.75, 0.97)))).clip(
        -70, 0
    )
    rest = istft(spectra * amplitude(gain_db))[1][:FRAMES].astype(np.float32)
    return _misadjusted(dice, rest) if dice.chance(0.6) else rest


def volume(dice: Dice) -> Audio:
    """The loudspeaker's, over time."""
    gain = np.ones(FRAMES, np.float32)
    if dice.chance(0.15):
        gain[dice.moment() :] *= dice.gain(-12, 14)
    if dice.chance(0.13):
        start = dice.moment() if dice.chance(0.7) else 0
        gain[start : start + dice.frames(1, 6)] = 0
    if dice.chance(0.04):  # headphones are plugged in
        gain[dice.moment() :] = 0
    return gain


def _drifting(dice: Dice, sound: Audio) -> Audio:
    return padded(soxr.resample(sound, RATE, RATE * (1 + dice.rng.normal(0, 90e-6)), "MQ"), FRAMES)


def buffers(dice: Dice, sound: Audio, far_away: bool) -> Audio:
    """Delay, drift, and the jumps of a stream that loses audio or starts anew after a pause."""
    if dice.chance(0.35):
        sound = _drifting(dice, sound)
    delay = (
        dice.frames(0.002, 0.25) if dice.chance(0.3 if far_away else 0.85) else dice.frames(0.25, 1)
    )
    cuts = [0, *sorted(dice.moment() for _ in range(dice.rng.integers(1, 4) * dice.chance(0.18)))]
    if dice.chance(0.12):
        playing = np.abs(sound[:, 0]).reshape(-1, 1600).max(axis=1) > 0.02 * np.abs(sound).max()
        cuts = [0, *1600 * np.flatnonzero(np.diff(playing.astype(int)) > 0)]
    out = np.zeros_like(sound)
    for cut in cuts:
        late = max(delay + round(dice.frames(-0.06, 0.15) * dice.pick([0.05, 0.3, 1])), 0)
        out[cut + delay :] = np.pad(sound, ((late if cut else delay, 0), (0, 0)))[
            cut + delay : FRAMES
        ]
    return out


def stuttering(dice: Dice, sound: Audio) -> Audio:
    """A player that keeps running dry, and whose gaps are known only to within a block."""
    step, length = RATE // 100, dice.frames(0.08, 0.6)
    lags = np.repeat(step * dice.rng.integers(3, size=FRAMES // length + 1), length)[:FRAMES]
    return sound[np.maximum(np.arange(FRAMES) - lags, 0)]


def _misadjusted(dice: Dice, echo: Audio) -> Audio:
    """Through the error of another adaptive filter, which changes from syllable to syllable."""
    spectra = stft(echo, nperseg=512)[2]
    widths = dice.spread(0.7, 6), dice.spread(2, 30)  # in bands and in frames
    real, imaginary, loudness = (
        ndimage.gaussian_filter(dice.rng.standard_normal(spectra.shape, np.float32), widths)
        for _ in range(3)
    )
    error = (real + 1j * imaginary) / real.std() + dice.between(0, 1.5)
    error *= amplitude(dice.between(0, 8) * loudness / loudness.std())
    return istft(spectra * error)[1][:FRAMES].astype(np.float32)


def voice_processing(
    dice: Dice, voice: Audio, coughs: Audio, echo: Audio, noise: Audio
) -> list[Audio]:
    """A device's own gate, noise suppressor or echo suppressor, on the parts of its mic."""
    kind = dice.pick([0, 1, 2, 2])
    if kind == 2:  # its own canceller leaves a rest that comes and goes
        swing = dice.between(3, 12) * dice.wander(dice.spread(0.3, 4))
        rest = _misadjusted(dice, echo) if dice.chance(0.65) else echo
        echo = at_level(rest * amplitude(swing), 20 * np.log10(echo.std() + 1e-9) - 5)
    spectra = [stft(part, nperseg=320)[2] for part in (voice, coughs, echo, noise)]
    fall = dice.between(0.3, 0.9)
    heard = spectra[0] + spectra[1], *spectra[2:]
    v, e, n = (lfilter([1 - fall], [1, -fall], np.abs(s) ** 2) + 1e-14 for s in heard)
    if whole_band := dice.chance(0.4):
        v, e, n = (part.sum(axis=0, keepdims=True) for part in (v, e, n))
    if kind == 0:
        threshold = dice.gain(0, 60) * n.mean(axis=1, keepdims=True)
        gain = 1 / (1 + (threshold / (v + e)) ** dice.pick([1, 3]))
    else:
        swing = dice.between(3, 20) * np.resize(dice.wander(dice.spread(0.5, 8))[::160], v.shape[1])
        mistaken = e * amplitude(dice.between(-30, 0) + swing) ** 2
        if not whole_band:
            mistaken *= np.exp(dice.between(0, 2) * dice.rng.standard_normal(e.shape))
        gain = (v + mistaken) / (v + mistaken + e + dice.pick([0, 1]) * n)
    gain = np.maximum(gain, dice.gain(-60, -12))
    return [istft(gain.astype(np.float32) * s)[1][:FRAMES].astype(np.float32) for s in spectra]

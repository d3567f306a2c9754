"""Runs a call through the real pipeline, and notes what the network saw and should have said."""

import itertools

import numpy as np
import soxr
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from echocancel.options import SUBBAND_ALGORITHMS, Options
from echocancel.samples import Audio, padded
from echocancel.stages.bands import filterbank
from echocancel.stages.channel import SubbandChannel
from echocancel.stages.suppression.features import BANDS, OVERALL, PER_BAND, WIDTHS
from echocancel.stages.units import STRIDE

from .calls import Call
from .corpus import RATE
from .dice import FRAMES, Dice
from .history import Sound

BANK = filterbank.create(RATE)
STEPS = FRAMES // (STRIDE * BANK.hop)
COMPRESSION = 0.3  # magnitudes are raised to this, which is near how loud they sound
FEATURES = PER_BAND * BANDS + OVERALL
# Magnitudes of the filter's error, and in it of the echo, of all else, and of a person's sounds.
# `shut` is 1 where there is nothing but echo and noise, and `turn` while a person may go on.
# `stakes` is what a wrong flag costs.
COLUMNS = {"features": FEATURES, "error": BANDS, "echo": BANDS, "kept": BANDS, "person": BANDS}
COLUMNS |= {"talking": 1, "shut": 1, "turn": 1, "stakes": 1}
SHUT_AFTER_ECHO = 170  # Steps. A gate that opened between sentences would make the noise swing.
MISSED_VOICE = 1.5
MISSED_START = 3.5
FALSE_VOICE = 2.0
FALSE_IN_TURN = 0.5


def example(dice: Dice, call: Call, history: list[Sound]) -> Audio:
    """[step, column]"""
    rate = dice.pick([RATE, 8000, 48000], [0.91, 0.06, 0.03])
    features, error = _listen(call, history, rate, _options(dice))
    parts = call.mic, call.voice, call.voice + call.coughs, call.noise
    mic, voice, person, noise = (_resampled(part, RATE, rate, RATE) for part in parts)
    rest = person + noise
    sounds = error, error - rest, rest, person, voice, noise, mic - rest
    e, left, kept, p, v, n, echo = (_powers(sound / call.voice_level) for sound in sounds)
    talking = _talking(_loudness(v), _loudness(n))
    present = talking | (_loudness(p) > 1e-3)
    echoing = _loudness(echo) > np.maximum(_loudness(n), 1e-5)
    shut = _widened(echoing, 0, SHUT_AFTER_ECHO) & ~_widened(present, 3, 15)
    magnitudes = (powers ** (COMPRESSION / 2) for powers in (e, left, kept, p))
    turn = _widened(present, 0, 100)
    flags = talking, shut, turn, _stakes(talking, turn, v, e)
    return np.column_stack([features, *magnitudes, *flags]).astype(np.float16)


def _options(dice: Dice) -> Options:
    if dice.chance(0.85):
        return Options(mode="linear")
    algorithm, order = dice.pick(SUBBAND_ALGORITHMS), dice.pick([1, 2, 2, 3, 4])
    return Options(algorithm, "linear", dice.spread(60, 600), order)


def _listen(call: Call, history: list[Sound], rate: int, options: Options) -> tuple[Audio, Audio]:
    """The features, and the linear half's output in step with the mic."""
    channel = SubbandChannel(rate, options)
    values, size = channel.state.suppressor.features.values, rate * STRIDE * BANK.hop // RATE
    for sound in history:
        heard, played = (_resampled(part, RATE, rate) for part in sound)
        whole_steps = len(heard) // size * size
        channel.process(heard[:whole_steps], np.ascontiguousarray(played[:whole_steps]))
    mic, reference = (
        np.split(padded(_resampled(sound, RATE, rate), (STEPS + 2) * size), STEPS + 2)
        for sound in (call.mic, np.ascontiguousarray(call.reference.squeeze()))
    )
    features, out = np.empty((STEPS + 2, FEATURES), np.float32), []
    for step, blocks in enumerate(zip(mic, reference, strict=True)):
        out.append(channel.process(*blocks)[0])
        features[step] = values
    error = _resampled(np.concatenate(out)[channel.latency :], rate, RATE)
    return features[:STEPS], error[:FRAMES]


def _resampled(sound: Audio, *rates: int) -> Audio:
    sound = sound.astype(np.float32)
    for source, target in itertools.pairwise(rates):
        sound = sound if source == target else soxr.resample(sound, source, target)
    return sound


def _powers(sound: Audio) -> Audio:
    """[step, band], of the frames that each step's gains serve: its own last, and the next."""
    size = len(BANK.analysis)
    frames = sliding_window_view(np.pad(sound, (size - 2 * BANK.hop, BANK.hop)), size)[:: BANK.hop]
    spectra = fft.rfft(frames * BANK.analysis)[:, : WIDTHS.sum()]
    powers = (spectra.real**2 + spectra.imag**2).reshape(STEPS, STRIDE, -1).mean(axis=1)
    return np.add.reduceat(powers, np.cumsum(WIDTHS) - WIDTHS, axis=1) * (size / 2 / WIDTHS)


def _loudness(powers: Audio) -> Audio:
    """Above 150 Hz. A voice at its usual level has about 1."""
    return powers[:, 3:] @ WIDTHS[3:] / WIDTHS.sum()


def _talking(voice: Audio, noise: Audio) -> Audio:
    """Recorded speech has a noise of its own, which is no voice."""
    recorded = voice[voice > 1e-6]
    own_noise = np.quantile(recorded, 0.15) if len(recorded) else 0
    heard = (voice > np.clip(4 * own_noise, 0.005, 0.05)) & (voice > 0.3 * noise)
    return ndimage.binary_closing(heard, np.ones(9))


def _stakes(talking: Audio, turn: Audio, voice: Audio, error: Audio) -> Audio:
    """An agent needs the flag at the start of a turn, and never outside one.

    A voice that is buried in every band cannot be found, and would only teach the network to guess.
    """
    standing_out = np.minimum(voice, error) * (voice > 0.25 * error)
    audible = np.minimum(_loudness(standing_out) / (0.2 * _loudness(voice) + 1e-12), 1)
    starting = np.pad(~turn, (30, 0), constant_values=True)[: len(turn)]
    missed = np.where(starting, MISSED_START, MISSED_VOICE) * audible
    return np.where(talking, missed, np.where(turn, FALSE_IN_TURN, FALSE_VOICE))


def _widened(flags: Audio, before: int, after: int) -> Audio:
    return np.convolve(flags, np.ones(before + 1 + after))[before : before + len(flags)] > 0

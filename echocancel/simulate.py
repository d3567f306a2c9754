"""Makes the microphone signal of a call from speech and a room."""

from dataclasses import dataclass
from importlib.resources import as_file, files

import numpy as np
import soundfile
import soxr

from .errors import InputError
from .samples import Audio, padded

SPEECH_DBFS = -26.0
ROOM_MS = 120.0
# A loudspeaker an arm's length away has this share of its echo's energy in the direct sound.
DIRECT_SHARE = 0.7
MAX_PEAK = 0.98


def builtin_speech(name: str, samplerate: int) -> Audio:
    """Synthetic speech: "far", "near", or the paper's "sentence"."""
    with as_file(files(__package__) / "data" / f"{name}.flac") as path:
        audio, own_rate = soundfile.read(path)
    return np.asarray(soxr.resample(audio, own_rate, samplerate))


def builtin_room(samplerate: int, milliseconds: float = ROOM_MS, seed: int = 0) -> Audio:
    """An impulse response of unit energy: a direct sound, then noise that dies away by 50 dB."""
    count = max(8, round(milliseconds * samplerate / 1000))
    direct = min(samplerate // 1000, count // 8)
    response = np.random.default_rng(seed).standard_normal(count)
    response *= np.logspace(0, -50 / 20, count) * (np.arange(count) > direct)
    response *= np.sqrt(1 - DIRECT_SHARE) / np.linalg.norm(response)
    response[direct] = np.sqrt(DIRECT_SHARE)
    return response


def flipped(response: Audio) -> Audio:
    """The path change of Ferrer, de Diego and Gonzalez: sign reversed, two samples later."""
    return np.concatenate([np.zeros(2), -response])


def at_level(signal: Audio, dbfs: float, name: str = "signal") -> Audio:
    if not signal.any():
        raise InputError(f"The {name} is silent. Give one with sound in it.")
    return np.asarray(signal * 10 ** (dbfs / 20) / np.sqrt(np.mean(signal**2)))


@dataclass(frozen=True)
class Call:
    mic: Audio
    reference: Audio
    near: Audio  # As it is in `mic`.
    echo: Audio  # As it is in `mic`, which holds noise too.


def simulate(
    speech: Audio,
    samplerate: int,
    room: Audio,
    *,
    delay_ms: float = 0.0,
    change: tuple[float, Audio] | None = None,
    near: Audio | None = None,
    near_at: float = 0.0,
    near_db: float = 0.0,
    noise_db: float = -50.0,
    seed: int = 0,
) -> Call:
    """`change` is a time and the room from then on. Levels in dB are relative to the echo."""
    from scipy.signal import oaconvolve

    frames = len(speech)
    reference = at_level(speech, SPEECH_DBFS, "speech")

    def later(signal: Audio, seconds: float, what: str) -> Audio:
        if not 0 <= seconds < frames / samplerate:
            raise InputError(
                f"The {what} at {seconds:g} s is outside the speech, which lasts "
                f"{frames / samplerate:.2f} s. Choose an earlier time."
            )
        return padded(np.pad(signal, (round(seconds * samplerate), 0)), frames)

    def through(response: Audio) -> Audio:
        echo = at_level(oaconvolve(reference, response)[:frames], SPEECH_DBFS, "room")
        return later(echo, delay_ms / 1000, "first echo")

    echo = through(room)
    if change:
        changed = later(np.ones(frames), change[0], "path change")
        echo = np.where(changed, through(change[1]), echo)
    voice = np.zeros(frames)
    if near is not None:
        voice = later(at_level(near, SPEECH_DBFS + near_db, "near talker"), near_at, "near talker")
    noise = at_level(np.random.default_rng(seed).standard_normal(frames), SPEECH_DBFS + noise_db)
    mic = echo + voice + noise
    gain = min(1.0, MAX_PEAK / max(np.abs(mic).max(), np.abs(reference).max()))
    return Call(gain * mic, gain * reference, gain * voice, gain * echo)

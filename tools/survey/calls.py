"""Draws one ordinary call: what is played, on which device, what happens, and who answers."""

from dataclasses import dataclass

import numpy as np
import soxr
from scipy.signal import butter, lfilter, oaconvolve, sosfilt

from echocancel.samples import Audio, padded

from .material import RATE, Material

SECONDS = 20
FRAMES = SECONDS * RATE
TIME = np.arange(FRAMES) / RATE
# Each call has one trait of each kind, with these odds.
ODDS = {
    "played": {"speech": 6, "music": 3, "speech over music": 1},
    "signal": {"no tone": 7, "ringback": 2, "beeps": 1},
    "device": {"clean": 5, "clipping": 2, "lopsided": 1, "headset": 1.5, "monitored headset": 0.5},
    "event": {"still": 10, "volume": 2, "moved": 2, "jump": 1, "unmuted": 1, "second speaker": 0.5},
    "clock": {"one clock": 3, "drift": 2},
    "user": {"answers": 4, "listens": 1},
    "hands": {"no typing": 6, "typing": 1},
}


@dataclass(frozen=True)
class Call:
    """The microphone hears the sum of the last three."""

    traits: dict[str, str]
    reference: Audio
    echo: Audio
    near: Audio
    noise: Audio

    @property
    def mic(self) -> Audio:
        return self.echo + self.near + self.noise


def draw(material: Material, seed: int, number: int) -> Call:
    return _Drawing(material, np.random.default_rng([seed, number])).call()


class _Drawing:
    """The dice and the traits of one call."""

    def __init__(self, material: Material, random: np.random.Generator) -> None:
        self.material = material
        self.random = random
        self.between = random.uniform
        self.traits = {
            kind: str(random.choice(list(odds), p=np.divide([*odds.values()], sum(odds.values()))))
            for kind, odds in ODDS.items()
        }

    def call(self) -> Call:
        far_talker, near_talker = self.material.talkers(self.random)
        reference = _at_level(self.played(far_talker), self.between(-32, -18))
        echo_dbfs = self.between(-38, -20)
        echo = near = np.zeros(FRAMES)
        if "headset" in self.traits["device"]:
            self.traits["event"] = "still"
        else:
            echo = _at_level(self.echo(reference), echo_dbfs)
        if self.traits["user"] == "answers":
            voice = self.excerpt(near_talker) * self.turns(self.between(0, 8), (0.5, 4), (3, 9))
            level = min(echo_dbfs + self.between(-10, 10), -20)
            near = _at_level(self.in_the_room(voice, self.between(3, 15)), level)
        rumble = lfilter([1], [1, -self.between(0.5, 0.97)], self.random.standard_normal(FRAMES))
        noise = _at_level(rumble, echo_dbfs - self.between(30, 50))
        if self.traits["hands"] == "typing":
            noise += _at_level(self.in_the_room(self.typing(), 6), echo_dbfs - self.between(5, 18))
        if self.traits["device"] == "monitored headset":
            reference += self.between(0.2, 1) * _later(near + noise, self.between(0.008, 0.06))
        return Call(self.traits, reference, echo, near, noise)

    def played(self, talker: Audio) -> Audio:
        speech = self.excerpt(talker) * self.turns(self.between(0, 1), (2, 9), (0.3, 3))
        sound = speech
        if self.traits["played"] != "speech":
            music = self.excerpt(self.material.music(self.random))
            sound = music if self.traits["played"] == "music" else speech + 0.3 * music
        if self.traits["signal"] == "ringback":
            pitches = [(425,), (440, 480), (400, 450)][self.random.integers(3)]
            end = self.between(3, 10)
            ringing = np.less(TIME % 3, self.between(1, 3.5)) & np.less(TIME, end)
            return sound * (end <= TIME) + _tone(pitches, ringing)
        if self.traits["signal"] == "beeps":
            since = TIME - self.between(2, 15)
            beeping = (since > 0) & (since < 2) & (since % 0.5 < 0.3)
            return sound + _tone((self.between(400, 2000),), beeping)
        return sound

    def echo(self, reference: Audio) -> Audio:
        cone = self.loudspeaker(reference / reference.std())
        delay = np.exp(self.between(np.log(0.005), np.log(0.5)))
        nearness_db = self.between(-3, 12)
        echo = _later(self.in_the_room(cone, nearness_db), delay)
        after = self.between(5, 15) <= TIME
        match self.traits["event"]:
            case "volume":
                step_db = self.random.choice([-1, 1]) * self.between(3, 10)
                echo *= np.where(after, 10 ** (step_db / 20), 1)
            case "moved":
                elsewhere = _later(self.in_the_room(cone, nearness_db), delay + 0.001)
                echo = np.where(after, 0.7 * (echo + elsewhere), echo)
            case "jump":
                echo = np.where(after, _later(echo, self.between(0.005, 0.1)), echo)
            case "unmuted":
                echo *= after
            case "second speaker":
                other = _later(self.in_the_room(cone, 0), delay + self.between(0.05, 0.45))
                echo += 10 ** (self.between(-14, -4) / 20) * other
        if self.traits["clock"] == "drift":
            rate = RATE * (1 + self.between(-100e-6, 100e-6))
            echo = padded(soxr.resample(echo, RATE, rate), FRAMES)
        return echo

    def loudspeaker(self, sound: Audio) -> Audio:
        """`sound` has a level of 1."""
        limit = self.between(2.5, 6)
        if self.traits["device"] == "clipping":
            sound = np.tanh(sound / limit)
        elif self.traits["device"] == "lopsided":
            sound = np.where(sound > 0, limit * np.tanh(sound / limit), sound)
        return sosfilt(butter(2, self.between(120, 450), "high", fs=RATE, output="sos"), sound)

    def in_the_room(self, sound: Audio, direct_db: float) -> Audio:
        """From so near that the direct sound is at least `direct_db` over the reverberation."""
        response = self.material.room(self.random).copy()
        direct, rest = np.split(response, [RATE // 200])
        wanted = np.linalg.norm(direct) / 10 ** (direct_db / 20)
        rest *= min(wanted / (np.linalg.norm(rest) + 1e-12), 1)
        return oaconvolve(sound, response / np.linalg.norm(response))[:FRAMES]

    def excerpt(self, sound: Audio) -> Audio:
        return _at_level(np.resize(np.roll(sound, self.random.integers(len(sound))), FRAMES), 0)

    def turns(self, start: float, talk: tuple[float, float], pause: tuple[float, float]) -> Audio:
        """A gain that is 1 in someone's turns. The lengths are ranges of seconds."""
        on = np.zeros(FRAMES, bool)
        while start < SECONDS:
            end = start + self.between(*talk)
            on[round(start * RATE) : round(end * RATE)] = True
            start = end + self.between(*pause)
        return _smoothed(on)

    def typing(self) -> Audio:
        presses = np.cumsum(self.between(0.08, 0.25, 13 * SECONDS))
        presses = (presses[presses < SECONDS - 0.1] * RATE).astype(int)
        strokes = np.zeros(FRAMES)
        strokes[presses] = self.between(0.4, 1, len(presses))
        strokes += 0.4 * _later(strokes, 0.07)  # Each key is released too.
        time = TIME[: RATE // 10]
        click = np.diff(self.random.standard_normal(len(time) + 1)) * np.exp(-time / 0.004)
        thud = np.sin(2 * np.pi * self.between(150, 700) * time) * np.exp(-time / 0.015)
        strokes *= self.turns(self.between(1, 8), (3, 8), (2, 6))
        return oaconvolve(strokes, click + self.between(0.2, 1.5) * thud)[:FRAMES]


def _tone(pitches: tuple[float, ...], on: Audio) -> Audio:
    return _at_level(np.sin(2 * np.pi * np.outer(pitches, TIME)).sum(axis=0) * _smoothed(on), 0)


def _smoothed(on: Audio) -> Audio:
    """Ramps of 10 ms, so that nothing clicks."""
    count = np.cumsum(on)
    return (count - _later(count, 0.01)) / (0.01 * RATE)


def _later(sound: Audio, seconds: float) -> Audio:
    return np.pad(sound, (round(seconds * RATE), 0))[:FRAMES]


def _at_level(sound: Audio, dbfs: float) -> Audio:
    """The level is of the 20 ms stretches that are not pauses."""
    powers = np.mean(sound.reshape(-1, RATE // 50) ** 2, axis=1)
    sounding = powers[powers >= 0.03 * powers.mean()]
    return sound * 10 ** (dbfs / 20) / np.sqrt(sounding.mean() + 1e-20)

"""What a telephone line or a network does to sound, on its way out and on its way back."""

import io
import subprocess
from dataclasses import dataclass

import numpy as np
import soundfile
import soxr
from numpy.lib.stride_tricks import sliding_window_view

from echocancel.samples import Audio, padded

from .corpus import RATE
from .dice import FRAMES, Dice

PACKET, BLEND = RATE // 50, RATE // 250
SHORTEST_PERIOD, LONGEST_PERIOD = RATE // 400, RATE // 66
MU = 255


@dataclass(frozen=True)
class Line:
    kilobits: float | None  # a second, of Opus; None for µ-law
    loss: float  # the share of packets

    @classmethod
    def random(cls, dice: Dice) -> "Line":
        kilobits = dice.spread(10, 32) if dice.chance(0.5) else None
        return cls(kilobits, dice.between(0.005, 0.08) * dice.chance(0.65))

    def carry(self, dice: Dice, *parts: Audio) -> list[Audio]:
        """The parts of one signal. Each is coded alone, so that it is still known afterwards."""
        scale = dice.gain(-18, -3) / (np.abs(sum(parts)).max() + 1e-9)
        coded = np.stack(
            [self._coded(scale * part) / scale if part.any() else part for part in parts]
        )
        for start in range(2 * PACKET, FRAMES - 2 * PACKET, PACKET):
            if dice.chance(self.loss):
                _conceal(coded, start, dice.pick([0.75, 0.75, 0.3]))
        return list(coded.astype(np.float32))

    def _coded(self, sound: Audio) -> Audio:
        if self.kilobits is None:
            narrow = soxr.resample(sound, RATE, 8000)
            steps = np.rint(127 * np.log1p(MU * np.abs(narrow)) / np.log1p(MU))
            return soxr.resample(
                np.sign(narrow) * np.expm1(steps / 127 * np.log1p(MU)) / MU, 8000, RATE
            )
        # libsndfile's own encoder takes five times as long.
        given = ["-f", "f32le", "-ar", str(RATE), "-i", "-"]
        opus = ["-c:a", "libopus", "-application", "voip", "-compression_level", "2", "-f", "ogg"]
        command = ["ffmpeg", "-v", "error", *given, *opus, "-b:a", f"{self.kilobits:.0f}k", "-"]
        coded = subprocess.check_output(command, input=sound.astype("<f4").tobytes())
        return padded(soundfile.read(io.BytesIO(coded), dtype="float32")[0], FRAMES)


def _conceal(parts: Audio, start: int, fade_to: float) -> None:
    """Repeat the last pitch period, as in appendix I of G.711."""
    whole = parts[:, start - LONGEST_PERIOD - PACKET // 2 : start].sum(axis=0)
    earlier = sliding_window_view(whole[:-SHORTEST_PERIOD], PACKET // 2)
    likeness = earlier @ whole[-PACKET // 2 :] / (np.linalg.norm(earlier, axis=1) + 1e-9)
    period, count = LONGEST_PERIOD - int(likeness.argmax()), np.arange(PACKET + BLEND)
    fill = parts[:, start - period + count % period] * np.linspace(1, fade_to, len(count))
    true = parts[:, start : start + len(count)]
    true += (fill - true) * np.minimum((len(count) - count) / BLEND, 1)

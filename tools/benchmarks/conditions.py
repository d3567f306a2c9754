"""ERLE in dB under hard conditions, on the built-in speech and room.

python -m tools.benchmarks.conditions [--algorithms | --hour]
"""

import sys
from collections.abc import Iterator
from functools import partial

import numpy as np
import soxr
from scipy.signal import oaconvolve

from echocancel import EchoCanceller, simulate
from echocancel.measuring.running import erle_between
from echocancel.options import SUBBAND_ALGORITHMS

from . import peers

RATE, EVENT = 16000, 8
FAR = simulate.at_level(simulate.builtin_speech("far", RATE)[: 16 * RATE], -26)


def through(
    sound: np.ndarray, delay: float = 0.03, seed: int = 0, ringing_ms: int = 300
) -> np.ndarray:
    room = np.pad(simulate.builtin_room(RATE, ringing_ms, seed), (round(delay * RATE), 0))
    return oaconvolve(sound, room)[: len(sound)]


def noise(count: int) -> np.ndarray:
    return 10 ** (-70 / 20) * np.random.default_rng(0).standard_normal(count)


def drifting(echo: np.ndarray, ppm: float) -> np.ndarray:
    return np.resize(soxr.resample(echo, RATE, RATE * (1 + ppm * 1e-6), "VHQ"), len(echo))


def conditions() -> Iterator[tuple[str, np.ndarray, np.ndarray, float, float]]:
    """Name, echo, reference, and the seconds that are scored."""
    echo, late = through(FAR), np.arange(len(FAR)) >= EVENT * RATE
    yield "settled", echo, FAR, 8, 16
    yield "first 2 s", echo, FAR, 0, 2
    yield "2 s after a move", np.where(late, through(FAR, 0.032, 1), echo), FAR, 8, 10
    yield "2 s after +10 dB", np.where(late, echo, echo / 3.16), FAR, 8, 10
    yield "1 to 4 s after unmuting", echo * late, FAR, 9, 12
    yield "1 to 4 s after a 123 ms jump", np.where(late, through(FAR, 0.153), echo), FAR, 9, 12
    yield "900 ms of delay", through(FAR, 0.9), FAR, 8, 16
    yield "300 ppm of drift", drifting(echo, 300), FAR, 8, 16
    yield "1 s of ringing", through(FAR, ringing_ms=830), FAR, 8, 16
    yield "overdriven loudspeaker", through(np.tanh(10 * FAR) / 10), FAR, 8, 16


def hour() -> None:
    far = np.tile(FAR, 225)
    for ppm, delay in ((300, 0.03), (-300, 1.15)):
        mic = drifting(through(far, delay), ppm) + noise(len(far))
        canceller, stop = EchoCanceller(RATE, mode="linear"), len(far) - 2 * RATE
        out = canceller.process(mic[:stop], far[:stop])[canceller.latency_samples :]
        erle = erle_between(mic[: len(out)], out, RATE, 3540)
        print(
            f"{ppm} ppm, last minute: {erle:.1f} dB, measured {canceller.stats.drift_ppm:.1f} ppm"
        )

    def after_silence(rate: int, speakers: int) -> EchoCanceller:
        canceller = EchoCanceller(rate, mode="linear")
        canceller.process(FAR[:RATE], FAR[:RATE] * 0)
        canceller.process(*np.zeros((2, len(far)), np.float32))
        return canceller

    mic = through(FAR) + noise(len(FAR))
    for name, make in (
        ("new", partial(peers.ours, mode="linear")),
        ("after an hour of silence", after_silence),
    ):
        out, seconds, _ = peers.stream(make, RATE, mic, FAR)
        erle, cost = erle_between(mic, out, RATE, 0, 2), 1e6 * np.median(seconds)
        print(f"{name}: {erle:.1f} dB in the first 2 s, {cost:.0f} µs a block")


def main() -> None:
    if "--hour" in sys.argv:
        hour()
        return
    ours = {n: partial(peers.ours, algorithm=n, mode="linear") for n in SUBBAND_ALGORITHMS}
    cancellers, table = ours if "--algorithms" in sys.argv else peers.installed(), {}
    for name in ("microphone", "echocancel, denoise", "echocancel, low latency"):
        cancellers.pop(name, None)
    for condition, echo, reference, start, end in conditions():
        mic = echo + noise(len(echo))
        outs = {
            name: peers.stream(make, RATE, mic, reference).out for name, make in cancellers.items()
        }
        table[condition] = {
            name: erle_between(mic, out, RATE, start, end) for name, out in outs.items()
        }
    peers.print_markdown("condition", table, 1)


if __name__ == "__main__":
    main()

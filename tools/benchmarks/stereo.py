"""Two loudspeakers with an echo path each: settled ERLE in dB, and time beside mono.

    python -m tools.benchmarks.stereo [--rooms LEFT RIGHT] [--voices LEFT RIGHT] [--music FILE]

Rooms are impulse responses. Without options, the built-in speech and rooms serve.
"""

import argparse
from pathlib import Path

import numpy as np
from scipy.signal import oaconvolve

from echocancel import simulate
from echocancel.files.reading.reader import Recording
from echocancel.measuring.running import erle_between
from echocancel.samples import as_stereo

from . import peers

RATE, SECONDS, SETTLED = 16000, 24, 16


def heard(played: np.ndarray, rooms: list[np.ndarray]) -> np.ndarray:
    """30 ms late, over noise 44 dB down."""
    pairs = zip(as_stereo(played).T, rooms, strict=True)
    echo = sum(oaconvolve(np.pad(x, (RATE * 3 // 100, 0)), room)[: len(x)] for x, room in pairs)
    noise = np.random.default_rng(0).standard_normal(len(played))
    return simulate.at_level(echo, -26) + simulate.at_level(noise, -70)


def sounds(given: argparse.Namespace) -> dict[str, np.ndarray]:
    voices = [Recording(path).read(RATE) for path in given.voices] or [
        simulate.builtin_speech(name, RATE) for name in ("far", "near")
    ]
    left, right = (simulate.at_level(np.resize(v, SECONDS * RATE), -26) for v in voices)
    pan = 0.5 + 0.4 * np.sin(np.arange(len(left)) * np.pi / 2 / RATE)
    made = {
        "one voice in both": left,
        "a voice in each": np.column_stack([left, right]),
        "a voice that moves": np.column_stack([pan * left, (1 - pan) * left]),
    }
    if given.music:
        music = np.concatenate(list(Recording(given.music).at_most_stereo(RATE)))
        made["music"] = simulate.at_level(np.resize(as_stereo(music), (len(left), 2)), -26)
    return made


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    for name in ("--rooms", "--voices"):
        parser.add_argument(name, nargs=2, type=Path, default=[])
    parser.add_argument("--music", type=Path)
    given, cancellers = parser.parse_args(), peers.installed()
    rooms = [Recording(path).read(RATE) for path in given.rooms] or [
        simulate.builtin_room(RATE, 300, seed) for seed in (0, 2)
    ]
    for name in ("microphone", "echocancel, denoise", "echocancel, low latency"):
        del cancellers[name]
    erles, times = {}, {}
    for label, played in sounds(given).items():
        mic, erles[label], times[label] = heard(played, rooms), {}, {}
        for name, make in cancellers.items():
            runs = [peers.stream(make, RATE, mic, played) for _ in range(3)]
            erles[label][name] = erle_between(mic, runs[0].out, RATE, SETTLED)
            times[label][name] = 1e6 * min(run.seconds.mean() for run in runs)
    peers.print_markdown("ERLE, dB", erles, 1)
    peers.print_markdown("µs per 10 ms block", times, 0)
    mono, stereo = (times[label]["echocancel"] for label in list(times)[:2])
    print(f"True stereo takes {stereo / mono:.2f} times the time of mono")


if __name__ == "__main__":
    main()

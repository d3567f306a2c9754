"""Memory and time of `process`, `erle` and `debleed` for an hour at 48 kHz, against six minutes.

    python -m tools.benchmarks.length

Needs Linux or macOS, and 8 GB of temporary space.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import numpy as np
from scipy.signal import oaconvolve

from echocancel import simulate
from echocancel.files.writing.writer import writing

RATE, CLIP_SECONDS = 48000, 15
# A child inherits its parent's peak memory, so a small Python starts each command.
LAUNCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, capture_output=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def measure(*arguments: object) -> tuple[float, float]:
    """Seconds, and peak memory in MB."""
    command = [
        sys.executable,
        "-c",
        LAUNCHER,
        sys.executable,
        "-m",
        "echocancel",
        *map(str, arguments),
    ]
    started, peak = time.perf_counter(), int(subprocess.check_output(command))
    return time.perf_counter() - started, peak / (1e6 if os.uname().sysname == "Darwin" else 1e3)


def write(path: Path, clip: np.ndarray, minutes: int) -> None:
    with writing(path, RATE, 1, "PCM_16", 60 * minutes * RATE) as append:
        for _ in range(60 * minutes // CLIP_SECONDS):
            append(clip)


def three_hosts() -> list[np.ndarray]:
    """Their turns overlap by a second, and each is 18 dB down in the others' tracks."""
    frames = CLIP_SECONDS * RATE
    far, near = (simulate.builtin_speech(name, RATE) for name in ("far", "near"))
    turn = np.arange(frames) < frames // 3 + RATE
    voices = [
        np.roll(simulate.at_level(np.resize(voice, frames), -26) * turn, n * frames // 3)
        for n, voice in enumerate((far, near, far[::-1]))
    ]
    tracks = []
    for n, voice in enumerate(voices):
        track = voice + 1e-4 * np.random.default_rng(n).standard_normal(frames)
        for m in set(range(3)) - {n}:
            room = np.pad(simulate.builtin_room(RATE, 300, 3 * n + m), (RATE // 250, 0))
            track += oaconvolve(voices[m], room)[:frames] / 8
        tracks.append(track)
    return tracks


def main() -> None:
    speech = simulate.builtin_speech("far", RATE)[: CLIP_SECONDS * RATE]
    call = simulate.simulate(speech, RATE, simulate.builtin_room(RATE), delay_ms=50)
    results: dict[str, list[tuple[float, float]]] = defaultdict(list)
    with tempfile.TemporaryDirectory() as folder:
        mic, reference, out, plot = (Path(folder, n) for n in ("m.wav", "r.wav", "o.wav", "p.png"))
        tracks = [Path(folder, f"{name}.wav") for name in "abc"]
        commands = {
            "process": ("process", mic, reference, "-o", out),
            "erle": ("erle", mic, out),
            "erle --reference": ("erle", mic, out, "--reference", reference),
            "debleed": ("debleed", *tracks, "-o", Path(folder, "cleaned")),
        }
        for minutes in (6, 60):
            clips = call.mic, call.reference, *three_hosts()
            for path, clip in zip((mic, reference, *tracks), clips, strict=True):
                write(path, clip, minutes)
            for name, words in commands.items():
                results[name].append(measure(*words, "--plot", plot))
    for name, ((short_time, short_memory), (seconds, memory)) in results.items():
        print(
            f"{name}, an hour: {seconds:.0f} s and {memory:.0f} MB, which is "
            f"{seconds / short_time:.1f} and {memory / short_memory:.2f} times that of six minutes"
        )


if __name__ == "__main__":
    main()

"""Memory and time of `process` and `erle` for an hour at 48 kHz, against six minutes.

    python -m tools.benchmarks.length

Needs Linux or macOS, and 1.2 GB of temporary space.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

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


def main() -> None:
    speech = simulate.builtin_speech("far", RATE)[: CLIP_SECONDS * RATE]
    call, results = simulate.simulate(speech, RATE, simulate.builtin_room(RATE), delay_ms=50), {}
    with tempfile.TemporaryDirectory() as folder:
        mic, reference, out, plot = (Path(folder, n) for n in ("m.wav", "r.wav", "o.wav", "p.png"))
        for minutes in (6, 60):
            for path, audio in ((mic, call.mic), (reference, call.reference)):
                with writing(path, RATE, 1, "PCM_16", 60 * minutes * RATE) as write:
                    for _ in range(60 * minutes // CLIP_SECONDS):
                        write(audio)
            results["process", minutes] = measure(
                "process", mic, reference, "-o", out, "--plot", plot
            )
            results["erle", minutes] = measure("erle", mic, out, "--plot", plot)
    for command in ("process", "erle"):
        (short_time, short_memory), (seconds, memory) = results[command, 6], results[command, 60]
        print(
            f"{command}, an hour: {seconds:.0f} s and {memory:.0f} MB, which is "
            f"{seconds / short_time:.1f} and {memory / short_memory:.2f} times that of six minutes"
        )


if __name__ == "__main__":
    main()

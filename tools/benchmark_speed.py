"""Speed on one core, each figure as a ratio to a peer in the same run.

python tools/benchmark_speed.py
"""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import peers

from echocancel import simulate
from echocancel.filters import create

SAMPLES = Path(__file__).parents[1] / "samples"
BARE_SCRIPT = """
import numba, numpy as np, rocket_fft
@numba.njit(cache=True)
def spectrum(x):
    return np.fft.rfft(x)
spectrum(np.ones(320))
"""


def best_times(*jobs: Callable[[], object], repeats: int = 7) -> np.ndarray:
    """Taken in turns, so that a busy moment hits all alike."""

    def seconds(job: Callable[[], object]) -> float:
        started = time.perf_counter()
        job()
        return time.perf_counter() - started

    return np.min([[seconds(job) for job in jobs] for _ in range(repeats)], axis=0)


def blocks() -> None:
    available, table = peers.installed(), {}
    names = [name for name in ("echocancel", "AEC3", "Speex") if name in available]
    for rate in (16000, 48000):
        far, near = (simulate.builtin_speech(name, rate) for name in ("far", "near"))
        call = simulate.simulate(
            far, rate, simulate.builtin_room(rate), delay_ms=30, near=near, near_at=8
        )
        runs = [
            [peers.stream(available[n], rate, call.mic, call.reference)[1][:1600] for n in names]
            for _ in range(5)
        ]
        for label, measure in (
            ("mean", np.mean),
            ("99th percentile", partial(np.quantile, q=0.99)),
        ):
            values = 1e6 * np.median(measure(runs, axis=2), axis=0)
            table[f"{rate} Hz, {label}"] = dict(zip(names, values, strict=True))
    peers.print_markdown("µs per 10 ms block", table, 0)
    print(
        f"16 kHz runs {1e4 / table['16000 Hz, mean']['echocancel']:.0f} times faster than real time"
    )
    for label, row in table.items():
        if "AEC3" in row:
            print(f"{label}: {row['echocancel'] / row['AEC3']:.2f} of AEC3's time")


def full_band() -> None:
    import padasip

    x = np.random.default_rng(0).standard_normal(100_000)
    d, few = np.convolve(x, simulate.builtin_room(16000, 64))[: len(x)], 500
    rows = padasip.input_from_history(x[: few + 1023], 1024)
    ours, nlms, theirs = best_times(
        lambda: create("vss-apl", 1024, order=4).process(d, x),
        lambda: create("nlms", 1024).process(d, x),
        lambda: padasip.filters.FilterAP(1024, mu=1, order=4).run(d[:few], rows),
    ) / [len(x), len(x), few]
    print(
        f"Full-band VSS-APL, 1,024 taps, order 4: {1e9 * ours:.0f} ns a sample, {ours / nlms:.2f} "
        f"times our NLMS, and {theirs / ours:.0f} times faster than padasip's AP"
    )


def start_up() -> None:
    def python(*arguments: object) -> str:
        command = [sys.executable, *map(str, arguments)]
        return subprocess.run(command, capture_output=True, text=True, check=True).stderr

    imports = python("-X", "importtime", "-m", "echocancel", "--help")
    print("--help loads numba or scipy:", "numba" in imports or "scipy" in imports)
    with tempfile.TemporaryDirectory() as folder:
        (script := Path(folder, "bare.py")).write_text(BARE_SCRIPT)
        pair = SAMPLES / "farend_mic.wav", SAMPLES / "farend_lpb.wav"
        ours, bare = best_times(
            partial(python, "-m", "echocancel", "process", *pair, "-o", Path(folder, "out.wav")),
            partial(python, script),
        )
    print(f"A 10 s file, start to exit: {ours:.2f} s, {ours / bare:.2f} times a bare numba script")


if __name__ == "__main__":
    blocks()
    full_band()
    start_up()

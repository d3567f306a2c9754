"""Speed on one core, each figure as a ratio to a peer in the same run.

python -m tools.benchmarks.speed
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from echocancel import EchoCanceller, simulate
from echocancel.filters import create

from . import peers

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
            [
                peers.stream(available[n], rate, call.mic, call.reference).seconds[:1600]
                for n in names
            ]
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


def stats() -> None:
    call = simulate.simulate(simulate.builtin_speech("far", 16000), 16000, np.ones(1))
    mic, reference = (np.split(s[:160_000].astype("f4"), 1000) for s in (call.mic, call.reference))
    canceller = EchoCanceller(16000)
    block, reading = best_times(
        lambda: list(map(canceller.process, mic, reference)),
        lambda: [canceller.stats for _ in mic],
    )
    print(f"Reading stats takes {1e3 * reading:.1f} µs, {reading / block:.2f} of a block")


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
        pair = peers.SAMPLES / "farend_mic.wav", peers.SAMPLES / "farend_lpb.wav"
        ours, bare = best_times(
            partial(python, "-m", "echocancel", "process", *pair, "-o", Path(folder, "out.wav")),
            partial(python, script),
        )
    print(f"A 10 s file, start to exit: {ours:.2f} s, {ours / bare:.2f} times a bare numba script")


def compilation() -> None:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-c", "import echocancel; echocancel.EchoCanceller(16000)"]
        environment = {**os.environ, "NUMBA_CACHE_DIR": folder}
        start = partial(subprocess.run, command, env=environment, check=True)
        (cold,), (warm,) = best_times(start, repeats=1), best_times(start, repeats=3)
    print(f"The first start takes {cold:.1f} s, {cold / warm:.1f} times a later one's {warm:.2f} s")


if __name__ == "__main__":
    blocks()
    stats()
    compilation()
    full_band()
    start_up()

"""Speed on one core, each figure as a ratio to a peer in the same run.

python -m tools.benchmarks.speed

ECHOCANCEL_KERNELS=baseline times the library for x86 CPUs without AVX2.
"""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from echocancel import EchoCanceller, PairedCanceller, simulate
from echocancel.filters import create

from . import fft, peers

FIRST_BLOCK = """
import numpy, psutil, echocancel
canceller, block = echocancel.PairedCanceller(16000), numpy.ones(160, "f4")
canceller.push_reference(block)
canceller.process_mic(block)
print(psutil.Process().memory_info().rss)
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
        ended = call.reference * (np.arange(len(call.reference)) < 4 * rate)
        table[f"{rate} Hz, silent reference"] = {
            name: 1e6
            * np.median(
                [
                    peers.stream(available[name], rate, call.mic, ended).seconds[800:].mean()
                    for _ in range(5)
                ]
            )
            for name in names
        }
    peers.print_markdown("µs per 10 ms block", table, 0)
    print(
        f"16 kHz runs {1e4 / table['16000 Hz, mean']['echocancel']:.0f} times faster than real time"
    )
    for label, row in table.items():
        if "AEC3" in row:
            print(f"{label}: {row['echocancel'] / row['AEC3']:.2f} of AEC3's time")


def pairing() -> None:
    """The echo stops while 20 s of the reference wait, so that searches are wide."""
    for rate in (16000, 48000):
        far, near = (simulate.builtin_speech(name, rate) for name in ("far", "near"))
        far, room = np.resize(far, 40 * rate), simulate.builtin_room(rate)
        call = simulate.simulate(far, rate, room, delay_ms=50)
        mic = np.r_[call.mic[: 20 * rate], np.resize(near, 20 * rate)].astype("f4")
        times = np.min([_block_times(rate, mic, call.reference) for _ in range(3)], axis=0)
        blocks = [np.split(s[: 20 * rate].astype("f4"), 2000) for s in (mic, call.reference)]
        plain, paired = best_times(partial(_plain, rate, *blocks), partial(_paired, rate, *blocks))
        print(
            f"Paired, {rate} Hz: a block takes {paired / plain:.2f} times EchoCanceller's, and "
            f"the slowest {times.max() / np.median(times[100:1900]):.0f} times a settled one's"
        )


def _block_times(rate: int, mic: np.ndarray, reference: np.ndarray) -> list[float]:
    canceller, times = PairedCanceller(rate), []
    canceller.push_reference(reference)
    for block in mic.reshape(-1, rate // 100):
        started = time.perf_counter()
        canceller.process_mic(block)
        times.append(time.perf_counter() - started)
    return times


def _plain(rate: int, mic: list[np.ndarray], reference: list[np.ndarray]) -> None:
    canceller = EchoCanceller(rate)
    for block, played in zip(mic, reference, strict=True):
        canceller.process(block, played)


def _paired(rate: int, mic: list[np.ndarray], reference: list[np.ndarray]) -> None:
    canceller = PairedCanceller(rate)
    for block, played in zip(mic, reference, strict=True):
        canceller.push_reference(played)
        canceller.process_mic(block)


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


def transforms() -> None:
    for size in (320, 864, 960):
        ours, theirs = fft.seconds(size)
        print(
            f"A real FFT of {size}: {1e6 * ours:.2f} µs, {ours / theirs:.2f} of numpy's in a batch"
        )


def start_up() -> None:
    def python(*arguments: object) -> bytes:
        return subprocess.run(
            [sys.executable, *map(str, arguments)], capture_output=True, check=True
        ).stdout

    timed = FIRST_BLOCK.replace(" psutil,", "").rpartition("print")[0]
    with tempfile.TemporaryDirectory() as folder:
        pair = peers.SAMPLES / "farend_mic.wav", peers.SAMPLES / "farend_lpb.wav"
        bare, first, file = best_times(
            partial(python, "-c", "import numpy"),
            partial(python, "-c", timed),
            partial(python, "-m", "echocancel", "process", *pair, "-o", Path(folder, "out.wav")),
        )
    print(f"To the first block: {first:.2f} s, {first / bare:.1f} times `import numpy`,", end=" ")
    print(f"in {int(python('-c', FIRST_BLOCK)) / 1e6:.0f} MB")
    print(f"A 10 s file, start to exit: {file:.2f} s, {file / bare:.1f} times `import numpy`")


if __name__ == "__main__":
    blocks()
    pairing()
    stats()
    transforms()
    full_band()
    start_up()

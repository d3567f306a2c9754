"""How many calls one core can serve, and the memory of each.

    python -m tools.benchmarks.streams

The calls take turns, a block each, so that none finds its state in the CPU's nearest caches.
"""

import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import psutil

from echocancel import PairedCanceller, simulate

from . import peers

CALLS, SECONDS = 50, 40  # long enough for the kept reference to reach its full length
Serve = Callable[[np.ndarray, np.ndarray], object]


def paired(rate: int) -> Serve:
    canceller = PairedCanceller(rate)
    return lambda mic, played: (canceller.push_reference(played), canceller.process_mic(mic))


def conversation(rate: int) -> np.ndarray:
    """[block, mic or reference, sample]"""
    far, near = (simulate.builtin_speech(talker, rate) for talker in ("far", "near"))
    far, room = np.resize(far, SECONDS * rate), simulate.builtin_room(rate)
    call = simulate.simulate(far, rate, room, delay_ms=60, near=near[: 10 * rate], near_at=20)
    return np.stack([s.reshape(-1, rate // 100) for s in (call.mic, call.reference)], 1, dtype="f4")


def measure(name: str, rate: int, file: Path) -> tuple[float, float]:
    """Calls for one core, and MB for each."""
    make = paired if name == "PairedCanceller" else lambda r: peers.CANCELLERS[name](r).process
    blocks = np.load(file)
    make(rate)  # loads what all calls share
    before, calls = psutil.Process().memory_info().rss, [make(rate) for _ in range(CALLS)]
    started = time.perf_counter()
    for mic, reference in blocks:
        for serve in calls:
            serve(mic, reference)
    elapsed, grown = time.perf_counter() - started, psutil.Process().memory_info().rss - before
    return CALLS * SECONDS / elapsed, grown / CALLS / 1e6


def main() -> None:
    names = [name for name in peers.installed() if name in ("echocancel", "AEC3")]
    table: dict[str, dict[str, float]] = {name: {} for name in (*names, "PairedCanceller")}
    for rate in (16000, 48000):
        # Each runs in a new process that simulates nothing, so has no freed memory to hide in.
        with TemporaryDirectory() as folder:
            np.save(file := Path(folder, "call.npy"), conversation(rate))
            for name, row in table.items():
                with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
                    figures = fresh.submit(measure, name, rate, file).result()
                row[f"calls at {rate} Hz"], row[f"MB each at {rate} Hz"] = figures
    peers.print_markdown("one core", table, 1)


if __name__ == "__main__":
    main()

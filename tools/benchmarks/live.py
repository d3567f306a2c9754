"""Drops, memory and latency of a long live run at 48 kHz.

    python -m tools.virtual_room -- python -m tools.benchmarks.live [MINUTES]

Another Python thread is busy for the second half. It also runs on real devices.
"""

import sys
import threading
import time

import numpy as np
import psutil

from echocancel import EchoCanceller, LiveCanceller, simulate
from echocancel.live.backends.protocols import Input

RATE = 48000
LATENCY = EchoCanceller(RATE).latency_samples
LOOK_SECONDS = 0.001


def spin(stop: threading.Event) -> None:
    while not stop.is_set():
        sum(range(1000))


def microphone(live: LiveCanceller) -> Input:
    return live._control.keeper.rig.microphone


def watch(live: LiveCanceller, looks: np.ndarray, stop: threading.Event) -> None:
    """Notes, for each step in the count of captured frames, the last time before it."""
    ring, row = microphone(live).ring, 0
    while not stop.wait(LOOK_SECONDS) and row < len(looks) - 1:
        now, count = time.perf_counter(), ring.written
        row += count != looks[row, 0]
        looks[row] = count, now


def phase(name: str, live: LiveCanceller, seconds: float, frames_read: int) -> int:
    speech, stream = 0.5 * simulate.builtin_speech("far", RATE), microphone(live)
    read_at, memory, erle = np.ones(round(seconds * RATE / live.blocksize)), [], []
    looks, stop = np.full((round(seconds / LOOK_SECONDS / 2), 2), np.inf), threading.Event()
    looks[0] = -1, time.perf_counter()
    threading.Thread(target=watch, args=[live, looks, stop], daemon=True).start()
    for index in range(len(read_at)):
        if live.queued_seconds < 5:
            live.play(speech)
        live.read()
        read_at[index] = time.perf_counter()
        if index % 100 == 0:
            memory.append(psutil.Process().memory_info().rss / 1e6)
            erle.append(live.stats.erle_db)
    stop.set()
    # The mic frame that became the middle of each block, and the last look that did not see it.
    frames = frames_read + (np.arange(len(read_at)) + 0.5) * live.blocksize - LATENCY
    rows = np.searchsorted(looks[:, 0], frames * stream.ring.samplerate / RATE) - 1
    added = 1000 * (read_at - looks[rows, 1])[rows > 0]
    print(
        f"{name}: {live.dropped_frames} dropped frames, {live.glitches} glitches, "
        f"ERLE {np.median(erle):.0f} dB, CPU {live.cpu_load:.1%}, "
        f"memory {max(memory[: len(memory) // 4]):.0f} then {max(memory):.0f} MB\n"
        f"  microphone to read(): the device's {1000 * stream.latency:.0f} ms, plus at most "
        f"{added.mean():.0f} ms (mean), {np.quantile(added, 0.99):.0f} ms (99th percentile)"
    )
    return frames_read + len(read_at) * live.blocksize


def main() -> None:
    seconds, stop = 30 * float(sys.argv[1]) if sys.argv[1:] else 300, threading.Event()
    with LiveCanceller(RATE) as live:
        frames_read = phase("idle", live, seconds, 0)
        threading.Thread(target=spin, args=[stop], daemon=True).start()
        phase("busy", live, seconds, frames_read)
        stop.set()


if __name__ == "__main__":
    main()

"""Drops, memory and latency of a long live run at 48 kHz.

    python tools/virtual_room.py -- python tools/benchmark_live.py [MINUTES]

Another Python thread is busy for the second half. It also runs on real devices.
"""

import sys
import threading

import numpy as np
import psutil

from echocancel import EchoCanceller, LiveCanceller, simulate
from echocancel.live.canceller import DEVICE_BLOCK_SECONDS

RATE = 48000
LATENCY_SECONDS = EchoCanceller(RATE).latency_samples / RATE


def spin(stop: threading.Event) -> None:
    while not stop.is_set():
        sum(range(1000))


def phase(name: str, live: LiveCanceller, seconds: float, frames_read: int) -> int:
    speech, stream = 0.5 * simulate.builtin_speech("far", RATE), live._streams[0]
    backlog, memory, erle = np.ones(round(seconds * RATE / live.blocksize)), [], []
    for index in range(len(backlog)):
        if live.queued_seconds < 5:
            live.play(speech)
        frames_read += len(live.read())
        backlog[index] = stream.rings.count("captured") / stream.samplerate - frames_read / RATE
        if index % 100 == 0:
            memory.append(psutil.Process().memory_info().rss / 1e6)
            erle.append(live.stats.erle_db)
    # The backlog shows only whole device blocks, so one is added to make this an upper bound.
    added = 1000 * (backlog + DEVICE_BLOCK_SECONDS + LATENCY_SECONDS)
    print(
        f"{name}: {live.dropped_frames} dropped frames, {live.glitches} glitches, "
        f"ERLE {np.median(erle):.0f} dB, CPU {live.cpu_load:.1%}, "
        f"memory {max(memory[: len(memory) // 4]):.0f} then {max(memory):.0f} MB\n"
        f"  microphone to read(): the device's {1000 * stream.latency:.0f} ms, plus at most "
        f"{np.median(added):.0f} ms (median), {np.quantile(added, 0.99):.0f} ms (99th percentile)"
    )
    return frames_read


def main() -> None:
    seconds, stop = 30 * float(sys.argv[1]) if sys.argv[1:] else 300, threading.Event()
    with LiveCanceller(RATE) as live:
        frames_read = phase("idle", live, seconds, 0)
        threading.Thread(target=spin, args=[stop], daemon=True).start()
        phase("busy", live, seconds, frames_read)
        stop.set()


if __name__ == "__main__":
    main()

"""The time from the microphone to the virtual microphone, and the echo that an app hears on it.

    python -m tools.benchmarks.virtual_mic

It runs in the virtual room, where a recorder listens to each of the two.
"""

import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import soundfile
from scipy.signal import correlate

from echocancel import simulate

from ..sound_servers import KINDS
from ..virtual_room import RATE, virtual_room
from . import peers

SECONDS, TALK_AT = 24, 16
COMMAND = "live", "--reference-device", "system", "--virtual-mic", "--json"


def measure(kind: str, latency_ms: int, folder: Path) -> dict[str, float]:
    far = np.resize(simulate.builtin_speech("far", RATE), (TALK_AT - 1) * RATE)
    soundfile.write(folder / "far.wav", np.column_stack([far, far[::-1]]), RATE)
    with virtual_room(kind) as room:
        server, ours = room.server, (sys.executable, "-m", "echocancel", *COMMAND)
        live = server.start(*ours, f"--latency-ms={latency_ms}", stdout=subprocess.DEVNULL)
        while "\techocancel\t" not in server.pactl("list", "short", "sources"):
            if live.poll() is not None:
                sys.exit(f"`echocancel {' '.join(COMMAND)}` fails under {kind}.")
            time.sleep(0.1)
        form = "--raw", "--format=float32le", f"--rate={RATE}", "--channels=1", "--latency-msec=10"
        sources = "microphone.monitor", "echocancel"
        recorders = [server.start("parec", "-d", s, *form, stdout=subprocess.PIPE) for s in sources]
        server.start("paplay", str(folder / "far.wav"))
        room.voice = np.pad(simulate.builtin_speech("near", RATE) / 2, (TALK_AT * RATE, 0))
        with ThreadPoolExecutor() as pool:
            (mic, mic_start), (out, out_start) = pool.map(record, recorders)
    talk = slice((TALK_AT + 2) * RATE, (TALK_AT + 4) * RATE)
    lag = correlate(out, mic[talk], "valid").argmax() - talk.start
    return {
        "delay, ms": 1000 * (lag / RATE + out_start - mic_start),
        "ERLE, dB": peers.erle_db(mic, out, RATE, TALK_AT / 2, TALK_AT - 2),
    }


def record(recorder: subprocess.Popen[bytes]) -> tuple[np.ndarray, float]:
    """The sound, and when its first sample would have come, going by the promptest late block."""
    blocks, starts = [], []
    for count in range(1, 100 * SECONDS):
        blocks.append(recorder.stdout.read(4 * RATE // 100))
        starts.append(time.monotonic() - count / 100)
    return np.frombuffer(b"".join(blocks), "f4"), min(starts[100 * (TALK_AT + 2) :])


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        cases = [(kind, latency_ms) for kind in KINDS for latency_ms in (60, 20)]
        table = {f"{k}, --latency-ms {ms}": measure(k, ms, Path(folder)) for k, ms in cases}
    peers.print_markdown("server", table, 0)


if __name__ == "__main__":
    main()

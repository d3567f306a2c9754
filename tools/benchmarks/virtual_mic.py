"""The time from the microphone to a virtual one, beside each sound server's own echo canceller.

    python -m tools.benchmarks.virtual_mic
    python -m tools.benchmarks.virtual_mic steady [MINUTES]

It runs in the virtual room, where a recorder listens to each of the two. `steady` counts the breaks
in a held note, beside a busy core.
"""

import signal
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import psutil
import soundfile
from scipy.signal import butter, correlate, sosfilt

from echocancel import simulate
from echocancel.measuring.running import erle_between

from ..sound_servers import KINDS
from ..virtual_room import RATE, Room, virtual_room
from . import peers

IDLE, TALK_AT, STALL_AT, END = 4, 13, 17, 23  # seconds. The far end plays from IDLE on
STALL_SECONDS, RECOVERY_SECONDS = 0.25, 3
VIRTUAL = "--reference-device", "system", "--virtual-mic"
CASES = {  # the arguments of `echocancel live`, and the source that carries its result
    "--virtual-mic": (VIRTUAL, "echocancel"),
    "--virtual-mic --low-latency": ((*VIRTUAL, "--low-latency"), "echocancel"),
    "--send-device": (
        ("--reference-device", "speaker.monitor", "--send-device", "cable"),
        "cable.monitor",
    ),
    "module-echo-cancel": ((), "theirs"),
}
FORM = "--raw", "--format=float32le", f"--rate={RATE}", "--channels=1", "--latency-msec=10"


def start(room: Room, case: str) -> subprocess.Popen[bytes] | None:
    (arguments, source), server, live = CASES[case], room.server, None
    if arguments:
        live = server.start(
            sys.executable, "-m", "echocancel", "live", *arguments, stdout=subprocess.DEVNULL
        )
    else:
        masters = "source_master=microphone.monitor", "sink_master=speaker"
        server.pactl("load-module", case, f"source_name={source}", "sink_name=their_sink", *masters)
    time.sleep(1.5)
    if f"\t{source}\t" not in server.pactl("list", "short", "sources") or (
        live and live.poll() is not None
    ):
        sys.exit(f"{case} has failed.")
    return live


def record(room: Room, source: str, seconds: int) -> tuple[np.ndarray, np.ndarray]:
    """The sound, and when each second's first sample came, going by its promptest block."""
    recorder = room.server.start("parec", "-d", source, *FORM, stdout=subprocess.PIPE)
    data, times = bytearray(), np.full(seconds + 1, np.inf)
    while len(data) < 4 * RATE * seconds:
        data += recorder.stdout.read1(4 * RATE)
        whole, part = divmod(len(data) // 4, RATE)
        times[whole] = min(times[whole], time.monotonic() - part / RATE)
    return np.frombuffer(data, "f4", RATE * seconds), times


def measure(kind: str, case: str, far: Path) -> dict[str, float]:
    with virtual_room(kind) as room, ThreadPoolExecutor() as pool:
        live, row = start(room, case), {}
        recordings = [
            pool.submit(record, room, s, END) for s in ("microphone.monitor", CASES[case][1])
        ]
        room.voice = np.pad(simulate.builtin_speech("near", RATE) / 2, (TALK_AT * RATE, 0))
        if live:
            load = psutil.Process(live.pid).cpu_percent(IDLE)
            room.server.start("paplay", str(far))
            time.sleep(STALL_AT - IDLE)
            live.send_signal(signal.SIGSTOP)
            time.sleep(STALL_SECONDS)
            live.send_signal(signal.SIGCONT)
        (mic, mic_times), (out, out_times) = (recording.result() for recording in recordings)

    def delay_ms(first: int, last: int) -> float:
        delays = []
        for second in range(first, last):
            heard, said = (
                out[second * RATE :][:RATE],
                mic[(second - 2) * RATE :][: 5 * RATE].astype(float),
            )
            energy = correlate(said**2, np.ones(RATE), "valid").clip(0) + 1e-9
            whole, part = divmod((correlate(said, heard, "valid") / np.sqrt(energy)).argmax(), RATE)
            delays.append(out_times[second] - mic_times[second - 2 + whole] - part / RATE)
        return 1000 * float(np.median(delays))

    row["delay, ms"] = delay_ms(TALK_AT + 1, STALL_AT)
    if live:
        row["after a stall"] = delay_ms(STALL_AT + RECOVERY_SECONDS, END - 1)
        row["ERLE, dB"], row["idle, % of a core"] = erle_between(mic, out, RATE, 8, 12), load
    return row


def steady(kind: str, seconds: int) -> dict[str, float]:
    with virtual_room(kind) as room:
        start(room, "--virtual-mic")
        room.server.start(sys.executable, "-c", "while True: pass")
        room.voice = 0.3 * np.sin(np.arange((seconds + 5) * RATE) * (2 * np.pi * 211 / RATE))
        with ThreadPoolExecutor() as pool:
            sounds = pool.map(
                record, [room] * 2, ["microphone.monitor", "echocancel"], [seconds] * 2
            )
    above = butter(4, 2000, "high", fs=RATE, output="sos")
    clicks = (
        np.abs(sosfilt(above, sound)[2 * RATE :]).reshape(-1, RATE // 10).max(axis=1)
        for sound, _ in sounds
    )
    return dict(
        zip(("in the mic", "in ours"), (np.sum(sizes > 0.003) for sizes in clicks), strict=True)
    )


def main() -> None:
    if sys.argv[1:2] == ["steady"]:
        seconds = round(60 * float((*sys.argv, 10)[2]))
        with ThreadPoolExecutor() as pool:
            rows = pool.map(steady, KINDS, [seconds] * len(KINDS))
        peers.print_markdown(f"breaks in {seconds} s", dict(zip(KINDS, rows, strict=True)), 0)
        return
    with tempfile.TemporaryDirectory() as folder:
        far = simulate.builtin_speech("far", RATE)[: (TALK_AT - IDLE - 1) * RATE]
        soundfile.write(file := Path(folder, "far.wav"), np.column_stack([far, far[::-1]]), RATE)
        table = {f"{kind}, {case}": measure(kind, case, file) for kind in KINDS for case in CASES}
    peers.print_markdown("server", table, 1)


if __name__ == "__main__":
    main()

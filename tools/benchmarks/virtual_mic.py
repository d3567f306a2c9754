"""The time from the microphone to a virtual one, beside each sound server's own echo canceller.

    python -m tools.benchmarks.virtual_mic
    python -m tools.benchmarks.virtual_mic steady [MINUTES]

It runs in the virtual room, where a recorder listens to each of the two. The servers are the
system's, and the newer PipeWires of `tools.pipewires`. `steady` counts the breaks in a held note,
beside a busy core.
"""

import os
import signal
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from unittest.mock import patch

import numpy as np
import psutil
import soundfile
from scipy.signal import butter, correlate, sosfilt

from echocancel import simulate
from echocancel.measuring.running import erle_between

from .. import pipewires
from ..sound_servers import KINDS
from ..virtual_room import RATE, Room, virtual_room
from . import peers

IDLE, TALK_AT, STALL_AT, END = 4, 13, 17, 23  # seconds. The far end plays from IDLE on
STALL_SECONDS, RECOVERY_SECONDS = 0.25, 3
VIRTUAL = "--reference-device", "system", "--virtual-mic"
SEND = "--reference-device", "speaker.monitor", "--send-device", "cable"
STOCK = "module-echo-cancel"
CASES = {  # The arguments of `echocancel live`, or else the plugin's.
    "--virtual-mic": VIRTUAL,
    "--virtual-mic --low-latency": (*VIRTUAL, "--low-latency"),
    "--send-device": SEND,
    "plugin": (),
    "plugin --low-latency": ("--low-latency",),
    STOCK: (),
}
ON_EVERY_VERSION = "--virtual-mic", "plugin", STOCK
STEADY = ("pulseaudio", "--virtual-mic"), ("pipewire", "--virtual-mic"), ("pipewire", "plugin")
FORM = "--raw", "--format=float32le", f"--rate={RATE}", "--channels=1", "--latency-msec=10"
PLUGIN = """
import os, sys
from echocancel.live.service import plugin
from echocancel.options import Options
os.environ["XDG_DATA_HOME"] = os.environ["XDG_RUNTIME_DIR"]
host = plugin.install(Options(low_latency="--low-latency" in sys.argv), None)
os.execve(host.command[0], host.command, os.environ | host.environment)
"""


def source_of(case: str) -> str:
    return {"--send-device": "cable.monitor", STOCK: "theirs"}.get(case, "echocancel")


def start(room: Room, case: str) -> subprocess.Popen[bytes] | None:
    server, source, process = room.server, source_of(case), None
    if case == STOCK:
        masters = "source_master=microphone.monitor", "sink_master=speaker"
        server.pactl("load-module", case, f"source_name={source}", "sink_name=their_sink", *masters)
    else:
        program = ("-c", PLUGIN) if case.startswith("plugin") else ("-m", "echocancel", "live")
        process = server.start(sys.executable, *program, *CASES[case], stdout=subprocess.DEVNULL)
    time.sleep(2)
    ended = process and process.poll() is not None
    if ended or f"\t{source}\t" not in server.pactl("list", "short", "sources"):
        sys.exit(f"{case} has failed.")
    return process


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
            pool.submit(record, room, s, END) for s in ("microphone.monitor", source_of(case))
        ]
        room.voice = np.pad(simulate.builtin_speech("near", RATE) / 2, (TALK_AT * RATE, 0))
        if live:
            load = psutil.Process(live.pid).cpu_percent(IDLE)
            room.server.start("paplay", str(far))
            time.sleep(STALL_AT - IDLE)
            megabytes = psutil.Process(live.pid).memory_info().rss / 1e6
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
        row["MB"] = megabytes
    return row


def steady(kind: str, case: str, seconds: int) -> dict[str, float]:
    with virtual_room(kind) as room:
        start(room, case)
        room.voice = held_note(seconds + 5)
        with ThreadPoolExecutor() as pool:
            sounds = pool.map(
                record, [room] * 2, ["microphone.monitor", "echocancel"], [seconds] * 2
            )
    mic, ours = (breaks(sound[2 * RATE :]) for sound, _ in sounds)
    return {"in the mic": mic, "in ours": ours}


def held_note(seconds: int) -> np.ndarray:
    return 0.3 * np.sin(np.arange(seconds * RATE) * (2 * np.pi * 211 / RATE))


def clicks(note: np.ndarray) -> np.ndarray:
    """For each tenth of a second, whether it holds one. A gap starts and ends with a click."""
    return _peaks(sosfilt(butter(4, 2000, "high", fs=RATE, output="sos"), note)) > 0.003


def breaks(note: np.ndarray) -> int:
    """The tenths of a second that hold a click, or in which the note has fallen by 10 dB."""
    return int(np.sum(clicks(note) | (_peaks(note) < 0.1)))


def _peaks(sound: np.ndarray) -> np.ndarray:
    return np.abs(sound).reshape(-1, RATE // 10)[1:].max(axis=1)


def main() -> None:
    if sys.argv[1:2] == ["steady"]:
        seconds = round(60 * float((*sys.argv, 10)[2]))
        with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as busy:
            try:
                with ThreadPoolExecutor() as pool:
                    runs = {", ".join(each): pool.submit(steady, *each, seconds) for each in STEADY}
            finally:
                busy.kill()
        table = {name: run.result() for name, run in runs.items()}
        peers.print_markdown(f"breaks in {seconds} s", table, 0)
        return
    with tempfile.TemporaryDirectory() as folder:
        far = simulate.builtin_speech("far", RATE)[: (TALK_AT - IDLE - 1) * RATE]
        soundfile.write(file := Path(folder, "far.wav"), np.column_stack([far, far[::-1]]), RATE)
        table = {
            f"{kind}, {case}": measure(kind, case, file)
            for kind in KINDS
            for case in CASES
            if kind == "pipewire" or not case.startswith("plugin")
        }
        for version in pipewires.SUITES:
            with patch.dict(os.environ, PATH=pipewires.search_path(version)):
                for case in ON_EVERY_VERSION:
                    table[f"pipewire {version}, {case}"] = measure("pipewire", case, file)
    peers.print_markdown("server", table, 1)


if __name__ == "__main__":
    main()

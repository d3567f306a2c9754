"""A loudspeaker, a room and a microphone for a Linux machine with no sound card.

    python tools/virtual_room.py [--talk-at SECONDS] -- echocancel live

A private PulseAudio server offers null sinks. What is played on `speaker` passes through the
built-in room and comes back on the default input. `speaker.monitor` is the playback alone, and
`cable` is a spare sink. Needs pulseaudio, pulseaudio-utils, libasound2-plugins and libportaudio2.
"""

import argparse
import contextlib
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import IO

import numpy as np
from scipy.signal import fftconvolve

from echocancel import simulate

RATE, BLOCK = 48000, 960
# The microphone's sound waits in the server, so that a stall does not shift the room's delay.
CUSHION = ["--latency-msec=350", "--process-time-msec=10"]
RAW = ["--raw", "--format=float32le", f"--rate={RATE}", "--channels=1", "--latency-msec=20"]
RESPONSE = 0.5 * simulate.builtin_room(RATE, 250)


@dataclass
class Room:
    environment: dict[str, str]  # for programs that are to use it
    server: subprocess.Popen[bytes]
    voice: np.ndarray = field(default_factory=lambda: np.zeros(0))  # still to be said in the room
    arrivals: list[float] = field(default_factory=list)  # of each block that was played

    @property
    def longest_wait(self) -> float:
        """Seconds between two blocks. Far more than a block's length means the machine stalled."""
        return float(np.diff(self.arrivals[RATE // BLOCK :]).max(initial=0))

    def carry_sound(self, played: IO[bytes], heard: IO[bytes]) -> None:
        rng, ringing = np.random.default_rng(0), np.zeros(len(RESPONSE) - 1)
        with contextlib.suppress(BrokenPipeError), played, heard:
            while len(raw := played.read(4 * BLOCK)) == 4 * BLOCK:
                self.arrivals.append(time.monotonic())
                sound = fftconvolve(np.frombuffer(raw, np.float32), RESPONSE)
                sound[: len(ringing)] += ringing
                block, ringing = sound[:BLOCK] + 1e-4 * rng.standard_normal(BLOCK), sound[BLOCK:]
                if len(voice := self.voice):
                    block[: len(voice)] += voice[:BLOCK]
                    self.voice = voice[BLOCK:]
                heard.write(block.astype(np.float32).tobytes())
                heard.flush()


@contextlib.contextmanager
def virtual_room() -> Iterator[Room]:
    with tempfile.TemporaryDirectory() as home, contextlib.ExitStack() as stack:
        environment = {**os.environ, "PULSE_SERVER": f"unix:{home}/native"}

        def start(*command: str, env: dict[str, str] = environment, **pipes: int):
            process = subprocess.Popen(command, env=env, stderr=subprocess.DEVNULL, **pipes)
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        modules = [f"module-native-protocol-unix socket={home}/native auth-anonymous=1"] + [
            f"module-null-sink sink_name={name} rate={RATE} channels=1 format=float32le norewinds=1"
            for name in ("speaker", "microphone", "cable")
        ]
        server = start(
            *("pulseaudio", "-n", "--daemonize=no", "--exit-idle-time=-1", "--use-pid-file=no"),
            *(f"--load={module}" for module in modules),
            env={**environment, "HOME": home, "XDG_RUNTIME_DIR": home},
        )
        for _ in range(200):
            if not start("pactl", "set-default-source", "microphone.monitor").wait():
                break
            time.sleep(0.05)
        subprocess.run(["pactl", "set-default-sink", "speaker"], env=environment, check=True)
        played = start("parec", "-d", "speaker.monitor", *RAW, stdout=subprocess.PIPE)
        heard = start("pacat", "-d", "microphone", *RAW, *CUSHION, stdin=subprocess.PIPE)
        room = Room(environment, server)
        threading.Thread(
            target=room.carry_sound, args=(played.stdout, heard.stdin), daemon=True
        ).start()
        yield room


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--talk-at", type=float, help="when the built-in near talker starts")
    parser.add_argument("command", nargs="+")
    arguments = parser.parse_args()
    with virtual_room() as room:
        if arguments.talk_at is not None:
            voice = 0.5 * simulate.builtin_speech("near", RATE)
            room.voice = np.pad(voice, (round(arguments.talk_at * RATE), 0))
        return subprocess.run(arguments.command, env=room.environment, check=False).returncode


if __name__ == "__main__":
    sys.exit(main())

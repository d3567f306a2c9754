"""A loudspeaker, a room and a microphone for a Linux machine with no sound card.

    python -m tools.virtual_room [--server pipewire] [--talk-at SECONDS] -- echocancel live

A private sound server offers null sinks. The two channels of `speaker` pass through the built-in
room, and come back on the default input. `speaker.monitor` is the playback alone, and `cable` is a
spare sink. .ci/run names the packages that it needs.
"""

import argparse
import contextlib
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import IO

import numpy as np
from scipy.signal import fftconvolve

from echocancel import simulate

from . import sound_servers

RATE, BLOCK = 48000, 960
# The microphone's sound waits in the server, so that a stall does not shift the room's delay.
CUSHION = ["--latency-msec=350", "--process-time-msec=10"]
RAW = ["--raw", "--format=float32le", f"--rate={RATE}", "--channels=1", "--latency-msec=20"]
RESPONSE = 0.35 * np.column_stack([simulate.builtin_room(RATE, 250, seed) for seed in (0, 1)])


@dataclass
class Room:
    server: sound_servers.Server
    voice: np.ndarray = field(default_factory=lambda: np.zeros(0))  # still to be said in the room
    arrivals: list[float] = field(default_factory=list)  # of each block that was played

    @property
    def environment(self) -> dict[str, str]:
        return self.server.environment

    def longest_wait(self, start: float, stop: float) -> float:
        """Seconds between two blocks, at some time from `start` to `stop` on the monotonic clock.

        Far more than a block's length means that the machine stalled.
        """
        times = np.array(self.arrivals[RATE // BLOCK :])
        return float(np.diff(times)[(times[1:] > start) & (times[:-1] < stop)].max(initial=0))

    def carry_sound(self, played: IO[bytes], heard: IO[bytes]) -> None:
        rng, ringing = np.random.default_rng(0), np.zeros(len(RESPONSE) - 1)
        with contextlib.suppress(BrokenPipeError), played, heard:
            while len(raw := played.read(8 * BLOCK)) == 8 * BLOCK:
                self.arrivals.append(time.monotonic())
                stereo = np.frombuffer(raw, np.float32).reshape(-1, 2)
                sound = fftconvolve(stereo, RESPONSE, axes=0).sum(axis=1)
                sound[: len(ringing)] += ringing
                block, ringing = sound[:BLOCK] + 1e-4 * rng.standard_normal(BLOCK), sound[BLOCK:]
                if len(voice := self.voice):
                    block[: len(voice)] += voice[:BLOCK]
                    self.voice = voice[BLOCK:]
                heard.write(block.astype(np.float32).tobytes())
                heard.flush()


@contextlib.contextmanager
def virtual_room(kind: str = "pulseaudio") -> Iterator[Room]:
    with sound_servers.running(kind) as server:
        for name, channels in ("speaker", 2), ("microphone", 1), ("cable", 1):
            server.add_sink(name, f"rate={RATE}", f"channels={channels}", "format=float32le")
        server.set_default("source", "microphone.monitor")
        server.set_default("sink", "speaker")
        pipe = subprocess.PIPE
        # PipeWire would otherwise move this recording to whichever output becomes the default.
        stereo = "--channels=2", "--property=node.dont-reconnect=true"
        played = server.start("parec", "-d", "speaker.monitor", *RAW, *stereo, stdout=pipe)
        heard = server.start("pacat", "-d", "microphone", *RAW, *CUSHION, stdin=pipe)
        room = Room(server)
        threading.Thread(
            target=room.carry_sound, args=(played.stdout, heard.stdin), daemon=True
        ).start()
        yield room


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--server", choices=sound_servers.KINDS, default="pulseaudio")
    parser.add_argument("--talk-at", type=float, help="when the built-in near talker starts")
    parser.add_argument("command", nargs="+")
    arguments = parser.parse_args()
    with virtual_room(arguments.server) as room:
        if arguments.talk_at is not None:
            voice = 0.5 * simulate.builtin_speech("near", RATE)
            room.voice = np.pad(voice, (round(arguments.talk_at * RATE), 0))
        return subprocess.run(arguments.command, env=room.environment, check=False).returncode


if __name__ == "__main__":
    sys.exit(main())

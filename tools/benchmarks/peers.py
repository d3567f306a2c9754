"""The cancellers under comparison, each behind `process(mic, reference)` and `latency_samples`.

The peers come with `pip install ".[peers]"` and, for Speex, the system's libspeexdsp.
"""

import ctypes
import ctypes.util
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from echocancel import EchoCanceller
from echocancel.samples import padded

SAMPLES = Path(__file__).parents[2] / "samples"


class Untouched:
    latency_samples = 0

    def __init__(self, rate: int, speakers: int = 1) -> None:
        pass

    def process(self, mic: np.ndarray, reference: np.ndarray) -> np.ndarray:
        return mic


class Aec3:
    """WebRTC's AEC3 with its defaults, without noise suppression or gain control."""

    def __init__(self, rate: int, speakers: int = 1) -> None:
        from pywebrtc_audio import AudioProcessor

        self.process = both = AudioProcessor(rate, speakers, echo_cancellation=True).process
        if speakers > 1:  # this build wants as many channels of the mic
            self.process = lambda mic, played: both(mic.repeat(2), played.ravel())[::2]
        self.latency_samples = {16000: 128, 48000: 430}[rate]  # measured


class LiveKit:
    """The build of AEC3 that LiveKit's voice agents use."""

    def __init__(self, rate: int, speakers: int = 1) -> None:
        from livekit import rtc

        self._frame = lambda a: rtc.AudioFrame(_int16(a).tobytes(), rate, a.size // len(a), len(a))
        self._module = rtc.AudioProcessingModule(echo_cancellation=True, high_pass_filter=True)
        self.latency_samples = round(0.008 * rate)

    def process(self, mic: np.ndarray, reference: np.ndarray) -> np.ndarray:
        frame = self._frame(mic)
        self._module.process_reverse_stream(self._frame(reference))
        self._module.set_stream_delay_ms(0)
        self._module.process_stream(frame)
        return np.frombuffer(frame.data, np.int16) / np.float32(32767)


class Speex:
    """SpeexDSP with a 250 ms tail and, if asked, its suppressor, which also removes noise."""

    SET_RATE = SET_ECHO_STATE = 24

    def __init__(self, rate: int, speakers: int = 1, *, suppress: bool) -> None:
        pointer, block = ctypes.c_void_p, rate // 100
        self._lib = lib = ctypes.CDLL(ctypes.util.find_library("speexdsp") or "libspeexdsp.so.1")
        lib.speex_echo_state_init_mc.restype = lib.speex_preprocess_state_init.restype = pointer
        lib.speex_echo_cancellation.argtypes = [pointer] * 4
        lib.speex_preprocess_run.argtypes = [pointer] * 2
        self._echo = pointer(lib.speex_echo_state_init_mc(block, rate // 4, 1, speakers))
        self._suppressor = None
        lib.speex_echo_ctl(self._echo, self.SET_RATE, ctypes.byref(ctypes.c_int(rate)))
        if suppress:
            self._suppressor = pointer(lib.speex_preprocess_state_init(block, rate))
            lib.speex_preprocess_ctl(self._suppressor, self.SET_ECHO_STATE, self._echo)
        self.latency_samples = block if suppress else 0

    def process(self, mic: np.ndarray, reference: np.ndarray) -> np.ndarray:
        blocks = _int16(mic), _int16(reference), np.empty(len(mic), np.int16)
        self._lib.speex_echo_cancellation(self._echo, *(block.ctypes.data for block in blocks))
        if self._suppressor:
            self._lib.speex_preprocess_run(self._suppressor, blocks[2].ctypes.data)
        return blocks[2] / np.float32(32767)


def _int16(block: np.ndarray) -> np.ndarray:
    return (block.clip(-1, 1) * 32767).astype(np.int16)


def ours(rate: int, speakers: int = 1, **options: Any) -> EchoCanceller:
    return EchoCanceller(rate, **options)


Make = Callable[..., Any]  # from a rate and a number of loudspeakers
CANCELLERS: dict[str, Make] = {
    "microphone": Untouched,
    "Speex, filter only": partial(Speex, suppress=False),
    "echocancel, linear": partial(ours, mode="linear"),
    "Speex": partial(Speex, suppress=True),
    "AEC3": Aec3,
    "AEC3, LiveKit": LiveKit,
    "echocancel": ours,
    "echocancel, denoise": partial(ours, denoise=True),
    "echocancel, low latency": partial(ours, low_latency=True),
}


def installed() -> dict[str, Make]:
    found = {}
    for name, make in CANCELLERS.items():
        try:
            make(16000)
            found[name] = make
        except (ImportError, OSError) as error:
            print(f"Leaving out {name}: {error}. See tools/benchmarks/peers.py.", file=sys.stderr)
    return found


class Run(NamedTuple):
    out: np.ndarray  # aligned with the mic
    seconds: np.ndarray  # that each block took
    flags: np.ndarray  # `near_active` after each block; empty for a peer


def stream(make: Make, rate: int, mic: np.ndarray, reference: np.ndarray) -> Run:
    """Feed a new canceller."""
    return feed(make(rate, reference.size // len(reference)), rate, mic, reference)


def feed(canceller: Any, rate: int, mic: np.ndarray, reference: np.ndarray) -> Run:
    """In 10 ms blocks."""
    size = rate // 100
    latency, out, seconds, flags = canceller.latency_samples, [], [], []
    count = -(-(len(mic) + latency) // size)
    signals = (np.split(padded(s, count * size).astype("f4", "C"), count) for s in (mic, reference))
    for blocks in zip(*signals, strict=True):
        started = time.perf_counter()
        cleaned = canceller.process(*blocks)
        seconds.append(time.perf_counter() - started)
        out.append(np.array(cleaned))
        if isinstance(canceller, EchoCanceller):
            flags.append(canceller.stats.near_active)
    aligned = np.concatenate(out)[latency : latency + len(mic)].astype(float)
    return Run(aligned, np.array(seconds), np.array(flags))


def print_markdown(corner: str, table: dict[str, dict[str, float]], digits: int = 2) -> None:
    columns = list(dict.fromkeys(column for row in table.values() for column in row))
    print("|", " | ".join([corner, *columns]), "|\n|" + " --- |" * (len(columns) + 1))
    for name, row in table.items():
        print(
            "|",
            " | ".join([name, *(f"{row[c]:.{digits}f}" if c in row else "" for c in columns)]),
            "|",
        )
    print()

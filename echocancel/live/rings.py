"""The ring buffers between PortAudio and Python, and the callback that copies to and from them.

The callback is compiled to a C function. One written in Python has to wait for the GIL, and then
loses audio whenever another thread is busy. Each counter has one writer, so nothing is locked.
"""

import functools
import threading
from typing import Any

import numpy as np
from numba import carray, types
from numba.extending import intrinsic

from ..compiled.jit import c_function
from ..limits import MAX_SAMPLE
from ..samples import Audio

CAPACITY = 2**19  # frames: 2.7 s at the highest rate

_LAYOUT = np.dtype(
    [
        ("input_channels", "i8"),
        ("mixed_channels", "i8"),  # how many of them are heard
        ("output_channels", "i8"),
        ("priming_frames", "i8"),  # flags mean nothing until these have passed
        # Written by the callback:
        ("captured", "i8"),
        ("taken", "i8"),  # from the queue, whether played or skipped
        ("played", "i8"),
        ("glitches", "i8"),  # calls in which PortAudio flagged an over- or underflow
        # Written by Python:
        ("queued", "i8"),
        ("skip_to", "i8"),
        # A sample heard and the one played with it are one frame, so that they cannot slip.
        ("capture", "f4", (2, CAPACITY)),
        ("queue", "f4", (CAPACITY,)),
    ],
    align=True,
)
_GLITCH_FLAGS = 0xF  # paInputUnderflow to paOutputOverflow
_CONTINUE = 0  # paContinue


@intrinsic
def _fence(typing: Any) -> Any:
    """Samples must reach memory before the counter that announces them."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.fence("seq_cst")
        return context.get_dummy_value()

    return types.none(), generate


def _callback(heard: Any, out: Any, count: Any, times: Any, flags: Any, memory: Any) -> int:
    r, frames = carray(memory, 1, _LAYOUT)[0], np.int64(count)
    taken, queued = max(r.taken, r.skip_to), r.queued
    _fence()
    for n in range(frames):
        sound = mic = np.float32(0)
        if taken < queued:
            sound = r.queue[taken % CAPACITY]
            taken += 1
            r.played += 1
        for channel in range(r.output_channels):
            out[n * r.output_channels + channel] = sound
        for channel in range(r.mixed_channels):
            mic += heard[n * r.input_channels + channel] / np.float32(r.mixed_channels)
        # A device's first buffers can hold garbage.
        r.capture[0, (r.captured + n) % CAPACITY] = mic if abs(mic) <= MAX_SAMPLE else 0
        r.capture[1, (r.captured + n) % CAPACITY] = sound
    _fence()
    r.taken = taken
    r.glitches += r.captured >= r.priming_frames and (np.int64(flags) & _GLITCH_FLAGS) != 0
    r.captured += frames
    return _CONTINUE


@functools.cache
def callback() -> Any:
    """The compiled PaStreamCallback. Its user data is `Rings.address`."""
    floats = types.CPointer(types.float32)
    arguments = floats, floats, types.ulong, types.voidptr, types.ulong, types.voidptr
    return c_function(_callback, types.intc(*arguments))


class Rings:
    def __init__(
        self,
        input_channels: int,
        mixed_channels: int,
        output_channels: int,
        priming_frames: int = 0,
    ) -> None:
        self._memory = np.empty(1, _LAYOUT)
        self._memory.view(np.uint8).fill(0)  # touch every page now, not in the callback
        self._shared = r = self._memory[0]
        r["input_channels"], r["mixed_channels"] = input_channels, mixed_channels
        r["output_channels"], r["priming_frames"] = output_channels, priming_frames
        self._read = 0
        self._barrier = threading.Lock()  # Python has no fence, but a lock acts as one

    @property
    def address(self) -> int:
        return self._memory.ctypes.data

    def count(self, name: str) -> int:
        return int(self._shared[name])

    @property
    def unread(self) -> int:
        return self.count("captured") - self._read

    def skip(self, frames: int) -> None:
        self._read += frames

    def read(self, frames: int) -> Audio:
        """The oldest unread frames, as columns: heard and played."""
        with self._barrier:
            start, ring = self._read % CAPACITY, self._shared["capture"]
        self._read += frames
        parts = slice(start, start + frames), slice(max(start + frames - CAPACITY, 0))
        # numpy would give up the GIL to copy, and a busy thread would then keep it for 5 ms.
        copy = bytearray().join(row[part].data for row in ring for part in parts)
        return np.frombuffer(copy, np.float32).reshape(2, frames).T

    @property
    def unplayed(self) -> int:
        return self.count("queued") - max(self.count("taken"), self.count("skip_to"))

    def enqueue(self, audio: Audio) -> None:
        """The caller keeps `unplayed` under CAPACITY."""
        queued = self.count("queued")
        with self._barrier:
            self._shared["queue"][np.arange(queued, queued + len(audio)) % CAPACITY] = audio
        with self._barrier:
            self._shared["queued"] = queued + len(audio)

    def drop_queued(self) -> None:
        self._shared["skip_to"] = self._shared["queued"]

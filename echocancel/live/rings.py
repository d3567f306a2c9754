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
from ..samples import Audio, as_stereo

CAPACITY = 2**19  # frames: 2.7 s at the highest rate
MIC, HEARD, PLAYED = (0,), (0, 1), (2, 3)  # rows of the capture; pairs are left and right

_LAYOUT = np.dtype(
    [
        ("input_channels", "i8"),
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
        # What is heard and what is played with it are one frame, so that they cannot slip.
        ("capture", "f4", (4, CAPACITY)),
        ("queue", "f4", (CAPACITY, 2)),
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
        left = right = np.float32(0)
        if taken < queued:
            left, right = r.queue[taken % CAPACITY, 0], r.queue[taken % CAPACITY, 1]
            taken += 1
            r.played += 1
        if r.output_channels == 1:
            left = right = (left + right) / np.float32(2)
        for channel in range(r.output_channels):
            out[n * r.output_channels + channel] = right if channel % 2 else left
        place = (r.captured + n) % CAPACITY
        r.capture[2, place], r.capture[3, place] = left, right
        for side in range(2 * min(r.input_channels, 1)):
            sample = heard[n * r.input_channels + side % r.input_channels]
            # A device's first buffers can hold garbage.
            r.capture[side, place] = sample if abs(sample) <= MAX_SAMPLE else 0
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
    """`rows` says which of the capture's are read."""

    restarts = 0

    def __init__(
        self, samplerate: int, inputs: int, outputs: int, rows: tuple[int, ...], priming: int = 0
    ) -> None:
        self.samplerate, self._rows = samplerate, rows
        self._memory = np.empty(1, _LAYOUT)
        self._memory.view(np.uint8).fill(0)  # touch every page now, not in the callback
        self._shared = r = self._memory[0]
        r["input_channels"], r["output_channels"], r["priming_frames"] = inputs, outputs, priming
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

    def read(self, skip: int = 0) -> Audio:
        """All that is unread, but for so many of its first frames, as (frames, rows)."""
        captured = self.count("captured")
        with self._barrier:
            frames, ring = max(captured - self._read - skip, 0), self._shared["capture"]
        self._read, start = captured, (captured - frames) % CAPACITY
        parts = slice(start, start + frames), slice(max(start + frames - CAPACITY, 0))
        # numpy would give up the GIL to copy, and a busy thread would then keep it for 5 ms.
        copy = bytearray().join(ring[row, part].data for row in self._rows for part in parts)
        return np.frombuffer(copy, np.float32).reshape(len(self._rows), frames).T

    @property
    def unplayed(self) -> int:
        return self.count("queued") - max(self.count("taken"), self.count("skip_to"))

    def enqueue(self, audio: Audio) -> None:
        """Mono or stereo. The caller keeps `unplayed` under CAPACITY."""
        queued = self.count("queued")
        with self._barrier:
            places = np.arange(queued, queued + len(audio)) % CAPACITY
            self._shared["queue"][places] = as_stereo(audio)
        with self._barrier:
            self._shared["queued"] = queued + len(audio)

    def drop_queued(self) -> None:
        self._shared["skip_to"] = self._shared["queued"]

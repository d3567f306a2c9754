"""The ring buffers between PortAudio and Python, and the callback that copies to and from them.

The callback is compiled to a C function. One written in Python has to wait for the GIL, and then
loses audio whenever another thread is busy. Each counter has one writer, so nothing is locked.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compiled.handle import Handle, Pointer
from ..compiled.kernels import entry
from ..compiled.threads import fence
from ..limits import MAX_SAMPLE
from ..samples import Audio, as_stereo
from .bell import NO_CORD, Bell, Cord, ring

CAPACITY = 2**19  # frames: 2.7 s at the highest rate
MIC, HEARD, PLAYED = (0,), (0, 1), (2, 3)  # rows of the capture; pairs are left and right

_GLITCH_FLAGS = 0xF  # paInputUnderflow to paOutputOverflow
_CONTINUE = 0  # paContinue


class Shared(NamedTuple):
    input_channels: int
    output_channels: int
    priming_frames: int  # flags mean nothing until these have passed
    cord: Cord
    # What is heard and what is played with it are one frame, so that they cannot slip.
    capture: Audio  # [row, frame]
    queue: Audio  # [frame, side]
    # Written by the callback:
    captured: NDArray[np.int64]
    taken: NDArray[np.int64]  # from the queue, whether played or skipped
    played: NDArray[np.int64]
    burst: NDArray[np.int64]  # the frames of the last call
    underruns: NDArray[np.int64]  # calls in which the queue ran dry
    glitches: NDArray[np.int64]  # calls in which PortAudio flagged an over- or underflow
    # Written by Python:
    queued: NDArray[np.int64]
    skip_to: NDArray[np.int64]


@entry
def callback(heard: Audio, out: Audio, frames: int, times: int, flags: int, r: Shared) -> int:
    """A PaStreamCallback."""
    taken, queued, captured = max(r.taken[0], r.skip_to[0]), r.queued[0], r.captured[0]
    r.underruns[0] += queued - taken < np.int64(frames)
    fence()
    for n in range(np.int64(frames)):
        left = right = np.float32(0)
        if taken < queued:
            left, right = r.queue[taken % CAPACITY, 0], r.queue[taken % CAPACITY, 1]
            taken += 1
            r.played[0] += 1
        if r.output_channels == 1:
            left = right = (left + right) / np.float32(2)
        for channel in range(r.output_channels):
            out[n * r.output_channels + channel] = right if channel % 2 else left
        place = (captured + n) % CAPACITY
        r.capture[2, place], r.capture[3, place] = left, right
        for side in range(2 * min(r.input_channels, 1)):
            sample = heard[n * r.input_channels + side % r.input_channels]
            # A device's first buffers can hold garbage.
            r.capture[side, place] = sample if abs(sample) <= MAX_SAMPLE else 0
    fence()  # samples must reach memory before the counter that announces them
    r.taken[0], r.burst[0] = taken, frames
    r.glitches[0] += captured >= r.priming_frames and (np.int64(flags) & _GLITCH_FLAGS) != 0
    r.captured[0] = captured + np.int64(frames)
    ring(r.cord)
    return _CONTINUE


class Rings:
    """`rows` says which of the capture's are read."""

    def __init__(
        self,
        samplerate: int,
        inputs: int,
        outputs: int,
        rows: tuple[int, ...],
        priming: int = 0,
        bell: Bell | None = None,
    ) -> None:
        self.samplerate, self._rows, self._bell = samplerate, rows, bell
        # `full` touches every page now, and not in the callback.
        capture, queue = (np.full(shape, 0, np.float32) for shape in ((4, CAPACITY), (CAPACITY, 2)))
        self._shared = Shared(
            inputs,
            outputs,
            priming,
            bell.cord if bell else NO_CORD,
            capture,
            queue,
            *np.zeros((8, 1), np.int64),
        )
        self._handle, self._read, self.restarts = Handle(self._shared), 0, 0

    @property
    def address(self) -> int:
        """The callback's user data."""
        return self._handle.address

    @property
    def callback_arguments(self) -> tuple[Any, ...]:
        """Of the right kinds. C's `unsigned long` has only 32 bits on Windows."""
        samples, number = Pointer(np.float32), np.uint32(0)
        return samples, samples, number, 0, number, self._handle

    @property
    def callback_address(self) -> int:
        return callback.address(*self.callback_arguments)

    def count(self, name: str) -> int:
        return getattr(self._shared, name).item()

    @property
    def unread(self) -> int:
        return self.count("captured") - self._read

    def read(self, skip: int = 0) -> Audio:
        """All that is unread, but for so many of its first frames, as (frames, rows)."""
        captured = self.count("captured")
        fence()
        frames, capture = max(captured - self._read - skip, 0), self._shared.capture
        self._read, start = captured, (captured - frames) % CAPACITY
        parts = slice(start, start + frames), slice(max(start + frames - CAPACITY, 0))
        # numpy would give up the GIL to copy, and a busy thread would then keep it for 5 ms.
        copy = bytearray().join(capture[row, part].data for row in self._rows for part in parts)
        return np.frombuffer(copy, np.float32).reshape(len(self._rows), frames).T

    @property
    def unplayed(self) -> int:
        return self.count("queued") - max(self.count("taken"), self.count("skip_to"))

    @property
    def burst(self) -> int:
        return self.count("burst")

    @property
    def underruns(self) -> int:
        return self.count("underruns")

    def enqueue(self, audio: Audio) -> None:
        """Mono or stereo. The caller keeps `unplayed` under CAPACITY."""
        queued = self.count("queued")
        self._shared.queue[np.arange(queued, queued + len(audio)) % CAPACITY] = as_stereo(audio)
        fence()
        self._shared.queued[0] = queued + len(audio)

    def drop_queued(self) -> None:
        self._shared.skip_to[0] = self._shared.queued[0]

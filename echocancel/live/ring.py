"""The ring buffer between a device's thread and ours.

It has one writer and one reader, and each has a counter of its own, so nothing is locked. Compiled
callbacks work on its `state`. One written in Python would have to wait for the GIL, and would lose
audio whenever another thread is busy.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compiled.kernels import inline
from ..compiled.threads import fence
from ..limits import MAX_SAMPLE
from ..samples import Audio
from .wakeup import NO_SIGNAL, Signal, WakeUp, wake

SECONDS = 3  # This is more than any backlog that is kept, and than playback queues ahead.


class RingState(NamedTuple):
    samples: Audio  # [frame, channel]
    written: NDArray[np.int64]  # Frames since the start. Only the writer changes it.
    taken: NDArray[np.int64]  # Likewise for the reader.
    signal: Signal


@inline
def put(ring: RingState, place: int, channel: int, sample: Any) -> None:
    """A device's first buffers can hold garbage, which becomes silence."""
    ring.samples[place, channel] = sample if abs(sample) <= MAX_SAMPLE else 0


@inline
def after(ring: RingState, place: int) -> int:
    return place + 1 if place + 1 < len(ring.samples) else 0


@inline
def announce(ring: RingState, frames: int | np.int64) -> None:
    fence()  # The samples must reach memory before the counter that announces them.
    ring.written[0] += frames
    wake(ring.signal)


class Ring:
    """Holds the last seconds of float32 frames. A compiled writer signals `wakeup`."""

    def __init__(self, samplerate: int, channels: int, wakeup: WakeUp | None = None) -> None:
        self.samplerate = samplerate
        self.channels = channels
        self._wakeup = wakeup  # Held so that its sockets stay open.
        # `full` touches every page now, and not in a callback.
        samples = np.full((SECONDS * samplerate, channels), 0, np.float32)
        self._bytes = samples.data.cast("B")
        self._frame_bytes = samples.strides[0]
        written, taken = np.zeros((2, 1), np.int64)
        self.state = RingState(samples, written, taken, wakeup.signal if wakeup else NO_SIGNAL)

    @property
    def written(self) -> int:
        return self.state.written.item()

    @property
    def taken(self) -> int:
        return self.state.taken.item()

    @property
    def unread(self) -> int:
        return self.written - self.taken

    def write(self, audio: Audio) -> None:
        """Takes (frames, channels). It overwrites what is more than SECONDS old."""
        samples, start = self.state.samples, self.written
        samples[np.arange(start, start + len(audio)) % len(samples)] = audio
        fence()
        self.state.written[0] = start + len(audio)

    def read(self, skip: int = 0) -> Audio:
        """All that is unread, but for its first `skip` frames, as (frames, channels)."""
        end, capacity = self.written, len(self.state.samples)
        fence()
        frames = min(max(end - self.taken - skip, 0), capacity)
        self.state.taken[0] = end
        first = (end - frames) % capacity * self._frame_bytes
        last = first + frames * self._frame_bytes
        # numpy would give up the GIL to copy, and a busy thread would then keep it for 5 ms.
        copy = bytearray(self._bytes[first:last])
        if last > len(self._bytes):
            copy += self._bytes[: last - len(self._bytes)]
        return np.ndarray((frames, self.channels), np.float32, copy)

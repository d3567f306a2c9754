"""Takes a recording from libpulse on its own thread, so that the worker only has to pick it up."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compiled.handle import Handle
from ..compiled.kernels import entry
from ..compiled.library import address_of
from ..compiled.threads import call, fence, float_at
from ..limits import MAX_SAMPLE
from ..samples import Audio
from .bell import NO_CORD, Bell, Cord, ring

SECONDS = 3  # more than `sources` lets a backlog grow


class Shared(NamedTuple):
    peek: int  # the addresses of pa_stream_peek,
    drop: int  # pa_stream_drop,
    found: int  # and `fragment`
    fragment: NDArray[np.int64]  # its address and its bytes
    cord: Cord
    samples: Audio  # a ring, interleaved
    written: NDArray[np.int64]


@entry
def callback(stream: int, size: int, s: Shared) -> None:
    """A pa_stream_request_cb_t."""
    written = s.written[0]
    while True:
        s.fragment[1] = 0
        call(s.peek, stream, s.found, s.found + 8, 0)
        address, count = s.fragment[0], s.fragment[1] // 4
        if not count:
            break
        place = written % len(s.samples)
        for n in range(count):
            sample = np.float32(float_at(address, n) if address else 0)  # a hole has no address
            s.samples[place] = sample if abs(sample) <= MAX_SAMPLE else 0
            place = place + 1 if place + 1 < len(s.samples) else 0
        written += count
        call(s.drop, stream, 0, 0, 0)
    fence()
    s.written[0] = written
    ring(s.cord)


class Inflow:
    def __init__(
        self, samplerate: int, channels: int, peek: int, drop: int, bell: Bell | None
    ) -> None:
        self._ring, self._channels = (
            np.zeros((SECONDS * samplerate, channels), np.float32),
            channels,
        )
        fragment, self._written = np.zeros(2, np.int64), np.zeros(1, np.int64)
        self._bell, self._read, cord = bell, 0, bell.cord if bell else NO_CORD
        self.handle = Handle(
            Shared(
                peek,
                drop,
                address_of(fragment),
                fragment,
                cord,
                self._ring.reshape(-1),
                self._written,
            )
        )

    @property
    def unread(self) -> int:
        return self._written.item() // self._channels - self._read

    def read(self, skip: int) -> Audio:
        """All that is unread, but for so many of its first frames. It may be a view."""
        unread, size = self.unread, len(self._ring)
        fence()
        count, self._read = min(max(unread - skip, 0), size), self._read + unread
        start = (self._read - count) % size
        if start + count <= size:
            return self._ring[start : start + count]
        return np.concatenate([self._ring[start:], self._ring[: start + count - size]])

"""Takes a recording from libpulse on its own thread. The callback is compiled to a C function."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....compiled.handle import Handle
from ....compiled.kernels import entry
from ....compiled.library import address_of
from ....compiled.threads import call, float_at
from ...ring import Ring, RingState, after, announce, put


class Shared(NamedTuple):
    peek: int  # The address of pa_stream_peek.
    drop: int  # The address of pa_stream_drop.
    fragment: NDArray[np.int64]  # Where `peek` leaves the address and the size of some audio.
    fragment_address: int
    channels: int
    ring: RingState


@entry
def on_fragments(stream: int, size: int, s: Shared) -> None:
    """A pa_stream_request_cb_t."""
    place = s.ring.written[0] % len(s.ring.samples)
    total = 0
    while True:
        s.fragment[1] = 0
        call(s.peek, stream, s.fragment_address, s.fragment_address + 8, 0)
        address, size_in_bytes = s.fragment[0], s.fragment[1]
        if not size_in_bytes:
            break
        frames = size_in_bytes // (4 * s.channels)
        for n in range(frames):
            for channel in range(s.channels):
                # A hole in the recording has no address.
                sample = float_at(address, n * s.channels + channel) if address else 0
                put(s.ring, place, channel, np.float32(sample))
            place = after(s.ring, place)
        total += frames
        call(s.drop, stream, 0, 0, 0)
    announce(s.ring, total)


def handle_for(ring: Ring, peek: int, drop: int) -> Handle:
    """The callback's user data."""
    fragment = np.zeros(2, np.int64)
    return Handle(Shared(peek, drop, fragment, address_of(fragment), ring.channels, ring.state))

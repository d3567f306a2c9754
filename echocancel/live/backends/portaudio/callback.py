"""The PortAudio callback, which is compiled to a C function."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....compiled.handle import Handle, Pointer
from ....compiled.kernels import entry
from ....compiled.threads import fence
from ....samples import Audio
from ...ring import Ring, RingState, after, announce, put
from ...wakeup import WakeUp

_GLITCH_FLAGS = 0xF  # paInputUnderflow to paOutputOverflow
_CONTINUE = 0  # paContinue


class Shared(NamedTuple):
    input_channels: int
    output_channels: int
    heard_channels: int  # Of the capture. Left and right of what is played come after them.
    priming_frames: int  # Flags mean nothing until these have passed.
    # What is heard and what is played with it are one frame, so that they cannot slip.
    capture: RingState
    queue: RingState
    skip_to: NDArray[np.int64]  # Python's wish to drop the queue up to this frame.
    played: NDArray[np.int64]
    burst: NDArray[np.int64]  # The frames of the last call.
    underruns: NDArray[np.int64]  # Calls in which the queue ran dry.
    glitches: NDArray[np.int64]  # Calls in which PortAudio flagged an over- or underflow.


@entry
def on_buffer(heard: Audio, out: Audio, frames: int, times: int, flags: int, s: Shared) -> int:
    """A PaStreamCallback."""
    count = np.int64(frames)
    taken = max(s.queue.taken[0], s.skip_to[0])
    playable = min(s.queue.written[0] - taken, count)
    fence()
    place = s.capture.written[0] % len(s.capture.samples)
    source = taken % len(s.queue.samples)
    for n in range(count):
        for side in range(s.heard_channels):
            put(s.capture, place, side, heard[n * s.input_channels + side])
        if s.output_channels:
            left = right = np.float32(0)
            if n < playable:
                left, right = s.queue.samples[source, 0], s.queue.samples[source, 1]
                source = after(s.queue, source)
            if s.output_channels == 1:
                left = right = (left + right) / np.float32(2)
            for channel in range(s.output_channels):
                out[n * s.output_channels + channel] = right if channel % 2 else left
            put(s.capture, place, s.heard_channels, left)
            put(s.capture, place, s.heard_channels + 1, right)
        place = after(s.capture, place)
    s.queue.taken[0] = taken + playable
    s.played[0] += playable
    s.burst[0] = count
    s.underruns[0] += playable < count
    if s.capture.written[0] >= s.priming_frames and np.int64(flags) & _GLITCH_FLAGS:
        s.glitches[0] += 1
    announce(s.capture, count)
    return _CONTINUE


class Buffers:
    """Owns all that the callback touches. The capture keeps `heard` of the device's inputs."""

    def __init__(
        self,
        samplerate: int,
        inputs: int,
        outputs: int,
        heard: int,
        priming_frames: int = 0,
        wakeup: WakeUp | None = None,
    ) -> None:
        self.capture = Ring(samplerate, heard + (2 if outputs else 0), wakeup)
        self.queue = Ring(samplerate if outputs else 1, 2)
        self.shared = Shared(
            inputs,
            outputs,
            heard,
            priming_frames,
            self.capture.state,
            self.queue.state,
            *np.zeros((5, 1), np.int64),
        )
        self.handle = Handle(self.shared)

    @property
    def callback_arguments(self) -> tuple[Any, ...]:
        """Of the right kinds. C's `unsigned long` has only 32 bits on Windows."""
        samples, number = Pointer(np.float32), np.uint32(0)
        return samples, samples, number, 0, number, self.handle

    @property
    def callback_address(self) -> int:
        return on_buffer.address(*self.callback_arguments)

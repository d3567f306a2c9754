"""The two ways in which a microphone and its reference reach the canceller."""

from typing import Any

import numpy as np

from ..canceller import EchoCanceller
from ..samples import Audio
from .paired import Block, PairedCanceller
from .resampler import Resampler
from .stream import Stream

MAX_BACKLOG_SECONDS = 2.0  # older audio is dropped; the ring must hold this at any rate
KEPT_SECONDS = 0.5  # of such a backlog
PATIENCE_SECONDS = 0.5  # the mic waits this long for a reference that is held up


class Source:
    """Drains input streams, at the canceller's rate. After a stall, all lose the same time."""

    canceller: EchoCanceller

    def __init__(self, streams: list[Stream], samplerate: int) -> None:
        self.streams = streams
        self.skipped_seconds = 0.0
        self._resamplers = [Resampler(stream.samplerate, samplerate) for stream in streams]

    def step(self) -> Block | None:
        """Clean whatever has arrived."""
        raise NotImplementedError

    def _drain(self) -> list[Audio]:
        backlog = max(stream.rings.unread / stream.samplerate for stream in self.streams)
        skipped = backlog - KEPT_SECONDS if backlog > MAX_BACKLOG_SECONDS else 0.0
        self.skipped_seconds += skipped
        drained = []
        for stream, resampler in zip(self.streams, self._resamplers, strict=True):
            rings = stream.rings
            rings.skip(min(round(skipped * stream.samplerate), rings.unread))
            drained.append(resampler.process(rings.read(rings.unread)))
        return drained


class OwnPlayback(Source):
    """One duplex stream: we play the sound, so each frame holds both signals."""

    def __init__(self, stream: Stream, canceller: EchoCanceller) -> None:
        super().__init__([stream], canceller.samplerate)
        self.canceller = canceller

    def step(self) -> Block | None:
        if not self.streams[0].rings.unread:
            return None
        mic, reference = np.ascontiguousarray(self._drain()[0].T)
        return Block(mic, reference, self.canceller.process(mic, reference))


class Loopback(Source):
    """Two input streams: another program plays the sound."""

    def __init__(self, mic: Stream, reference: Stream, samplerate: int, **options: Any) -> None:
        # The mic is drained first, so that the reference is never the staler of the two.
        super().__init__([mic, reference], samplerate)
        self._paired = PairedCanceller(samplerate, **options)
        self.canceller = self._paired._canceller
        self._patience = round(PATIENCE_SECONDS * samplerate)

    def step(self) -> Block | None:
        if not any(stream.rings.unread for stream in self.streams):
            return None
        mic, reference = self._drain()
        self._paired.push_reference(reference[:, 0])
        block = self._paired._process(mic[:, 0], self._patience)
        return block if len(block.mic) else None

"""What a PortAudio stream plays."""

from ....samples import Audio, as_stereo
from .callback import Buffers


class Queue:
    """An `Output` on the callback's buffers."""

    def __init__(self, buffers: Buffers) -> None:
        self._buffers = buffers
        self.samplerate = buffers.capture.samplerate

    @property
    def unplayed(self) -> int:
        queue = self._buffers.queue
        return queue.written - max(queue.taken, self._buffers.shared.skip_to.item())

    @property
    def played(self) -> int:
        return self._buffers.shared.played.item()

    @property
    def burst(self) -> int:
        return max(self._buffers.shared.burst.item(), 1)

    @property
    def underruns(self) -> int:
        return self._buffers.shared.underruns.item()

    def enqueue(self, audio: Audio) -> None:
        self._buffers.queue.write(as_stereo(audio))

    def drop_queued(self) -> None:
        self._buffers.shared.skip_to[0] = self._buffers.queue.written

"""Runs the canceller on audio devices."""

import asyncio
from collections.abc import AsyncIterator, Iterator
from functools import partial
from typing import Any, Self

from numpy.typing import ArrayLike

from ..options import check_samplerate
from ..samples import Audio
from ..stats import Stats
from .routing import Wishes
from .settings import Settings
from .worker import Worker


class LiveCanceller:
    """A microphone with the loudspeaker's sound taken out. Use it in `with` or `async with`.

    Args:
        samplerate: Of the blocks that are read. It is converted if a device refuses it.
        blocksize: Frames in each block that is read. 10 ms by default.
        input_device, output_device: A number or part of a name. None is the system's default.
        reference_device: "system" for whatever this computer plays, or a loopback device that
            carries it. Then this object plays nothing itself.
        send_device: A virtual cable that also gets the cleaned audio.
        virtual_mic: Offer the cleaned audio to other programs as a microphone.
        latency_ms: The devices' buffering. By default it starts at 20, and grows if audio is lost.
        holdback_ms: With `reference_device`, the least that the microphone waits for the reference:
            12, or 3 for Linux's virtual microphone.
        options: Those of `EchoCanceller`.
    """

    def __init__(
        self,
        samplerate: int = 16000,
        *,
        blocksize: int | None = None,
        input_device: int | str | None = None,
        output_device: int | str | None = None,
        reference_device: int | str | None = None,
        send_device: int | str | None = None,
        virtual_mic: bool = False,
        latency_ms: float | None = None,
        holdback_ms: float | None = None,
        **options: Any,
    ) -> None:
        wishes = Wishes(input_device, output_device, reference_device, send_device, virtual_mic)
        settings = Settings.of(samplerate, blocksize, wishes, latency_ms, holdback_ms, options)
        self.samplerate, self.blocksize = settings.samplerate, settings.blocksize
        self._worker = Worker(settings)

    def __enter__(self) -> Self:
        self._worker.__enter__()
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    async def __aenter__(self) -> Self:
        return await asyncio.to_thread(self.__enter__)

    async def __aexit__(self, *exception: object) -> None:
        await asyncio.to_thread(self.close)

    def close(self) -> None:
        """Stop the devices. Blocks that were not read yet still can be."""
        self._worker.close()

    def play(self, audio: ArrayLike, samplerate: int | None = None) -> None:
        """Queue sound right behind what is queued already, and return at once."""
        rate = self.samplerate if samplerate is None else check_samplerate(samplerate)
        self._worker.playback.add(audio, rate)

    def interrupt(self) -> float:
        """Drop what is queued. Returns the seconds played of the utterance that it belongs to.

        An utterance starts after an interruption, or after half a second with nothing to play.
        """
        return self._worker.playback.interrupt()

    @property
    def queued_seconds(self) -> float:
        """How much sound has yet to go to the device."""
        return self._worker.queued_seconds

    def read(self, timeout: float | None = None) -> Audio:
        """The next cleaned block, as float32. Raises TimeoutError, or EOFError once closed."""
        return self._worker.next_block(timeout).out

    async def read_async(self) -> Audio:
        """`read` for asyncio. Cancelling it loses no audio."""
        changed, listeners = asyncio.Event(), self._worker.outbox.listeners
        wake = partial(asyncio.get_running_loop().call_soon_threadsafe, changed.set)
        while True:
            changed.clear()
            listeners.add(wake)
            try:
                return self.read(timeout=0)
            except TimeoutError:
                await changed.wait()
            finally:
                listeners.discard(wake)

    def __iter__(self) -> Iterator[Audio]:
        try:
            while True:
                yield self.read()
        except EOFError:
            return

    async def __aiter__(self) -> AsyncIterator[Audio]:
        try:
            while True:
                yield await self.read_async()
        except EOFError:
            return

    @property
    def stats(self) -> Stats:
        return self._worker.engine.stats()

    @property
    def latency_samples(self) -> int:
        """The canceller's own. The devices' buffers come on top."""
        return self._worker.engine.latency

    @property
    def microphone_name(self) -> str | None:
        """What other programs call the microphone that carries the cleaned audio."""
        return self._worker.microphone_name

    @property
    def dropped_frames(self) -> int:
        """All that were lost so far: by a device, by a stalled worker, or by not being read."""
        return self._worker.dropped_frames

    @property
    def glitches(self) -> int:
        """How often PortAudio flagged an over- or underflow. It does not say how long they were."""
        return self._worker.glitches

    @property
    def cpu_load(self) -> float:
        """The share of one core that the worker has lately used."""
        return self._worker.cpu_load

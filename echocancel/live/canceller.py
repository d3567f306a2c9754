"""Runs the canceller on audio devices."""

import asyncio
import atexit
import math
import threading
import time
import warnings
from collections.abc import AsyncIterator, Iterator
from contextlib import ExitStack
from typing import Any, Self

from numpy.typing import ArrayLike

from .. import samples
from ..canceller import EchoCanceller
from ..errors import DeviceError, InputError, check_number, check_whole
from ..options import Options, check_samplerate
from ..samples import Audio
from ..stats import Stats
from . import devices
from .outbox import Outbox
from .paired import Block
from .playback import Playback, Sender
from .sources import Loopback, OwnPlayback, Source
from .stream import Stream

POLL_SECONDS = 0.002  # the callback cannot wake a Python thread, so the worker looks
DEVICE_BLOCK_SECONDS = 0.01
UNREAD_SECONDS = 10  # kept for a reader that falls behind
ZEROS_SECONDS = 2.0
LOAD_SECONDS = 1.0


class LiveCanceller:
    """A microphone with the loudspeaker's sound taken out. Use it in `with` or `async with`.

    Args:
        samplerate: Of the blocks that are read. It is converted if a device refuses it.
        blocksize: Frames in each block that is read. 10 ms by default.
        input_device, output_device: A number or part of a name. None is the system's default.
        reference_device: A loopback device that carries what another program plays. Then this
            object plays nothing itself.
        send_device: A virtual cable that also gets the cleaned audio.
        latency_ms: The devices' buffering. Lower answers sooner, but risks dropped audio.
        holdback_ms: With `reference_device`, how long the microphone waits for the reference.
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
        latency_ms: float = 60.0,
        holdback_ms: float = 12.0,
        **options: Any,
    ) -> None:
        self.samplerate = rate = check_samplerate(samplerate)
        self.blocksize = check_whole(
            "blocksize", rate // 100 if blocksize is None else blocksize, 1, rate
        )
        Options.of(**options)
        if reference_device is not None and output_device is not None:
            raise InputError(
                "With a reference device another program plays the sound, so there is no output "
                "device. To pass the cleaned audio on, name a send device."
            )
        self._wanted = input_device, output_device, reference_device, send_device
        self._latency = check_number("latency_ms", latency_ms, 1, 1000) / 1000
        self._holdback_ms = check_number("holdback_ms", holdback_ms, 0, 500)
        self._options = options
        self._source: Source | None = None
        self._streams: list[Stream] = []
        self._playback: Playback | None = None
        self._sender: Sender | None = None
        self._outbox = Outbox(self.blocksize, UNREAD_SECONDS * rate)
        self._cleanup, self._stop = ExitStack(), threading.Event()
        self._failure: Exception | None = None
        self._zeros: float = 0  # frames since the start; -inf once there is sound or a warning
        self.cpu_load = 0.0
        """The share of one core that the worker has lately used."""

    def __enter__(self) -> Self:
        if self._source:
            raise InputError("A LiveCanceller runs once. Make a new one to start again.")
        with ExitStack() as cleanup:
            self._source = source = self._open(cleanup)
            for stream in reversed(self._streams):  # the mic last, so that the reference leads
                stream.start()
            worker = threading.Thread(
                target=self._work, args=[source], name="echocancel", daemon=True
            )
            worker.start()
            cleanup.callback(worker.join)
            cleanup.callback(self._stop.set)
            atexit.register(self.close)  # the callback must not outlive its rings
            self._cleanup = cleanup.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    async def __aenter__(self) -> Self:
        return await asyncio.to_thread(self.__enter__)

    async def __aexit__(self, *exception: object) -> None:
        await asyncio.to_thread(self.close)

    def close(self) -> None:
        """Stop the devices. Blocks that were not read yet still can be."""
        self._cleanup.close()
        atexit.unregister(self.close)

    def play(self, audio: ArrayLike, samplerate: int | None = None) -> None:
        """Queue sound right behind what is queued already, and return at once."""
        rate = self.samplerate if samplerate is None else check_samplerate(samplerate)
        sound = samples.sane(samples.mixed(samples.to_float(samples.checked("audio", audio))))
        self._running_playback().add(sound, rate)

    def interrupt(self) -> float:
        """Drop what is queued. Returns the seconds played of the utterance that it belongs to.

        An utterance starts after an interruption, or after half a second with nothing to play.
        """
        return self._running_playback().interrupt()

    @property
    def queued_seconds(self) -> float:
        """How much sound has yet to go to the device."""
        return self._playback.queued_seconds if self._playback else 0.0

    def read(self, timeout: float | None = None) -> Audio:
        """The next cleaned block, as float32. Raises TimeoutError, or EOFError once closed."""
        return self._next(timeout).out

    async def read_async(self) -> Audio:
        """`read` for asyncio. Cancelling it loses no audio."""
        while True:
            try:
                return self.read(timeout=0)
            except TimeoutError:
                await asyncio.sleep(POLL_SECONDS)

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
        return self._source.canceller.stats if self._source else Stats()

    @property
    def dropped_frames(self) -> int:
        """All that were lost so far: by a device, by a stalled worker, or by not being read."""
        seconds = sum(stream.lost_seconds for stream in self._streams)
        seconds += self._source.skipped_seconds if self._source else 0
        seconds += self._sender.dropped_seconds if self._sender else 0
        return round(seconds * self.samplerate) + self._outbox.dropped_frames

    @property
    def glitches(self) -> int:
        """How often PortAudio flagged an over- or underflow. It does not say how long they were."""
        return sum(stream.rings.count("glitches") for stream in self._streams)

    def _open(self, cleanup: ExitStack) -> Source:
        mic_name, speaker_name, reference_name, send_name = self._wanted
        rate, mic = self.samplerate, devices.find(mic_name, "input")
        block_seconds = min(max(self.blocksize / rate, 0.002), DEVICE_BLOCK_SECONDS)

        def stream(
            source: devices.Device | None, sink: devices.Device | None, mix: bool = False
        ) -> Stream:
            self._streams.append(Stream(source, sink, rate, block_seconds, self._latency, mix=mix))
            cleanup.callback(self._streams[-1].close)
            return self._streams[-1]

        cable = None if send_name is None else devices.find(send_name, "output")
        source: Source
        if reference_name is None:
            speaker = devices.find(speaker_name, "output")
            _refuse_loop(cable, speaker, mic)
            canceller = EchoCanceller(rate, **self._options)
            duplex = stream(mic, speaker)
            source, self._playback = (
                OwnPlayback(duplex, canceller),
                Playback(duplex.rings, duplex.samplerate),
            )
        else:
            reference = devices.find(reference_name, "input")
            _refuse_loop(cable, reference, mic)
            heard, played = stream(mic, None), stream(reference, None, mix=True)
            holdback_ms = self._holdback_ms + 1000 * min(
                max(played.latency - heard.latency, 0), 0.5
            )
            source = Loopback(heard, played, rate, holdback_ms=holdback_ms, **self._options)
        if cable:
            sending = stream(None, cable)
            self._sender = Sender(sending.rings, rate, sending.samplerate)
        return source

    def _work(self, source: Source) -> None:
        try:
            since, cpu_since = time.monotonic(), time.thread_time()
            while not self._stop.is_set():
                for stream in self._streams:
                    stream.check()
                if block := source.step():
                    self._outbox.put(block)
                    if self._sender:
                        self._sender.send(block.out)
                if self._playback:
                    self._playback.pump()
                if (elapsed := time.monotonic() - since) > LOAD_SECONDS:
                    self.cpu_load = (time.thread_time() - cpu_since) / elapsed
                    since, cpu_since = time.monotonic(), time.thread_time()
                time.sleep(POLL_SECONDS)
        except Exception as error:  # raised where the user reads
            self._failure = error
        finally:
            self._outbox.close()

    def _next(self, timeout: float | None = None) -> Block:
        self._check_started()
        deadline = time.monotonic() + (math.inf if timeout is None else timeout)
        # In short waits, since Windows delivers Ctrl-C only between them.
        while not (block := self._outbox.get(min(deadline - time.monotonic(), 0.1))):
            if self._outbox.closed:
                raise self._failure or EOFError("The LiveCanceller is closed.")
            if time.monotonic() >= deadline:
                raise TimeoutError(f"No audio arrived within {timeout} s.")
        self._watch_for_zeros(block.mic)
        return block

    def _watch_for_zeros(self, mic: Audio) -> None:
        self._zeros = -math.inf if mic.any() else self._zeros + len(mic)
        if self._zeros > ZEROS_SECONDS * self.samplerate:
            self._zeros = -math.inf
            warnings.warn(devices.only_zeros(), RuntimeWarning, stacklevel=4)

    def _check_started(self) -> None:
        if not self._source:
            raise InputError("No device is open yet. Write `with LiveCanceller() as live:`.")

    def _running_playback(self) -> Playback:
        self._check_started()
        if self._outbox.closed:
            raise self._failure or DeviceError("The LiveCanceller is closed. Make a new one.")
        if not self._playback:
            raise InputError("With a reference device, another program must play the sound.")
        return self._playback


def _refuse_loop(cable: devices.Device | None, *others: devices.Device) -> None:
    for other in others:
        if cable and devices.feeds(cable, other):
            raise InputError(
                f"Sending the cleaned audio to {cable.name!r} would feed it back through "
                f"{other.name!r}, which is the reference or the microphone. Send it to a separate "
                "virtual cable."
            )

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

import numpy as np
from numpy.typing import ArrayLike

from ..engine import Engine
from ..errors import DeviceError, InputError, check_number, check_whole
from ..options import Options, check_samplerate
from ..pairing.tracker import Block
from ..samples import Audio
from ..stats import Stats
from . import devices, rings, routing
from .outbox import Outbox
from .playback import Playback
from .sender import Sender
from .sources import Loopback, OwnPlayback, Source
from .stream import Stream
from .system_sound import SystemSound

LATENCY_SECONDS = 0.06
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
        reference_device: "system" for whatever this computer plays, or a loopback device that
            carries it. Then this object plays nothing itself.
        send_device: A virtual cable that also gets the cleaned audio.
        virtual_mic: Offer the cleaned audio to other programs as a microphone.
        latency_ms: The devices' buffering: 60, or more if they ask for it. Lower answers sooner,
            but risks dropped audio.
        holdback_ms: With `reference_device`, the least that the microphone waits for the reference.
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
        holdback_ms: float = 12.0,
        **options: Any,
    ) -> None:
        self.samplerate = rate = check_samplerate(samplerate)
        self.blocksize = check_whole(
            "blocksize", rate // 100 if blocksize is None else blocksize, 1, rate
        )
        self._options = Options.of(**options)
        self._wishes = routing.Wishes(
            input_device, output_device, reference_device, send_device, virtual_mic
        )
        self._wishes.check()
        self._latency_ms = (
            latency_ms if latency_ms is None else check_number("latency_ms", latency_ms, 1, 1000)
        )
        self._holdback_ms = check_number("holdback_ms", holdback_ms, 0, 500)
        self._source: Source | None = None
        self._streams: list[Stream | SystemSound] = []
        self._playback: Playback | None = None
        self._sender: Sender | None = None
        self._outbox = Outbox(self.blocksize, UNREAD_SECONDS * rate)
        self._cleanup, self._stop = ExitStack(), threading.Event()
        self._failure: Exception | None = None
        self._zeros: float = 0  # frames since the start; -inf once there is sound or a warning
        self._route: routing.Route | None = None
        self._reference_channels = 2
        self.cpu_load = 0.0
        """The share of one core that the worker has lately used."""

    def __enter__(self) -> Self:
        if self._source:
            raise InputError("A LiveCanceller runs once. Make a new one to start again.")
        with ExitStack() as cleanup:
            devices.portaudio()
            devices.enter_com()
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
        devices.enter_com()
        self._cleanup.close()
        atexit.unregister(self.close)

    def play(self, audio: ArrayLike, samplerate: int | None = None) -> None:
        """Queue sound right behind what is queued already, and return at once."""
        rate = self.samplerate if samplerate is None else check_samplerate(samplerate)
        self._running_playback().add(audio, rate)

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
        return self._source.engine.stats() if self._source else Stats()

    @property
    def microphone_name(self) -> str | None:
        """What other programs call the microphone that carries the cleaned audio."""
        return routing.far_end(self._route.cable) if self._route and self._route.cable else None

    @property
    def dropped_frames(self) -> int:
        """All that were lost so far: by a device, by a stalled worker, or by not being read."""
        seconds = sum(stream.lost_seconds for stream in self._streams)
        seconds += self._source.skipped_seconds if self._source else 0
        seconds += self._sender.lost_seconds if self._sender else 0
        return round(seconds * self.samplerate) + self._outbox.dropped_frames

    @property
    def glitches(self) -> int:
        """How often PortAudio flagged an over- or underflow. It does not say how long they were."""
        return sum(stream.glitches for stream in self._streams)

    def _open(self, cleanup: ExitStack) -> Source:
        self._route = mic, speaker, reference, cable = routing.plan(self._wishes, cleanup)
        rate, engine = self.samplerate, Engine(self.samplerate, self._options)
        block_seconds = min(max(self.blocksize / rate, 0.002), DEVICE_BLOCK_SECONDS)
        advised = max(LATENCY_SECONDS, *(device.latency for device in self._route if device))
        latency = advised if self._latency_ms is None else self._latency_ms / 1000

        def stream(
            source: devices.Device | None, sink: devices.Device | None, rows: tuple[int, ...]
        ) -> Stream:
            self._streams.append(opened := Stream(source, sink, rate, block_seconds, latency, rows))
            cleanup.callback(opened.close)
            return opened

        source: Source
        if speaker and devices.can_share_a_stream(mic, speaker):
            duplex = stream(mic, speaker, rings.MIC + rings.PLAYED)
            source, self._playback = OwnPlayback([duplex.rings], engine), Playback(duplex.rings)
            self._reference_channels = duplex.channels
        elif speaker or reference:
            heard = stream(mic, None, rings.MIC)
            played = stream(reference, speaker, rings.PLAYED if speaker else rings.HEARD)
            lag = 0.0 if speaker else min(max(played.latency - heard.latency, 0), 0.5)
            source = Loopback(heard.rings, played.rings, engine, self._holdback_ms + 1000 * lag)
            self._playback = Playback(played.rings) if speaker else None
            self._reference_channels = played.channels
        else:
            heard = stream(mic, None, rings.MIC)
            self._streams.append(system := SystemSound())
            cleanup.callback(system.close)
            source = Loopback(heard.rings, system, engine, self._holdback_ms)
        if cable:
            self._sender = Sender(stream(None, cable, ()).rings, rate, latency)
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
                    self._sender.send(block.out if block else np.zeros(0))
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

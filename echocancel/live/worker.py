"""Opens the devices of a live run, and cleans on a thread of its own."""

import atexit
import math
import sys
import threading
import time
import warnings
from contextlib import ExitStack
from typing import Protocol, Self

from ..engine import Engine
from ..errors import DeviceError, InputError
from ..pairing.place import Block
from . import devices, rings, routing, virtual_mic
from .bell import Bell
from .desktop import Desktop
from .outbox import Outbox
from .playback import Playback
from .sender import Sender
from .settings import Settings
from .sources import Input, Loopback, OwnPlayback, Source
from .stream import Stream
from .system_sound import SystemSound

DEVICE_BLOCK_SECONDS = 0.005
HOLDBACK_MS = 12.0
SERVER_HOLDBACK_MS = 3.0  # a sound server hands both over alike, so their order is surer
LONGEST_SLEEP_SECONDS = 0.02  # if no device rings
UNREAD_SECONDS = 10  # kept for a reader that falls behind
ZEROS_SECONDS = 2.0
LOAD_SECONDS = 1.0


class Part(Protocol):
    """Something that has been opened."""

    @property
    def lost_seconds(self) -> float: ...

    @property
    def glitches(self) -> int: ...

    def start(self) -> None: ...

    def check(self, quiet: bool) -> None:
        """Raises if it has gone. While it is `quiet`, a moment of audio would not be missed."""

    def close(self) -> None: ...


class Worker:
    """It runs once, within `with`."""

    def __init__(self, settings: Settings) -> None:
        self.settings, self.engine = settings, Engine(settings.samplerate, settings.options)
        self.outbox = Outbox(settings.readsize, UNREAD_SECONDS * settings.samplerate)
        self.parts: list[Part] = []
        self.reference_channels = 2
        self.microphone_name: str | None = None
        self.cpu_load = 0.0
        self._source: Source | None = None
        self._playback: Playback | None = None
        self._sender: Sender | Desktop | None = None
        self._cleanup, self._stop, self._bell = ExitStack(), threading.Event(), Bell()
        self._failure: Exception | None = None
        self._zeros: float = 0  # frames since the start; -inf once there is sound or a warning

    def __enter__(self) -> Self:
        if self._source:
            raise InputError("A LiveCanceller runs once. Make a new one to start again.")
        with ExitStack() as cleanup:
            devices.enter_com()
            source = self._open(cleanup)
            for part in reversed(self.parts):  # the mic last, so that the reference leads
                part.start()
            self._source = source
            thread = threading.Thread(
                target=self._work, args=[source], name="echocancel", daemon=True
            )
            thread.start()
            cleanup.callback(thread.join)
            cleanup.callback(self._stop.set)
            atexit.register(self.close)  # the callback must not outlive its rings
            self._cleanup = cleanup.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        devices.enter_com()
        self._cleanup.close()
        atexit.unregister(self.close)

    @property
    def playback(self) -> Playback:
        self._check_started()
        if self.outbox.closed:
            raise self._failure or DeviceError("The LiveCanceller is closed. Make a new one.")
        if not self._playback:
            raise InputError("With a reference device, another program must play the sound.")
        return self._playback

    @property
    def queued_seconds(self) -> float:
        return self._playback.queued_seconds if self._playback else 0.0

    @property
    def dropped_frames(self) -> int:
        seconds = sum(part.lost_seconds for part in self.parts)
        seconds += self._source.skipped_seconds if self._source else 0
        seconds += self._sender.lost_seconds if isinstance(self._sender, Sender) else 0
        return round(seconds * self.settings.samplerate) + self.outbox.dropped_frames

    @property
    def glitches(self) -> int:
        return sum(part.glitches for part in self.parts)

    def next_block(self, timeout: float | None = None) -> Block:
        self._check_started()
        deadline = time.monotonic() + (math.inf if timeout is None else timeout)
        # In short waits, since Windows delivers Ctrl-C only between them.
        while not (block := self.outbox.get(min(deadline - time.monotonic(), 0.1))):
            if self.outbox.closed:
                raise self._failure or EOFError("The LiveCanceller is closed.")
            if time.monotonic() >= deadline:
                raise TimeoutError(f"No audio arrived within {timeout} s.")
        if self._zeros >= 0:
            self._zeros = -math.inf if block.mic.any() else self._zeros + len(block.mic)
        if self._zeros > ZEROS_SECONDS * self.settings.samplerate:
            self._zeros = -math.inf
            warnings.warn(devices.only_zeros(), RuntimeWarning, stacklevel=3)
        return block

    def _open(self, cleanup: ExitStack) -> Source:
        settings, rate = self.settings, self.settings.samplerate
        route = mic, speaker, reference, cable, offer = routing.plan(settings.wishes)
        block_seconds = min(max(settings.blocksize / rate, 0.002), DEVICE_BLOCK_SECONDS)
        latency = settings.latency_ms and settings.latency_ms / 1000

        def stream(
            source: devices.Device | None, sink: devices.Device | None, rows: tuple[int, ...]
        ) -> Stream:
            bell = self._bell if rows else None
            self.parts.append(
                opened := Stream(source, sink, rate, block_seconds, latency, rows, bell)
            )
            cleanup.callback(opened.close)
            return opened

        system, desktop = not (speaker or reference), None
        if offer or (system and sys.platform == "linux"):
            named = mic.name if mic and route.mic_is_the_servers else None
            desktop = Desktop(
                rate,
                settings.options.low_latency,
                self._bell,
                system=system,
                offer=offer,
                hear=route.mic_is_the_servers,
                named=named,
            )
        if cable:
            self.microphone_name = routing.far_end(cable)
        elif offer:
            self._sender, self.microphone_name = desktop, virtual_mic.SOURCE

        source: Source
        if (
            mic
            and speaker
            and not route.mic_is_the_servers
            and devices.can_share_a_stream(mic, speaker)
        ):
            duplex = stream(mic, speaker, rings.MIC + rings.PLAYED)
            source, self._playback = (
                OwnPlayback([duplex.rings], self.engine),
                Playback(duplex.rings),
            )
            self.reference_channels = duplex.channels
        else:
            heard: Input
            played: Input
            lag, holdback = 0.0, HOLDBACK_MS
            if desktop and desktop.microphone:
                heard = desktop.microphone
            else:
                device = stream(mic, None, rings.MIC)
                heard, lag = device.rings, -device.latency
            if desktop and desktop.system:
                played, lag = desktop.system, 0
                holdback = SERVER_HOLDBACK_MS if desktop.microphone else HOLDBACK_MS
            elif system:
                self.parts.append(played := SystemSound())
                cleanup.callback(played.close)
            else:
                device = stream(reference, speaker, rings.PLAYED if speaker else rings.HEARD)
                played, lag = device.rings, 0 if speaker else lag + device.latency
                self._playback = Playback(device.rings) if speaker else None
                self.reference_channels = device.channels
            holdback = holdback if settings.holdback_ms is None else settings.holdback_ms
            source = Loopback(heard, played, self.engine, holdback + 1000 * min(max(lag, 0), 0.5))
        if cable:
            self._sender = Sender(stream(None, cable, ()).rings, rate)
        if desktop:
            self.parts.insert(0 if desktop.microphone else len(self.parts), desktop)
            cleanup.callback(desktop.close)
        return source

    def _work(self, source: Source) -> None:
        try:
            devices.enter_com()
            since, cpu_since, quiet = time.monotonic(), time.thread_time(), False
            while not self._stop.is_set():
                self._bell.wait(LONGEST_SLEEP_SECONDS)
                if block := source.step():
                    if self._sender:
                        self._sender.send(block.out)
                    self.outbox.put(block)
                if self._playback:
                    self._playback.pump()
                for part in self.parts:
                    part.check(quiet)
                quiet = False
                if (elapsed := time.monotonic() - since) > LOAD_SECONDS:
                    self.cpu_load = (time.thread_time() - cpu_since) / elapsed
                    since, cpu_since, stats = (
                        time.monotonic(),
                        time.thread_time(),
                        self.engine.stats(),
                    )
                    quiet = not stats.near_active and stats.reference_silent_seconds > LOAD_SECONDS
        except Exception as error:  # raised where the user reads
            self._failure = error
        finally:
            self.outbox.close()

    def _check_started(self) -> None:
        if not self._source:
            raise InputError("No device is open yet. Write `with LiveCanceller() as live:`.")

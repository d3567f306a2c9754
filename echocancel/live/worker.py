"""The audio thread. It owns the canceller, and never opens or closes a device."""

import dataclasses
import threading
import time

from ..engine import Engine
from ..stats import Stats
from .flow.cleaner import Cleaner
from .flow.intake import KEPT_SECONDS, MAX_BACKLOG_SECONDS, backlog_seconds
from .flow.levels import Meter
from .flow.outbox import Outbox
from .flow.playback import Playback
from .flow.sender import Sender
from .rig import Rig
from .wakeup import WakeUp

LOAD_SECONDS = 1.0  # `cpu_load` is taken over this long.
FLOOD_LOOK_SECONDS = 0.05


class Worker:
    """The control thread calls `hand_over` and `stop`. Any thread may read the counts."""

    def __init__(self, engine: Engine, outbox: Outbox, wakeup: WakeUp, holdback_ms: float) -> None:
        self.cleaner = Cleaner(engine, holdback_ms)
        self.playback: Playback | None = None
        self.meter = Meter(engine.samplerate)
        self.cpu_load = 0.0
        self._engine = engine
        self._outbox = outbox
        self._wakeup = wakeup
        self._rig = Rig()
        self._sender: Sender | None = None
        self._unsent_seconds = 0.0  # Lost by the senders to outlets that have gone.
        self._stepping = threading.Lock()
        self._stop = threading.Event()

    @property
    def lost_seconds(self) -> float:
        sender = self._sender
        unsent = self._unsent_seconds + (sender.lost_seconds if sender else 0.0)
        return unsent + self.cleaner.intake.skipped_seconds + self.cleaner.unheard_seconds

    def stats(self) -> Stats:
        stats = self._engine.stats()
        if stats.delay_ms is None:
            return stats
        delay_ms = stats.delay_ms + 1000 * self.cleaner.loopback.set_back_seconds
        return dataclasses.replace(stats, delay_ms=delay_ms)

    def hand_over(self, rig: Rig) -> None:
        """Once it returns, the old rig's devices are out of use."""
        with self._stepping:
            # A new microphone has a new rhythm, so the sender learns its backlog anew.
            if (rig.outlet, rig.microphone) != (self._rig.outlet, self._rig.microphone):
                self._unsent_seconds += self._sender.lost_seconds if self._sender else 0.0
                self._sender = Sender(rig.outlet, self._engine.samplerate) if rig.outlet else None
            if rig.loudspeaker and not self.playback:
                self.playback = Playback(rig.loudspeaker)
            self._rig = rig

    def stop(self) -> None:
        self._stop.set()

    def run(self) -> None:
        """Until it is stopped."""
        stepped_at = loaded_at = time.monotonic()
        cpu_seconds = time.thread_time()
        while not self._stop.is_set():
            self._wakeup.wait()
            if time.monotonic() - stepped_at > MAX_BACKLOG_SECONDS:
                self._let_the_backlog_arrive()
            now = time.monotonic()
            with self._stepping:
                self.step(min(now - stepped_at, KEPT_SECONDS))
            stepped_at = now
            if now - loaded_at > LOAD_SECONDS:
                self.cpu_load = (time.thread_time() - cpu_seconds) / (now - loaded_at)
                loaded_at, cpu_seconds = now, time.thread_time()

    def step(self, elapsed: float) -> None:
        rig = self._rig
        if block := self.cleaner.step(rig, elapsed):
            if self._sender:
                self._sender.send(block.out)
            self._outbox.put(block)
            if rig.microphone:
                self.meter.add(block.mic)
        if self.playback and rig.loudspeaker:
            self.playback.pump()

    def _let_the_backlog_arrive(self) -> None:
        """After a pause, a sound server delivers all that it has kept, a little at a time.

        Only when all of it is there can it be told from new sound, and be cut.
        """
        inputs = [each for each in (self._rig.microphone, *self._rig.references) if each]
        while True:
            before = backlog_seconds(inputs)
            time.sleep(FLOOD_LOOK_SECONDS)
            if backlog_seconds(inputs) - before < 4 * FLOOD_LOOK_SECONDS:
                return

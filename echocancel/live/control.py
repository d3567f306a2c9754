"""The control thread. It opens the devices, starts the audio thread, and watches both."""

import logging
import os
import threading
import time
from contextlib import ExitStack, closing

from ..engine import Engine
from ..errors import EchoCancelError
from .advisor import Advisor
from .backends.portaudio.library import enter_com
from .flow.outbox import Outbox
from .keeper import Keeper
from .settings import Settings
from .status import Claim, Status, runtime_file
from .wakeup import WakeUp
from .wiring import Wiring
from .worker import Worker

logger = logging.getLogger("echocancel")

LOOK_SECONDS = 0.5  # The longest time between looks. A change in the sound server ends it.
SHORTEST_LOOK_SECONDS = 0.01  # Changes come in bunches, which one look can then take together.
START_LOOK_SECONDS = 0.025
PUBLISH_SECONDS = 1.0
QUIET_SECONDS = 1.0  # With no sound for this long, a device may be reopened.
CARRIES_THE_MIC = "%r plays the microphone itself. While it does, it is not used as the reference."
CARRIES_IT_NO_LONGER = "%r no longer plays the microphone, and can be the reference again."


class Control:
    """Owns both threads of one run. The user's threads call `start` and `stop`, and read."""

    worker: Worker  # These three exist once `start` has returned.
    keeper: Keeper
    wiring: Wiring

    def __init__(self, settings: Settings, engine: Engine, outbox: Outbox) -> None:
        self.failure: Exception | None = None
        self.advisor = Advisor(expects_a_reference=settings.wishes.reference is not None)
        self._settings = settings
        self._engine = engine
        self._outbox = outbox
        self._claim: Claim | None = None
        self._listeners: list[str] | None = None
        self._announced_reference: str | None = None
        self._announced_copies: frozenset[str] = frozenset()
        self._started = threading.Event()
        self._changed = threading.Event()
        self._stopping = False
        self._thread = threading.Thread(target=self._run, name="echocancel control", daemon=True)

    @property
    def lost_frames(self) -> int:
        seconds = self.keeper.lost_seconds + self.worker.lost_seconds
        return round(seconds * self._settings.samplerate)

    def start(self) -> None:
        """Returns once the devices are open, or raises."""
        self._thread.start()
        try:
            # The waits are short, since Windows delivers Ctrl-C only between them.
            while not self._started.wait(START_LOOK_SECONDS):
                if not self._thread.is_alive() and self.failure and not self._started.is_set():
                    raise self.failure
        except BaseException:
            self.stop()
            raise

    def stop(self) -> None:
        self._stopping = True
        self._changed.set()
        if self._thread.is_alive():
            self._thread.join()

    def _run(self) -> None:
        try:
            with ExitStack() as cleanup:
                self._open(cleanup)
                self._started.set()
                self._watch()
        except Exception as error:
            self._fail(error)
        finally:
            self._outbox.close()

    def _open(self, cleanup: ExitStack) -> None:
        enter_com()
        if self._settings.wishes.virtual_mic:
            self._claim = cleanup.enter_context(closing(Claim()))
        wakeup = WakeUp()
        self.wiring = Wiring(
            self._settings,
            wakeup,
            cleanup,
            on_change=self._changed.set,
            heard=lambda: self.worker.cleaner.choice.heard,
            pipe=runtime_file("pipe"),
        )
        self.worker = Worker(self._engine, self._outbox, wakeup, self.wiring.holdback_ms)
        self.keeper = Keeper(self.wiring.jobs, self.worker.hand_over, self._in_demand)
        cleanup.callback(self.keeper.close)
        self.keeper.start()
        if notice := self.wiring.channel_notice():
            logger.warning("%s", notice)
        audio = threading.Thread(target=self._work, name="echocancel audio", daemon=True)
        audio.start()
        cleanup.callback(audio.join)
        cleanup.callback(self.worker.stop)

    def _work(self) -> None:
        try:
            self.worker.run()
        except Exception as error:
            self._fail(error)

    def _fail(self, error: Exception) -> None:
        """A failure at the start is raised at once, and needs no line in the log."""
        if self._started.is_set() and not self.failure:
            expected = isinstance(error, EchoCancelError)
            logger.error("Cancelling has stopped. %s", error, exc_info=None if expected else error)
        self.failure = self.failure or error
        self._stopping = True
        self._changed.set()

    def _watch(self) -> None:
        looked_at = time.monotonic()
        published_at = looked_at - PUBLISH_SECONDS
        while not self._stopping:
            self._changed.clear()
            now = time.monotonic()
            stats = self.worker.stats()
            quiet = not stats.near_active and stats.reference_silent_seconds > QUIET_SECONDS
            # A pause of this whole process must not count as a device's silence.
            self.keeper.look(min(now - looked_at, 2 * LOOK_SECONDS), quiet)
            looked_at = now
            lost_seconds = self.lost_frames / self._settings.samplerate
            self.advisor.look(self.worker.meter.levels, stats, lost_seconds)
            self._announce_copies()
            self._announce_reference()
            if self._claim and now - published_at >= PUBLISH_SECONDS:
                self._claim.publish(self._status())
                published_at = now
            if not self._stopping and self._changed.wait(LOOK_SECONDS):
                time.sleep(SHORTEST_LOOK_SECONDS)

    def _in_demand(self) -> bool:
        if self.wiring.listeners is None:
            return True
        self._listeners = self.wiring.listeners()
        return bool(self._listeners) or not self._settings.on_demand

    def _announce_copies(self) -> None:
        copies = self.worker.cleaner.choice.copies
        for name in copies ^ self._announced_copies:
            news = CARRIES_THE_MIC if name in copies else CARRIES_IT_NO_LONGER
            logger.warning(news, name.removesuffix(".monitor"))
        self._announced_copies = copies

    def _announce_reference(self) -> None:
        heard = self.worker.cleaner.choice.heard
        if heard and self._announced_reference not in (None, heard):
            logger.warning("Now cancelling the sound of %r.", heard.removesuffix(".monitor"))
        self._announced_reference = heard or self._announced_reference

    def _status(self) -> Status:
        microphone = self.keeper.rig.microphone
        return Status(
            running=True,
            pid=os.getpid(),
            name=self.wiring.microphone_name,
            microphone=microphone.name if microphone else None,
            reference=self.worker.cleaner.choice.chosen if microphone else None,
            listeners=self._listeners,
            dropped_frames=self.lost_frames,
            cpu_load=self.worker.cpu_load,
            warnings=self.advisor.present,
            stats=self.worker.stats(),
        )

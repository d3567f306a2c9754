"""Runs the canceller on audio devices."""

import asyncio
import atexit
import math
import time
import warnings
from collections.abc import AsyncIterator, Iterator, Sequence
from functools import partial
from typing import Any, Self

from numpy.typing import ArrayLike

from ..engine import Engine
from ..errors import DeviceError, InputError, check_whole
from ..options import Options, check_samplerate
from ..pairing.tracked import Block
from ..samples import Audio
from ..stats import Stats
from .channels import picks_of
from .control import Control
from .flow.outbox import Outbox
from .flow.playback import Playback
from .remedies import only_zeros
from .routing import Wishes
from .settings import Settings

UNREAD_SECONDS = 10  # This much is kept for a reader that falls behind.
WAIT_SECONDS = 0.25  # Reading waits in steps, since Windows delivers Ctrl-C only between them.


class LiveCanceller:
    """A microphone with the loudspeaker's sound taken out. Use it in `with` or `async with`.

    Any thread may call it. What goes wrong is logged to the logger `echocancel`. A failure is also
    raised, by the next `read` or else at the end of `with`.

    Args:
        samplerate: Of the blocks that are read. It is converted if a device refuses it.
        blocksize: Frames in each block that is read. 10 ms by default.
        input_device, output_device: A number or part of a name. None is the system's default.
        mic_channels: The microphone's channels to use, counted from 1. Their mean is cleaned. By
            default Linux's sound server averages all, and other systems give the first or a mix.
        reference_device: "system" for whatever this computer plays, or a loopback device that
            carries it, or on Windows an output. Then this object plays nothing itself.
        send_device: A virtual cable that also gets the cleaned audio.
        virtual_mic: Offer the cleaned audio to other programs as a microphone.
        on_demand: On Linux, open the real microphone only while an app listens to the virtual one.
            Meanwhile the blocks are silent.
        make_default: On Linux, make the virtual microphone the default for as long as this runs.
        latency_ms: The devices' buffering. By default it starts at 20, and grows if audio is lost.
        holdback_ms: With `reference_device`, the least that the microphone waits for the reference:
            12, or 3 if both come from Linux's sound server.
        options: Those of `EchoCanceller`.
    """

    def __init__(
        self,
        samplerate: int = 16000,
        *,
        blocksize: int | None = None,
        input_device: int | str | None = None,
        mic_channels: int | Sequence[int] | None = None,
        output_device: int | str | None = None,
        reference_device: int | str | None = None,
        send_device: int | str | None = None,
        virtual_mic: bool = False,
        on_demand: bool = False,
        make_default: bool = False,
        latency_ms: float | None = None,
        holdback_ms: float | None = None,
        **options: Any,
    ) -> None:
        self.samplerate = check_samplerate(samplerate)
        blocksize = self.samplerate // 100 if blocksize is None else blocksize
        self.blocksize = check_whole("blocksize", blocksize, 1, self.samplerate)
        self._settings = Settings(
            self.samplerate,
            self.blocksize,
            Wishes(
                input_device,
                output_device,
                reference_device,
                send_device,
                virtual_mic,
                picks_of(mic_channels),
            ),
            latency_ms,
            holdback_ms,
            on_demand,
            make_default,
            Options.of(**options),
        )
        self._engine = Engine(self.samplerate, self._settings.options)
        self._outbox = self._new_outbox()
        self._control: Control | None = None  # It is there once the devices have been opened.
        self._failure_raised = False
        self._zeros_warned = False

    def __enter__(self) -> Self:
        if self._control:
            raise InputError("A LiveCanceller runs once. Make a new one to start again.")
        self._outbox = self._new_outbox()  # A start that failed has closed the last one.
        control = Control(self._settings, self._engine, self._outbox)
        control.start()
        self._control = control
        atexit.register(self.close)  # A device's callback must not outlive its ring.
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
        if not any(exception) and not self._failure_raised:
            self._raise_any_failure()

    async def __aenter__(self) -> Self:
        return await asyncio.to_thread(self.__enter__)

    async def __aexit__(self, *exception: object) -> None:
        await asyncio.to_thread(self.__exit__, *exception)

    def close(self) -> None:
        """Stop the devices. Blocks that were not read yet still can be."""
        if self._control:
            self._control.stop()
        atexit.unregister(self.close)

    def play(self, audio: ArrayLike, samplerate: int | None = None) -> None:
        """Queue sound right behind what is queued already, and return at once."""
        rate = self.samplerate if samplerate is None else check_samplerate(samplerate)
        self._playback().add(audio, rate)

    def interrupt(self) -> float:
        """Drop what is queued. Returns the seconds played of the utterance that it belongs to.

        An utterance starts after an interruption, or after half a second with nothing to play.
        """
        return self._playback().interrupt()

    @property
    def queued_seconds(self) -> float:
        """How much sound has yet to go to the device."""
        playback = self._control.worker.playback if self._control else None
        return playback.queued_seconds if playback else 0.0

    def read(self, timeout: float | None = None) -> Audio:
        """The next cleaned block, as float32. Raises TimeoutError, or EOFError once closed."""
        block = self.read_with_inputs(timeout)
        advisor = self._running().advisor
        if advisor.said and not self._zeros_warned and only_zeros() in advisor.said:
            self._zeros_warned = True
            warnings.warn(only_zeros(), RuntimeWarning, stacklevel=2)
        return block.out

    def read_with_inputs(self, timeout: float | None = None) -> Block:
        """`read`, as a tuple of `mic`, `reference` in stereo, and `out`.

        `out` lags the other two by `latency_samples`.
        """
        self._running()
        deadline = time.monotonic() + (math.inf if timeout is None else timeout)
        while not (block := self._outbox.get(min(deadline - time.monotonic(), WAIT_SECONDS))):
            if self._outbox.closed:
                self._raise_any_failure()
                raise EOFError("The LiveCanceller is closed.")
            if time.monotonic() >= deadline:
                raise TimeoutError(f"No audio arrived within {timeout} s.")
        return block

    async def read_async(self) -> Audio:
        """`read` for asyncio. Cancelling it loses no audio."""
        changed = asyncio.Event()
        wake = partial(asyncio.get_running_loop().call_soon_threadsafe, changed.set)
        while True:
            changed.clear()
            self._outbox.listeners.add(wake)
            try:
                return self.read(timeout=0)
            except TimeoutError:
                await changed.wait()
            finally:
                self._outbox.listeners.discard(wake)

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
        return self._control.worker.stats() if self._control else self._engine.stats()

    @property
    def latency_samples(self) -> int:
        """The canceller's own. The devices' buffers come on top."""
        return self._engine.latency

    @property
    def microphone_name(self) -> str | None:
        """What other programs call the microphone that carries the cleaned audio."""
        return self._control.wiring.microphone_name if self._control else None

    @property
    def resting(self) -> bool:
        """Whether `on_demand` has closed the real microphone, because no app listens."""
        return bool(self._control and self._control.keeper.rig.resting)

    @property
    def dropped_frames(self) -> int:
        """All that were lost so far: by a device, by a stalled worker, or by not being read."""
        return self._outbox.dropped_frames + (self._control.lost_frames if self._control else 0)

    @property
    def glitches(self) -> int:
        """How often PortAudio flagged an over- or underflow. It does not say how long they were."""
        return self._control.keeper.glitches if self._control else 0

    @property
    def cpu_load(self) -> float:
        """The share of one core that the audio thread has lately used."""
        return self._control.worker.cpu_load if self._control else 0.0

    def _new_outbox(self) -> Outbox:
        return Outbox(self.blocksize, UNREAD_SECONDS * self.samplerate)

    def _running(self) -> Control:
        if not self._control:
            raise InputError("No device is open yet. Write `with LiveCanceller() as live:`.")
        return self._control

    def _raise_any_failure(self) -> None:
        if self._control and self._control.failure:
            self._failure_raised = True
            raise self._control.failure

    def _playback(self) -> Playback:
        playback = self._running().worker.playback
        if self._outbox.closed:
            self._raise_any_failure()
            raise DeviceError("The LiveCanceller is closed. Make a new one.")
        if not playback:
            raise InputError("With a reference device, another program must play the sound.")
        return playback

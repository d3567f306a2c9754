"""Links pairing with an engine of any mode and any number of channels."""

from collections.abc import Callable

import numpy as np

from ..compiled.handle import Handle
from ..compiled.kernels import entry
from ..engine import Engine
from ..samples import Audio
from ..stages.channel import SubbandChannel
from . import steering
from .place import Place

observe = entry(steering.observe)
obey = entry(steering.obey)


class Cancellers:
    """The channels of an engine, as one place steers them. For the mic's thread."""

    def __init__(self, engine: Engine, place: Handle, workspace: Handle) -> None:
        self._engine = engine
        self._place: Place = place.state
        self._place_handle = place
        self._workspace = workspace
        self._subband: list[SubbandChannel] = []
        self._handles: list[Handle] = []
        self._observers: list[Callable[[], object]] = []
        self._obeyers: list[Callable[[], object]] = []
        self._best = 0

    def observe(self) -> None:
        """The first channel that has found an echo path reports for all."""
        self._bind()
        if not self._subband:
            self._observe_textbook()
            return
        knowing = (n for n, each in enumerate(self._subband) if each.state.model.memory.copies[0])
        if (best := next(knowing, 0)) != self._best:
            self._best = best
            self._place.fit.written_path[0] = 0
        self._observers[best]()

    def obey(self) -> None:
        """A published filter takes no orders. It only learns anew."""
        for each in self._obeyers:
            each()

    def heard(self, mic: Audio) -> Audio:
        """The channel of this block that searches are to compare."""
        return np.ascontiguousarray(mic if mic.ndim == 1 else mic[:, self._best], np.float32)

    def played(self, frames: int, channels: int) -> Audio:
        """A view of the reference for the present step."""
        played = self._place.played[: frames * channels]
        return played if channels == 1 else played.reshape(frames, 2)

    def _bind(self) -> None:
        """A channel gets a new state if it has had to start afresh."""
        self._subband = [each for each in self._engine.channels if isinstance(each, SubbandChannel)]
        handles = [each.handle for each in self._subband]
        if handles != self._handles:
            self._handles = handles
            self._observers = [observe.on(self._workspace, self._place_handle, h) for h in handles]
            self._obeyers = [obey.on(self._place_handle, handle) for handle in handles]

    def _observe_textbook(self) -> None:
        channel, fit = self._engine.channels[0], self._place.fit
        stats = channel.stats()
        fit.gain[0] = channel.gain
        fit.audible[0] = True
        fit.detected[0] = stats.echo_detected
        fit.recognised[0] = stats.echo_detected
        fit.echo_delay[0] = (stats.delay_ms or 0) * self._engine.samplerate / 1000

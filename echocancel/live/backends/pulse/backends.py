"""The sound server's `Backend` for each job."""

from collections.abc import Callable
from dataclasses import dataclass, field

from ....errors import DeviceError
from ...channels import Picks, check_present
from ...remedies import stopped
from ...wakeup import WakeUp
from .desktop import Desktop
from .server import Server
from .streams import Playing, Recording
from .world import MONITOR

BLOCK_SECONDS = 0.02  # Each block costs more in waking up than in cancelling.
# This is for low latency, and for PipeWire, whose way out takes longer. It is two of its cycles.
SHORT_BLOCK_SECONDS = 512 / 48000


@dataclass(frozen=True)
class Recorder:
    """Opens recordings that are all alike, so that their blocks arrive together."""

    server: Server
    samplerate: int
    low_latency: bool

    def open(
        self, source: str, channels: int, wakeup: WakeUp | None = None, picks: Picks = None
    ) -> Recording:
        """The server mixes the source into `channels`. With `picks`, we get its own, and mix."""
        short = self.low_latency or self.server.world.is_pipewire
        seconds = SHORT_BLOCK_SECONDS if short else BLOCK_SECONDS
        channel_map = None
        if picks:
            node = self.server.world.sources[_present(source, self.server)]
            check_present(picks, source, node.channels)
            channels, channel_map = node.channels, node.channel_map
        form = self.samplerate, channels, seconds
        return Recording(self.server.audio, source, *form, wakeup, picks, channel_map)


@dataclass(frozen=True)
class Microphone:
    """The desktop's microphone. It `follows` the default unless the user has named one."""

    recorder: Recorder
    desktop: Desktop
    wakeup: WakeUp
    follows: bool
    picks: Picks

    def wanted(self) -> list[str]:
        return [_present(self.desktop.microphone(), self.recorder.server)]

    def open(self, name: str) -> Recording:
        return self.recorder.open(name, 1, self.wakeup, self.picks)


@dataclass(frozen=True)
class NamedReference:
    recorder: Recorder
    source: str
    follows = False

    def wanted(self) -> list[str]:
        return [_present(self.source, self.recorder.server)]

    def open(self, name: str) -> Recording:
        return self.recorder.open(name, 2)


@dataclass
class SystemSound:
    """The monitors of all outputs that may be heard in the room.

    The one whose echo was `heard` stays open in its pauses, so that no first word is missed.
    """

    recorder: Recorder
    desktop: Desktop
    heard: Callable[[], str | None]
    follows: bool = field(default=True, init=False)

    def wanted(self) -> list[str]:
        sinks = self.desktop.loudspeakers()
        heard = (self.heard() or "").removesuffix(MONITOR)
        if heard not in sinks and self.desktop.may_sound(self.recorder.server.world, heard):
            sinks.append(heard)
        return [sink + MONITOR for sink in sinks]

    def open(self, name: str) -> Recording:
        return self.recorder.open(name, 2)


@dataclass(frozen=True)
class NamedOutput:
    server: Server
    sink: str
    samplerate: int
    channels: int
    follows = False

    def wanted(self) -> list[str]:
        _present(self.sink + MONITOR, self.server)
        return [self.sink]

    def open(self, name: str) -> Playing:
        return Playing(self.server.audio, name, self.samplerate, self.channels, SHORT_BLOCK_SECONDS)


def _present(source: str, server: Server) -> str:
    if source not in server.world.sources:
        raise DeviceError(stopped(repr(source)))
    return source

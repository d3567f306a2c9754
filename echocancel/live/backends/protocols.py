"""What the rest of `live` may ask of a device, on any system."""

from typing import Protocol

from ...samples import Audio
from ..ring import Ring


class End(Protocol):
    """An opened device. Only the control thread calls its methods."""

    @property
    def name(self) -> str: ...

    @property
    def alive(self) -> bool:
        """False once the system says that it has gone."""

    @property
    def progress(self) -> int | None:
        """A count that rises for as long as it works, or None if it may rest."""

    @property
    def lost_seconds(self) -> float: ...

    @property
    def glitches(self) -> int: ...

    def tune(self, quiet: bool) -> None:
        """Adjust its buffers. While it is `quiet`, a moment of audio would not be missed."""

    def close(self) -> None: ...


class Input(Protocol):
    """What a device's thread has recorded. Only the audio thread reads it."""

    @property
    def name(self) -> str: ...

    @property
    def ring(self) -> Ring: ...

    @property
    def latency(self) -> float:
        """The seconds that a sound takes to reach the ring, as far as they are known."""

    @property
    def restarts(self) -> int:
        """How often it has lost its place in time."""

    def read(self, skip: int) -> Audio:
        """As `Ring.read`."""


class Output(Protocol):
    """A queue that a device plays from. One thread at a time may call it."""

    @property
    def samplerate(self) -> int: ...

    @property
    def unplayed(self) -> int: ...

    @property
    def played(self) -> int:
        """The frames that have gone to the device, without those that were dropped."""

    @property
    def burst(self) -> int:
        """How many frames it takes at a time. It is 0 if it has no clock, and takes all at once."""

    @property
    def underruns(self) -> int: ...

    def enqueue(self, audio: Audio) -> None: ...

    def drop_queued(self) -> None: ...


class Backend(Protocol):
    """Supplies the devices for one job, such as being the microphone. For the control thread.

    Both methods raise `DeviceError` when they cannot.
    """

    @property
    def follows(self) -> bool:
        """Whether a device that has gone is waited for and replaced. Otherwise the run ends."""

    def wanted(self) -> list[str]:
        """The names of the devices that should be open now, the likeliest first."""

    def open(self, name: str) -> End: ...

"""What a live run is asked for, checked. `LiveCanceller` says what each setting means."""

import sys
from dataclasses import dataclass

from ..errors import InputError, check_number
from ..options import Options
from .routing import Wishes


@dataclass(frozen=True)
class Settings:
    samplerate: int
    blocksize: int
    wishes: Wishes
    latency_ms: float | None
    holdback_ms: float | None
    on_demand: bool
    make_default: bool
    options: Options

    def __post_init__(self) -> None:
        self.wishes.check()
        if self.latency_ms is not None:
            check_number("latency_ms", self.latency_ms, 1, 1000)
        if self.holdback_ms is not None:
            check_number("holdback_ms", self.holdback_ms, 0, 500)
        if self.on_demand and (not self.wishes.virtual_mic or self.wishes.reference is None):
            raise InputError("`on_demand` needs a virtual microphone and a reference device.")
        if self.make_default and not self.wishes.virtual_mic:
            raise InputError("Only a virtual microphone can be made the default. Ask for one too.")
        if self.make_default and sys.platform != "linux":
            raise InputError(
                "The default microphone can be set only on Linux. Choose the virtual cable as the "
                "input in the system's sound settings."
            )

"""The canceller's options and their checks."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from . import limits
from .errors import InputError, check_choice, check_keywords, check_number, check_whole

MODES = ("full", "linear", "textbook")
SUBBAND_ALGORITHMS = ("vss-apl", "ap", "nlms", "ap2", "apl-i")
PROJECTING_ALGORITHMS = ("vss-apl", "ap", "apl-i", "apl")  # These have an order.


@dataclass(frozen=True)
class Options:
    algorithm: str = "vss-apl"
    mode: str = "full"
    tail_ms: float = 250.0
    order: int | None = None
    parameters: Mapping[str, float] | None = None
    denoise: bool = False
    low_latency: bool = False
    room_tone: bool = False  # Only files have it: comfort noise as loud as the room's own.

    @classmethod
    def of(cls, **given: Any) -> "Options":
        check_keywords("option", given, PUBLIC)
        return cls(**given)

    def __post_init__(self) -> None:
        check_choice("mode", self.mode, MODES)
        check_number("tail_ms", self.tail_ms, 1, limits.MAX_TAIL_MS)
        if self.order is not None:
            check_whole("order", self.order, 1, limits.MAX_ORDER)
        if self.algorithm not in SUBBAND_ALGORITHMS:
            from .filters.catalogue import names

            check_choice("algorithm", self.algorithm, names())
            if self.mode != "textbook":
                raise InputError(
                    f"{self.algorithm!r} runs in textbook mode only. Choose that mode, or one of: "
                    f"{', '.join(SUBBAND_ALGORITHMS)}."
                )
        for name in ("denoise", "low_latency"):
            if (value := getattr(self, name)) not in (True, False):
                raise InputError(f"{name} must be True or False, not {value!r}.")
        if self.denoise and self.mode != "full":
            raise InputError(
                f"It is the suppressor that removes noise, and {self.mode} mode has none. Choose "
                "full mode, or leave denoise out."
            )
        if self.denoise and self.room_tone:
            raise InputError("--room-tone keeps the noise that --denoise removes. Choose one.")
        if self.parameters and self.mode != "textbook":
            raise InputError(
                f"{self.mode.capitalize()} mode sets its own steps. Leave the filter's parameters "
                "out, or choose textbook mode."
            )


PUBLIC = [field.name for field in fields(Options) if field.name != "room_tone"]


def check_samplerate(samplerate: object) -> int:
    return check_whole("samplerate", samplerate, limits.MIN_SAMPLERATE, limits.MAX_SAMPLERATE)

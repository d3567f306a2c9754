"""What a live run is asked for, checked. `LiveCanceller` says what each setting means."""

from dataclasses import dataclass
from typing import Any

from ..errors import check_number, check_whole
from ..options import Options, check_samplerate
from .routing import Wishes


@dataclass(frozen=True)
class Settings:
    samplerate: int
    blocksize: int
    readsize: int  # frames that are handed to the reader at a time
    wishes: Wishes
    latency_ms: float | None
    holdback_ms: float | None
    options: Options

    @classmethod
    def of(
        cls,
        samplerate: int,
        blocksize: int | None,
        wishes: Wishes,
        latency_ms: float | None,
        holdback_ms: float | None,
        options: dict[str, Any],
    ) -> "Settings":
        rate = check_samplerate(samplerate)
        wishes.check()
        return cls(
            rate,
            frames := check_whole(
                "blocksize", rate // 100 if blocksize is None else blocksize, 1, rate
            ),
            frames,
            wishes,
            None if latency_ms is None else check_number("latency_ms", latency_ms, 1, 1000),
            None if holdback_ms is None else check_number("holdback_ms", holdback_ms, 0, 500),
            Options.of(**options),
        )

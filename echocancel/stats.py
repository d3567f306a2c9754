"""What a canceller knows at one moment."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Stats:
    erle_db: float = 0.0
    """The echo removed, over the last seconds in which only the far end was heard."""

    delay_ms: float | None = None
    """How long after the reference its echo arrives. None while no echo is detected."""

    drift_ppm: float = 0.0
    """How fast that delay grows because the two clocks differ."""

    echo_detected: bool = False
    """Whether the microphone hears the reference at all."""

    near_active: bool = False
    """Whether someone in the room is talking. Textbook mode cannot tell."""

    near_probability: float = 0.0
    """The chance of that in the last 10 ms, from 0 to 1. It is quicker, and less steady."""

    reference_silent_seconds: float = 0.0
    """For how long the reference has been silent or missing."""

    reference_unmatched_seconds: float = 0.0
    """How much of the reference has played since its echo was last heard."""


def of_kernel(values: list[float]) -> Stats:
    """From the numbers that `pipeline.report` writes."""
    erle_db, delay_ms, drift_ppm, detected, active, *others = values
    delay = delay_ms if detected else None
    return Stats(erle_db, delay, drift_ppm, bool(detected), bool(active), *others)


def combined(each: list[Stats]) -> Stats:
    """Of the microphone that hears the echo best, and any near voice."""
    return replace(
        max(each, key=lambda stats: (stats.echo_detected, stats.erle_db)),
        near_active=any(stats.near_active for stats in each),
        near_probability=max(stats.near_probability for stats in each),
    )


@dataclass(frozen=True)
class PairedStats(Stats):
    reference_late_ms: float = 0.0
    """How long after its own echo the reference has lately come. That echo cannot be removed."""

"""The figures as people read them, for the terminal and for the report."""

from collections.abc import Iterator
from typing import NamedTuple

from .figures import Measurement
from .talk import State

MODEL_LABELLED = "Who talks when is model-labelled, from the mic and the reference alone."
FROM_TRUE_VOICE = "Who talks when is taken from the true voice."
STATE_NAMES = {
    State.FAR_END: "far end alone",
    State.BOTH: "both",
    State.NEAR_END: "near end alone",
    State.SILENCE: "silence",
}


class Line(NamedTuple):
    key: str
    label: str
    unit: str
    digits: int = 1


LINES = (
    Line("far_end_erle_db", "ERLE, far end alone", "dB"),
    Line("double_talk_loss_db", "Voice lost, both talking", "dB"),
    Line("near_end_loss_db", "Voice lost, near end alone", "dB"),
    Line("converge_seconds", "Converges after", "s", 2),
    Line("worst_erle_db", "ERLE, worst second", "dB"),
    Line("worst_loss_db", "Voice lost, worst second", "dB"),
    Line("output_delay_ms", "The output is late by", "ms", 0),
    Line("echo_dbfs", "Echo before", "dBFS"),
    Line("residual_dbfs", "Echo and noise after", "dBFS"),
    Line("noise_dbfs", "The room's noise", "dBFS"),
    Line("echo_return_loss_db", "Echo return loss", "dB"),
    Line("far_end_seconds", "Far end alone", "s"),
    Line("double_talk_seconds", "Both talking", "s"),
    Line("near_end_seconds", "Near end alone", "s"),
)
HEADLINES = LINES[:3]


def cell(value: float | None, line: Line) -> str:
    if value is None:
        return "-"
    return f"{round(value, line.digits) + 0:.{line.digits}f} {line.unit}"  # Adding 0 turns -0 to 0.


def side_by_side(results: list[Measurement]) -> Iterator[list[str]]:
    """A row for each figure: its label, and then its value for each output."""
    for line in LINES:
        row = [line.label]
        for result in results:
            at = getattr(result, line.key.replace("_db", "_at_seconds"), None)
            when = f" at {at:.1f} s" if line.key.startswith("worst") and at is not None else ""
            row.append(cell(getattr(result, line.key), line) + when)
        yield row


def reasons(results: list[Measurement]) -> list[str]:
    """Why cells are empty. Each reason stands once, with the first figure that it voids."""
    first_labels: dict[str, str] = {}
    for line in LINES:
        for result in results:
            if line.key in result.reasons:
                first_labels.setdefault(result.reasons[line.key], line.label)
    return [f"{label}: {reason}" for reason, label in first_labels.items()]


def means(results: list[Measurement]) -> dict[str, float | None]:
    """Each figure's, over the clips that have it."""
    found: dict[str, float | None] = {}
    for line in LINES:
        values = [value for r in results if (value := getattr(r, line.key)) is not None]
        found[line.key] = sum(values) / len(values) if values else None
    return found

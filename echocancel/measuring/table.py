"""The figures as people read them, for the terminal and for the report."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Literal, NamedTuple

from .measurement import Measurement
from .talk import State

MODEL_LABELLED = (
    "echocancel's own model decided who talks when (model-labelled), from the mic and the "
    "reference. That can favour echocancel's output."
)
FROM_TRUE_VOICE = "Who talks when is taken from the true voice."
NO_VOICE = "Nobody talks at the near end (--far-end-only), so no model decided who talks when."
DASHES = (
    "A dash is a figure that a clip cannot give. A mean is of the clips that have the figure, and "
    "so is a limit: it is missed for want of a figure only if no clip has one."
)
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
    better: Literal["higher", "lower", ""] = ""
    digits: int = 1


LINES = (
    Line("far_end_erle_db", "ERLE, far end alone", "dB", "higher"),
    Line("settled_erle_db", "ERLE, once converged", "dB", "higher"),
    Line("double_talk_erle_db", "ERLE, both talking", "dB", "higher"),
    Line("double_talk_loss_db", "Voice lost, both talking", "dB", "lower"),
    Line("near_end_loss_db", "Voice lost, near end alone", "dB", "lower"),
    Line("converge_seconds", "Converges after", "s", "lower", 2),
    Line("worst_erle_db", "ERLE, worst second", "dB", "higher"),
    Line("worst_loss_db", "Voice lost, worst second", "dB", "lower"),
    Line("worst_octave_loss_db", "Voice lost, worst octave", "dB", "lower"),
    Line("residual_dbfs", "Echo and noise after", "dBFS", "lower"),
    Line("output_delay_ms", "The output is late by", "ms", "lower", 0),
    Line("output_gain_db", "Gain after the canceller", "dB"),
    Line("echo_dbfs", "Echo before", "dBFS"),
    Line("noise_dbfs", "The room's noise", "dBFS"),
    Line("echo_return_loss_db", "Echo return loss", "dB"),
    Line("far_end_seconds", "Far end alone", "s"),
    Line("double_talk_seconds", "Both talking", "s"),
    Line("near_end_seconds", "Near end alone", "s"),
)
HEADLINES = LINES[:5]
# The columns of a CSV file. New ones go last, so that scripts still find the others.
CSV_KEYS = [
    *("far_end_erle_db", "double_talk_loss_db", "near_end_loss_db", "converge_seconds"),
    *("worst_erle_db", "worst_loss_db", "output_delay_ms", "echo_dbfs", "residual_dbfs"),
    *("noise_dbfs", "echo_return_loss_db", "far_end_seconds", "double_talk_seconds"),
    *("near_end_seconds", "warnings", "settled_erle_db", "double_talk_erle_db"),
    *("worst_octave_loss_db", "output_gain_db"),
]


def cell(value: float | None, line: Line) -> str:
    if value is None:
        return "-"
    return f"{round(value, line.digits) + 0:.{line.digits}f} {line.unit}"  # Adding 0 turns -0 to 0.


def figure(result: Measurement, line: Line) -> str:
    """With its time or its octave, and with a sign if the truth may be higher."""
    value = getattr(result, line.key)
    text = cell(value, line)
    if value is None:
        return text
    if line.key == "worst_octave_loss_db":
        return f"{text} at {result.worst_octave_hz:g} Hz"
    if line.key.startswith("worst"):
        return f"{text} at {getattr(result, line.key.replace('_db', '_at_seconds')):.1f} s"
    if line.key == "double_talk_erle_db" and value == result.double_talk_erle_limit_db:
        return f"{text} or more"
    return text


def side_by_side(results: list[Measurement]) -> Iterator[list[str]]:
    """A row for each figure: its label, which way is better, and its value for each output."""
    for line in LINES:
        yield [line.label, line.better, *(figure(result, line) for result in results)]


def reasons(results: list[Measurement]) -> list[str]:
    """Why cells are empty. Each reason stands once, with the first figure that it voids."""
    first_labels: dict[str, str] = {}
    for line in LINES:
        for result in results:
            if line.key in result.reasons:
                first_labels.setdefault(result.reasons[line.key], line.label)
    return [f'"{label}": {reason}' for reason, label in first_labels.items()]


def means(results: list[Measurement]) -> dict[str, float | None]:
    """Each figure's, over the clips that have it."""
    found: dict[str, float | None] = {}
    for line in LINES:
        values = [value for r in results if (value := getattr(r, line.key)) is not None]
        found[line.key] = sum(values) / len(values) if values else None
    return found


def dashes(clips: dict[str, Measurement]) -> list[str]:
    """For the clips of one output: how many lack each headline figure, and why."""
    labels = defaultdict(list)
    for line in HEADLINES:
        # The seconds in a reason differ from clip to clip.
        texts = (result.reasons.get(line.key) for result in clips.values())
        counts = Counter(re.sub(r"only [\d.]+ s, and .*", "under a second.", t) for t in texts if t)
        for reason, count in counts.most_common():
            labels[f"{count} of {len(clips)} clips. {reason}"].append(f'"{line.label}"')
    return [f"{' and '.join(names)}: a dash for {text}" for text, names in labels.items()]


def headlines(figures: dict[str, float | None]) -> list[str]:
    return [cell(figures[line.key], line) for line in HEADLINES]


def counted(measured: int, failed: int) -> str:
    text = f"{measured} of {measured + failed} clips were measured."
    if failed:
        text += f" The other {failed} could not be, which makes the exit status 1."
    return text

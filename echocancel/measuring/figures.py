"""Turns the states of a call and the powers of an output into figures, or into reasons for none."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..samples import Audio
from .energies import decibels
from .talk import AUDIBLE_DB, State, Talk
from .walk import Call, Output

LEAST_SECONDS = 1.0  # A figure from less audio than this is chance.
MOST_DB = 60.0  # Beyond it nothing is left to hear, and one muted clip would rule a mean.
WORST_SECONDS = 1.0
WORST_WITHIN_DB = 10  # A second whose sound lies further under the call's is too soft to be worst.
CONVERGED_DB = 20.0
CONVERGED_WITHIN_DB = (
    3.0  # An output that never gets so far has converged this near its usual ERLE.
)
CONVERGED_SECONDS = 0.4
LITTLE_DB = 6.0
SILENT_DBFS = -100.0

SILENT = "The output is silent."
UNRELATED = (
    "The output holds nothing of the mic. Check that it was made from this recording, and that it "
    "is within 30 s of it."
)
NO_ECHO = "No echo of the reference was found in the mic."
NOTHING_TO_ALIGN = "The output holds too little of the mic to show its delay, so none was assumed."


@dataclass
class Measurement:
    """What a canceller did to one call. Levels and ERLE are taken above 200 Hz.

    A figure that cannot be measured is None, and `reasons` says why under its name.
    """

    far_end_erle_db: float | None = None
    """The echo that was removed where the far end is alone, up to 60 dB."""
    double_talk_loss_db: float | None = None
    """What the voice lost while the far end talked too."""
    near_end_loss_db: float | None = None
    """What the voice lost while the far end was silent."""
    far_end_seconds: float = 0.0
    double_talk_seconds: float = 0.0
    near_end_seconds: float = 0.0
    output_delay_ms: float | None = None
    """How late the output is. That is taken out before all else is measured."""
    converge_seconds: float | None = None
    """How long the far end had talked alone before 20 dB of its echo went."""
    worst_erle_db: float | None = None
    """The ERLE of the worst second, which starts at `worst_erle_at_seconds`."""
    worst_erle_at_seconds: float | None = None
    worst_loss_db: float | None = None
    """The voice's loss in the worst second, which starts at `worst_loss_at_seconds`."""
    worst_loss_at_seconds: float | None = None
    echo_dbfs: float | None = None
    """The mic's level where the far end is alone."""
    residual_dbfs: float | None = None
    """The output's level there."""
    noise_dbfs: float | None = None
    """The room's noise. Unless that is removed too, ERLE cannot pass `echo_dbfs` less this."""
    echo_return_loss_db: float | None = None
    """How far the echo lies under its reference before any cancelling."""
    reasons: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)


_FAR_END_FIGURES = (
    "far_end_erle_db",
    "converge_seconds",
    "worst_erle_db",
    "worst_erle_at_seconds",
    "echo_dbfs",
    "residual_dbfs",
    "echo_return_loss_db",
)


def of(call: Call, output: Output, start: float = 0.0, end: float = np.inf) -> Measurement:
    """Between `start` and `end` seconds, as far as the output covers them."""
    result = Measurement(notices=call.notices + output.recording.notices)
    if call.fault:
        result.warnings.append(call.fault)
        result.reasons = {name: call.fault for name, value in vars(result).items() if value is None}
        return result
    delay = output.delay_seconds or 0.0
    covered = output.recording.seconds - delay
    if covered < min(call.mic.seconds, end) - LEAST_SECONDS or -delay > start + LEAST_SECONDS:
        result.warnings.append(
            f"The output covers the mic only from {max(0, -delay):.1f} to "
            f"{min(covered, call.mic.seconds):.1f} s of its {call.mic.seconds:.1f}. "
            "Only that counts."
        )
    if output.top_hz < call.mic.samplerate / 2:
        result.notices.append(
            f"{output.recording.name} has a lower rate than the mic, so only the sound up to "
            f"{output.top_hz / 1000:g} kHz counts."
        )
    times = call.talk.times()
    inside = (times >= max(start, -delay)) & (times + call.talk.row_seconds <= min(end, covered))
    talk = replace(call.talk, sure=call.talk.sure & inside)

    result.noise_dbfs = float(decibels(call.noise_power)) if call.noise_power else None
    if result.noise_dbfs is None:
        result.reasons["noise_dbfs"] = "The mic is silent."
        result.warnings.append("The mic is silent.")
    _measure_echo(result, call, talk, output)
    _measure_voice(result, call, talk, output)
    _judge_output(result, output)
    return result


def far_end_erle_db(talk: Talk, mic: Audio, out: Audio) -> float | None:
    """From the power of each row."""
    alone = talk.rows_of(State.FAR_END)
    if not talk.has_echo or alone.sum() * talk.row_seconds < LEAST_SECONDS:
        return None
    return float(_ratio_db(mic[: len(alone)][alone].sum(), out[: len(alone)][alone].sum()))


def _measure_echo(result: Measurement, call: Call, talk: Talk, output: Output) -> None:
    alone = talk.rows_of(State.FAR_END)
    mic, out = output.rows["mic"], output.rows["out"]
    result.far_end_seconds = float(alone.sum() * talk.row_seconds)
    result.far_end_erle_db = far_end_erle_db(talk, mic, out)
    if result.far_end_erle_db is None:
        reason = _too_short("The far end is alone", result.far_end_seconds)
        result.reasons |= dict.fromkeys(_FAR_END_FIGURES, reason if talk.has_echo else NO_ECHO)
        return
    result.echo_dbfs = float(decibels(mic[alone].mean()))
    result.residual_dbfs = max(float(decibels(out[alone].mean())), result.echo_dbfs - MOST_DB)
    if call.reference_powers is None:
        result.reasons["echo_return_loss_db"] = "There is no reference."
    else:
        played = float(decibels(call.reference_powers[alone].mean()))
        result.echo_return_loss_db = played - result.echo_dbfs
    result.worst_erle_db, result.worst_erle_at_seconds = _extreme(talk, alone, mic, out, np.argmin)
    if result.worst_erle_db is None:
        reason = "The far end is never alone for most of a second."
        result.reasons |= dict.fromkeys(("worst_erle_db", "worst_erle_at_seconds"), reason)
    result.converge_seconds = _converge_seconds(mic[alone], out[alone], talk.row_seconds)
    if result.converge_seconds is None:
        result.reasons["converge_seconds"] = f"Mostly, under {LITTLE_DB:g} dB is removed."


def _measure_voice(result: Measurement, call: Call, talk: Talk, output: Output) -> None:
    voice, kept = output.rows["voice"], output.rows["kept"]
    # Noise that a canceller removes in a word's gap is no loss of the voice.
    audible = voice > call.noise_power * 10 ** (AUDIBLE_DB / 10)
    counted = np.zeros(len(voice), bool)
    for name, state, who in (
        ("double_talk", State.BOTH, "The voice stands out of the echo"),
        ("near_end", State.NEAR_END, "The near end is alone"),
    ):
        rows = talk.rows_of(state) & audible
        counted |= rows
        seconds = float(rows.sum() * talk.row_seconds)
        setattr(result, f"{name}_seconds", seconds)
        if seconds < LEAST_SECONDS:
            result.reasons[f"{name}_loss_db"] = _too_short(who, seconds)
        else:
            setattr(
                result, f"{name}_loss_db", float(_ratio_db(voice[rows].sum(), kept[rows].sum()))
            )
    worst = _extreme(talk, counted, voice, kept, np.argmax)
    result.worst_loss_db, result.worst_loss_at_seconds = worst
    if result.worst_loss_db is None:
        reason = "The voice is never heard for most of a second."
        result.reasons |= dict.fromkeys(("worst_loss_db", "worst_loss_at_seconds"), reason)


def _judge_output(result: Measurement, output: Output) -> None:
    """An output that was not made from the mic would seem to have removed its echo."""
    if output.delay_seconds is not None:
        result.output_delay_ms = 1000 * output.delay_seconds
        return
    has_voice = result.double_talk_seconds + result.near_end_seconds >= LEAST_SECONDS
    # Of echo alone, a good canceller leaves nothing to recognise, and nothing loud either.
    is_loud = result.far_end_erle_db is None or result.far_end_erle_db < LITTLE_DB
    if decibels(output.rows["out"].max(initial=0)) < SILENT_DBFS:
        fault = SILENT
    elif has_voice or is_loud:
        fault = UNRELATED
    else:
        result.reasons["output_delay_ms"] = NOTHING_TO_ALIGN
        return
    result.warnings.append(fault)
    void = ["output_delay_ms", *_FAR_END_FIGURES[:4]]
    if fault == UNRELATED:
        void += [
            "double_talk_loss_db",
            "near_end_loss_db",
            "worst_loss_db",
            "worst_loss_at_seconds",
        ]
    for name in void:
        setattr(result, name, None)
        result.reasons[name] = fault


def _extreme(
    talk: Talk, rows: Audio, before: Audio, after: Audio, choose: Any
) -> tuple[float | None, float | None]:
    """The ratio and the start of the second that `choose` picks, of those mostly in `rows`."""
    size = round(WORST_SECONDS / talk.row_seconds)
    if len(rows) < size or not rows.any():
        return None, None
    counts, befores, afters = (_window_sums(x * rows, size) for x in (1, before, after))
    loud = befores * 10 ** (WORST_WITHIN_DB / 10) > size * before[rows].mean()
    candidates = np.flatnonzero((counts > size / 2) & loud)
    if not len(candidates):
        return None, None
    ratios = _ratio_db(befores[candidates], afters[candidates])
    chosen = choose(ratios)
    return float(ratios[chosen]), float(candidates[chosen] * talk.row_seconds)


def _converge_seconds(mic: Audio, out: Audio, row_seconds: float) -> float | None:
    """From the rows in which the far end is alone."""
    size = round(CONVERGED_SECONDS / row_seconds)
    erles = _ratio_db(_window_sums(mic, size), _window_sums(out, size))
    usual = float(np.median(erles))
    if usual < LITTLE_DB:
        return None
    return float(np.argmax(erles >= min(CONVERGED_DB, usual - CONVERGED_WITHIN_DB)) * row_seconds)


def _window_sums(values: Audio, size: int) -> Audio:
    return np.convolve(values, np.ones(size), "valid")


def _ratio_db(before: Any, after: Any) -> Audio:
    return np.asarray(np.minimum(decibels(before) - decibels(after), MOST_DB))


def _too_short(who: str, seconds: float) -> str:
    return f"{who} for only {seconds:.1f} s, and a figure needs {LEAST_SECONDS:g} s."

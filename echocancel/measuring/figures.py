"""Turns the states of a call and the powers of an output into figures, or into reasons for none."""

from dataclasses import replace

import numpy as np

from . import echo, voice
from .energies import decibels
from .measurement import LEAST_SECONDS, Measurement
from .walk import Call, Output

SILENT_DBFS = -100.0
SILENT = "The output is silent, or constant."
UNRELATED = (
    "The output holds nothing of the mic. Check that it was made from this recording, and that it "
    "is within 30 s of it."
)
NOTHING_TO_ALIGN = "The output holds too little of the mic to show its delay, so none was assumed."


def of(call: Call, output: Output, start: float = 0.0, end: float = np.inf) -> Measurement:
    """Between `start` and `end` seconds, as far as the output covers them."""
    result = Measurement(notices=call.notices + output.recording.notices, warnings=[*call.doubts])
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
    echo.measure(result, call, talk, output, gain=voice.measure(result, call, talk, output))
    _judge_output(result, output)
    return result


def _judge_output(result: Measurement, output: Output) -> None:
    """An output that was not made from the mic would seem to have removed its echo."""
    if output.delay_seconds is not None and not output.energies.is_flat:
        result.output_delay_ms = 1000 * output.delay_seconds
        return
    has_voice = result.double_talk_seconds + result.near_end_seconds >= LEAST_SECONDS
    # Of echo alone, a good canceller leaves nothing to recognise, and nothing loud either.
    is_loud = result.far_end_erle_db is None or result.far_end_erle_db < echo.LITTLE_DB
    of_the_output = ["output_delay_ms", "output_gain_db", *echo.ERLES, *echo.DOUBLE_TALK]
    if output.energies.is_flat or decibels(output.rows["out"].max(initial=0)) < SILENT_DBFS:
        result.void(of_the_output, SILENT)
        result.warnings = [SILENT]
    elif has_voice or is_loud:
        result.void([*of_the_output, *voice.LOSSES], UNRELATED)
        result.warnings = [UNRELATED]
    else:
        result.void(["output_delay_ms"], NOTHING_TO_ALIGN)

"""The figures of the echo: with the far end alone, once converged, and while both talk."""

import numpy as np

from ..samples import Audio
from .energies import decibels
from .measurement import (
    LEAST_SECONDS,
    LOUD_WITHIN_DB,
    MOST_DB,
    Measurement,
    ratio_db,
    too_short,
    window_sums,
    worst_second,
)
from .talk import AUDIBLE_DB, State, Talk
from .walk import Call, Output

LITTLE_DB = 6.0
CONVERGED_DB = 20.0
WITHIN_DB = 6.0  # An output whose usual ERLE is lower has converged this near to that.
MOMENT_SECONDS = 0.4  # Convergence is judged over this long.
STAYS_SECONDS = 5.0  # A later leak is a new fault, and counts toward the settled ERLE.
SETTLING_SECONDS = 1.0  # ERLE still climbs for so long after it has passed CONVERGED_DB.
DOUBLE_TALK_LIMIT_DB = 25.0
FAR_UNDER_DB = 12.0
DOUBT_DB = 3.0

NO_ECHO = "No echo of the reference was found in the mic."
ERLES = (
    "far_end_erle_db",
    "settled_erle_db",
    "converge_seconds",
    "worst_erle_db",
    "worst_erle_at_seconds",
)
DOUBLE_TALK = "double_talk_erle_db", "double_talk_erle_limit_db"


def far_end_erle_db(talk: Talk, mic: Audio, out: Audio) -> float | None:
    """From the power of each row."""
    alone = talk.rows_of(State.FAR_END)
    if not talk.has_echo or alone.sum() * talk.row_seconds < LEAST_SECONDS:
        return None
    return float(ratio_db(mic[: len(alone)][alone].sum(), out[: len(alone)][alone].sum()))


def doubts(talk: Talk, mic: Audio, out: Audio) -> list[str]:
    """Notices, where the far end's ERLE rests on whether a sound was a voice."""
    erle_db, seconds = far_end_erle_db(talk, mic, out), talk.in_doubt.sum() * talk.row_seconds
    if erle_db is None or not seconds:
        return []
    alone = talk.rows_of(State.FAR_END)
    counted = (alone & talk.in_doubt).any()
    rows = alone & ~talk.in_doubt if counted else alone | talk.in_doubt
    other_db = float(ratio_db(mic[: len(rows)][rows].sum(), out[: len(rows)][rows].sum()))
    if abs(other_db - erle_db) < DOUBT_DB:
        return []
    heard = (
        f"Who talks when is in doubt for {seconds:.1f} s, in which our model heard a voice only "
        "while the far end talked."
    )
    if counted:
        return [
            f"{heard} It follows the reference, so it counts as echo. If somebody did speak, the "
            f"ERLE is {other_db:.1f} dB."
        ]
    return [f"{heard} If nobody spoke, that was echo, and the ERLE is {other_db:.1f} dB."]


def measure(result: Measurement, call: Call, talk: Talk, output: Output, gain: float) -> None:
    """`gain` is the ratio of powers that came after the canceller."""
    mic, out = output.rows["mic"], output.rows["out"] / gain
    _far_end_alone(result, call, talk, mic, out)
    _double_talk(result, call, talk, output, gain)
    result.notices += doubts(talk, mic, out)
    alone, both = result.far_end_erle_db, result.double_talk_erle_db
    limit = result.double_talk_erle_limit_db or 0.0
    if alone is not None and both is not None and both < min(alone, limit) - FAR_UNDER_DB:
        result.warnings.append(
            f"While both talk, only {max(both, 0):.0f} dB of the echo is removed, against "
            f"{alone:.0f} dB with the far end alone. The far end will hear itself whenever it "
            "talks over the near end."
        )


def _far_end_alone(result: Measurement, call: Call, talk: Talk, mic: Audio, out: Audio) -> None:
    alone = talk.rows_of(State.FAR_END)
    result.far_end_seconds = float(alone.sum() * talk.row_seconds)
    result.far_end_erle_db = far_end_erle_db(talk, mic, out)
    if result.far_end_erle_db is None:
        reason = too_short("The far end is alone", result.far_end_seconds)
        levels = "echo_dbfs", "residual_dbfs", "echo_return_loss_db"
        result.void([*ERLES, *levels], reason if talk.has_echo else NO_ECHO)
        return
    result.echo_dbfs = float(decibels(mic[alone].mean()))
    result.residual_dbfs = max(float(decibels(out[alone].mean())), result.echo_dbfs - MOST_DB)
    if call.reference_powers is None:
        result.void(["echo_return_loss_db"], "There is no reference.")
    else:
        played = float(decibels(call.reference_powers[alone].mean()))
        result.echo_return_loss_db = played - result.echo_dbfs
    if worst := worst_second(alone, mic, out, talk.row_seconds, np.argmin):
        result.worst_erle_db, result.worst_erle_at_seconds = worst
    else:
        result.void(ERLES[3:], "The far end is never alone for most of a second.")
    _convergence(result, mic[alone], out[alone], talk.row_seconds)


def _convergence(result: Measurement, mic: Audio, out: Audio, row_seconds: float) -> None:
    """From the rows in which the far end is alone."""
    size = round(MOMENT_SECONDS / row_seconds)
    echoes = window_sums(mic, size)
    erles = ratio_db(echoes, window_sums(out, size))
    loud = echoes * 10 ** (LOUD_WITHIN_DB / 10) > echoes.mean()
    usual = float(np.median(erles[loud])) if loud.any() else 0.0
    leaks = np.flatnonzero(loud & (erles < min(CONVERGED_DB, usual - WITHIN_DB)))
    starts, ends = np.append(0, leaks + 1), np.append(leaks, len(erles))
    lasts = (ends - starts) * row_seconds
    stays = lasts >= np.where(ends == len(erles), LEAST_SECONDS - MOMENT_SECONDS, STAYS_SECONDS)
    # At least half of the time counts, or a canceller that fails for longer would score better.
    settled = len(mic) // 2
    if usual < LITTLE_DB:
        result.void(["converge_seconds"], f"Mostly, under {LITTLE_DB:g} dB is removed.")
    elif not stays.any():
        result.void(["converge_seconds"], "The echo keeps coming back.")
    else:
        result.converge_seconds = float(starts[stays.argmax()] * row_seconds)
        settled = min(round((result.converge_seconds + SETTLING_SECONDS) / row_seconds), settled)
    result.settled_erle_db = float(ratio_db(mic[settled:].sum(), out[settled:].sum()))


def _double_talk(result: Measurement, call: Call, talk: Talk, output: Output, gain: float) -> None:
    """In the bands that hold little but echo, as the voice's loss is taken in the opposite ones."""
    echo = output.rows["echo"]
    rows = talk.rows_of(State.BOTH) & (echo > call.noise_power * 10 ** (AUDIBLE_DB / 10))
    seconds = float(rows.sum() * talk.row_seconds)
    if seconds < LEAST_SECONDS:
        reason = too_short("While both talk, the echo stands out of the voice", seconds)
        result.void(DOUBLE_TALK, reason if talk.has_echo else NO_ECHO)
        return
    heard, left, beside = (output.rows[n][rows].sum() for n in ("echo", "echo_left", "beside_echo"))
    result.double_talk_erle_limit_db = min(float(ratio_db(heard, beside)), DOUBLE_TALK_LIMIT_DB)
    erle_db = float(ratio_db(heard, left / gain))
    # These are the bands that our own filter finds easiest, so they could flatter any filter.
    alone = [db for db in (result.far_end_erle_db, result.settled_erle_db) if db is not None]
    most_db = min(result.double_talk_erle_limit_db, max(alone, default=np.inf))
    result.double_talk_erle_db = min(erle_db, most_db)

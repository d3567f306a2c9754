"""The figures of the voice: the gain that it was given, and what it lost."""

import numpy as np

from ..samples import Audio
from .energies import decibels
from .measurement import (
    LEAST_SECONDS,
    LOUD_WITHIN_DB,
    Measurement,
    ratio_db,
    too_short,
    worst_second,
)
from .spectra import OCTAVES_HZ
from .talk import AUDIBLE_DB, State, Talk
from .walk import Call, Output

LEAST_GAIN_DB = 1.0  # A smaller one may be the echo that is left in the voice's bands.
GAIN_SECONDS = 0.3  # The gain is taken over each so much of the voice.
CHANGING_DB = 6.0  # Between the 10th and the 90th percentile of those.
FILTERED_DB = 10.0  # An octave that loses so much more than the whole voice draws a warning.

WORST = "worst_loss_db", "worst_loss_at_seconds"
WORST_OCTAVE = "worst_octave_loss_db", "worst_octave_hz"
LOSSES = "double_talk_loss_db", "near_end_loss_db", *WORST, *WORST_OCTAVE


def measure(result: Measurement, call: Call, talk: Talk, output: Output) -> float:
    """Returns the ratio of powers by which the output was made louder, which is at least 1."""
    voice, given = output.octaves("voice"), output.octaves("given")
    # Noise that a canceller removes, in a word's gap or an empty octave, is no loss of the voice.
    audible = voice > call.octave_noise[:, None] * 10 ** (AUDIBLE_DB / 10)
    voice, given = voice * audible, given * audible
    whole = voice.sum(axis=0)
    speaks = whole > call.noise_power * 10 ** (AUDIBLE_DB / 10)
    both, alone = (talk.rows_of(state) & speaks for state in (State.BOTH, State.NEAR_END))
    result.double_talk_seconds = float(both.sum() * talk.row_seconds)
    result.near_end_seconds = float(alone.sum() * talk.row_seconds)

    gain = _gain(result, whole, given.sum(axis=0), alone, both, talk.row_seconds)
    # What is too loud at one moment or in one octave makes up for nothing.
    kept = np.minimum(voice, given / gain)
    left = kept.sum(axis=0)
    for name, rows, who in (
        ("double_talk_loss_db", both, "While both talk, the voice stands out of the echo"),
        ("near_end_loss_db", alone, "The near end is alone"),
    ):
        if (seconds := rows.sum() * talk.row_seconds) < LEAST_SECONDS:
            result.void([name], too_short(who, seconds))
        else:
            setattr(result, name, float(ratio_db(whole[rows].sum(), left[rows].sum())))
    if worst := worst_second(both | alone, whole, left, talk.row_seconds, np.argmax):
        result.worst_loss_db, result.worst_loss_at_seconds = worst
    else:
        result.void(WORST, "The voice is never heard for most of a second.")
    _worst_octave(result, voice[:, both | alone], kept[:, both | alone], talk.row_seconds)
    return gain


def _gain(
    result: Measurement, voice: Audio, given: Audio, alone: Audio, both: Audio, row_seconds: float
) -> float:
    """While both talk, the voice may have lost something. So that shows only a gain above 0 dB."""
    is_alone = alone.sum() * row_seconds >= LEAST_SECONDS
    rows = alone if is_alone else alone | both
    gains = np.zeros(1)
    if rows.sum() * row_seconds >= LEAST_SECONDS:
        starts = np.arange(0, rows.sum(), round(GAIN_SECONDS / row_seconds))
        before, after = (np.add.reduceat(powers[rows], starts) for powers in (voice, given))
        loud = before * 10 ** (LOUD_WITHIN_DB / 10) > before.mean()
        gains = -ratio_db(before[loud], after[loud])
    gain_db = float(np.median(gains))
    if not is_alone and gain_db < LEAST_GAIN_DB:
        reason = too_short("The near end is alone", result.near_end_seconds)
        result.void(["output_gain_db"], reason)
        return 1.0
    result.output_gain_db = gain_db
    lowest, highest = np.quantile(gains, [0.1, 0.9])
    if highest - lowest > CHANGING_DB:
        result.warnings.append(
            f"The voice's gain keeps changing, between {lowest:+.0f} and {highest:+.0f} dB, as "
            "under automatic gain or a gate. The other figures may be wrong by as much. Measure "
            "the canceller's own output, before any such stage."
        )
    if gain_db < LEAST_GAIN_DB:
        return 1.0
    result.notices.append(
        f"The output has a gain of {gain_db:.1f} dB after the canceller. The figures allow for it."
    )
    return float(10 ** (gain_db / 10))


def _worst_octave(result: Measurement, voice: Audio, kept: Audio, row_seconds: float) -> None:
    """Both are [octave, row]."""
    heard = np.flatnonzero((voice > 0).sum(axis=1) * row_seconds >= LEAST_SECONDS / 2)
    seconds = voice.shape[1] * row_seconds
    if not len(heard) or seconds < LEAST_SECONDS:
        result.void(WORST_OCTAVE, too_short("The voice is heard", seconds))
        return
    losses = ratio_db(voice[heard].sum(axis=1), kept[heard].sum(axis=1))
    result.worst_octave_loss_db = float(losses.max())
    result.worst_octave_hz = float(OCTAVES_HZ[heard[losses.argmax()]])
    if losses.max() > decibels(voice.sum()) - decibels(kept.sum()) + FILTERED_DB:
        result.warnings.append(
            f"The voice loses {losses.max():.0f} dB in the octave round {result.worst_octave_hz:g} "
            "Hz, far more than as a whole. The output has been filtered."
        )

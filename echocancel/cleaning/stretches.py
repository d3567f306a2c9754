"""Names the moments of a run that the user should know: jumps, and echo that stays."""

from collections.abc import Iterator

import numpy as np

from ..aligning.sketch import ROW_SECONDS
from ..aligning.timemap import Jump, TimeMap
from ..measuring.running import RunMeter
from ..measuring.talk import Talk, noise_power, widened
from ..samples import Audio
from . import diagnosis

# These are ratios of powers.
AUDIBLE = 0.003  # Sound counts down to this share of the mic's loud moments.
OVER_NOISE = 10.0
LITTLE = 0.1  # Little was removed where the output has over this share of the mic.
LOUD_ROWS = 20  # A level that the mic passes for so long is no knock.
LULL_ROWS = 5
LEAST_SECONDS = 0.25  # Of echo, in a stretch that is named. Less passes as a click.
HOLE_SECONDS = 0.1  # Likewise where the reference has lost audio, so that the echo stays whole.
UNCOVERED_SECONDS = 1.0  # Recordings that were stopped together differ by less.
LEAST_JUMP_SECONDS = 0.001  # A change of rate begins a new piece of the map too, with no jump.
JOINED_SECONDS = 3.0  # Stretches with a shorter pause between them are one.
RINGING_SECONDS = 0.3  # The echo of a word is heard for so long after it.
LEAST_PAUSES = 3  # So many holes are a recorder's habit, if most of them begin in silence.


class Stretches:
    """Owns what is audible in the mic, and what of that the run has left."""

    def __init__(self, meter: RunMeter) -> None:
        mic, out = meter.rows["mic"], meter.rows["out"]
        loud = np.sort(mic)[-LOUD_ROWS:][0] if len(mic) else 0.0
        least = max(AUDIBLE * loud, OVER_NOISE * noise_power(out))
        self._audible = mic > least
        self._left = out > np.maximum(LITTLE * mic, least)
        self._seconds = meter.energies.seconds

    def echo_left(self, talk: Talk) -> Iterator[str]:
        """Warnings."""
        missed = talk.missed & self._left[: len(talk.missed)]
        # The second before may have been judged by its other half.
        if spans := list(self._spans(widened(missed, 1, JOINED_SECONDS), missed)):
            yield (
                f"Echo stays {diagnosis.listed(spans)}. Listen there: the loudspeaker may have "
                "distorted, or it or the mic was moved."
            )
        if spans := list(self._spans(talk.unmatched, talk.unmatched)):
            yield (
                f"Echo may stay {diagnosis.listed(spans)}: the reference plays there, but was not "
                "found in the mic. Unless headphones were worn, check that the reference holds "
                "what was played."
            )

    def of_the_map(self, time_map: TimeMap, played: Audio) -> tuple[list[str], list[str]]:
        """Notices and warnings. `played` is the reference's power in each row, as it was heard."""
        notices, bare = [], []
        sounds = played > AUDIBLE * played.mean() if len(played) else played
        jumps = [jump for jump in time_map.jumps() if 0 < jump.at < self._seconds]
        holes = [jump for jump in jumps if jump.missing > RINGING_SECONDS]
        pauses = {hole.at: hole.missing for hole in holes if self._is_pause(hole, sounds)}
        if len(pauses) >= max(LEAST_PAUSES, len(holes) / 2):
            notices.append(
                f"The reference lacks {len(pauses)} pauses, of {sum(pauses.values()):.1f} s in "
                "all, as when a recorder gets nothing while nothing plays. They were put back as "
                "silence."
            )
        else:
            pauses = {}
        moves = (jump for jump in jumps if abs(jump.missing - jump.skipped) >= LEAST_JUMP_SECONDS)
        notices += [_told(jump) for jump in moves if jump.at not in pauses]

        for start, end in time_map.gaps(self._seconds):
            is_inside = start > 0 and end < self._seconds
            if start in pauses or (pauses and not is_inside):
                continue
            if is_inside:
                start, end = _silence_around(sounds, start, end)
            least = HOLE_SECONDS if is_inside else UNCOVERED_SECONDS
            if self._left[_rows(start, end)].sum() * ROW_SECONDS >= least:
                bare.append((start, end))
            elif end - start > UNCOVERED_SECONDS and not is_inside:
                notices.append(diagnosis.uncovered([(start, end)]))
        return notices, [diagnosis.uncovered(bare)] if bare else []

    def _is_pause(self, hole: Jump, sounds: Audio) -> bool:
        """A reference that has lost audio instead breaks off in mid-sound, and its echo goes on."""
        heard = self._audible[_rows(hole.at + RINGING_SECONDS, hole.at + hole.missing)]
        fades = not sounds[_rows(max(hole.at - 3 * ROW_SECONDS, 0), hole.at)].all()
        return fades or not heard[:LULL_ROWS].any() or not heard[-LULL_ROWS:].any()

    def _spans(self, around: Audio, suspect: Audio) -> Iterator[tuple[float, float]]:
        """In each run of rows `around`: from the first sound left to the last suspect one."""
        for first, last in np.flatnonzero(np.diff(around, prepend=0, append=0)).reshape(-1, 2):
            left = self._left[first:last]
            stays = np.flatnonzero(left & suspect[first : first + len(left)])
            if len(stays) * ROW_SECONDS >= LEAST_SECONDS:
                yield (first + left.argmax()) * ROW_SECONDS, (first + stays[-1] + 1) * ROW_SECONDS


def _silence_around(sounds: Audio, start: float, end: float) -> tuple[float, float]:
    """A hole may lie anywhere in a silence of the reference."""
    times = np.flatnonzero(sounds) * ROW_SECONDS
    return times[times < start].max(initial=0), min(times[times > end], default=end)


def _rows(start: float, end: float) -> slice:
    return slice(round(start / ROW_SECONDS), max(round(end / ROW_SECONDS), 0))


def _told(jump: Jump) -> str:
    later = jump.missing - jump.skipped
    way, loser = ("later", "reference") if later > 0 else ("earlier", "mic")
    return (
        f"At {jump.at:.1f} s the echo moves {abs(later):.3f} s {way}, as when the {loser} loses "
        "audio. That was followed."
    )

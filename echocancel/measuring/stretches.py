"""Names the moments of a run that the user should know: jumps, and echo that stays."""

import numpy as np

from ..aligning.sketch import ROW_SECONDS
from ..aligning.timemap import Jump, TimeMap
from ..samples import Audio
from .leftovers import LITTLE
from .talk import Talk, noise_power, widened

# These are ratios of powers.
AUDIBLE = 0.003  # Sound counts down to this share of the mic's loud moments.
OVER_NOISE = 10.0
LOUD_ROWS = 20  # A level that the mic passes for so long is no knock.
LULL_ROWS = 5
LEAST_SECONDS = 0.25  # Of echo, in a stretch that is named. Less passes as a click.
HOLE_SECONDS = 0.1  # Likewise where the reference has lost audio, so that the echo stays whole.
UNCOVERED_SECONDS = 1.0  # Recordings that were stopped together differ by less.
LEAST_JUMP_SECONDS = 0.001  # A change of rate begins a new piece of the map too, with no jump.
JOINED_SECONDS = 3.0  # Stretches with a shorter pause between them are one.
RINGING_SECONDS = 0.3  # The echo of a word is heard for so long after it.
LEAST_PAUSES = 3  # So many holes are a recorder's habit, if most of them begin in silence.

MISSED = (
    "Echo stays {}. Listen there: the loudspeaker may have distorted, or it or the mic was moved."
)
UNMATCHED = (
    "Echo may stay {}: the reference plays there, but was not found in the mic. Unless headphones "
    "were worn, check that the reference holds what was played."
)
UNCOVERED = (
    "The reference has nothing for the mic {}, so any echo there stays. Check that the reference "
    "is complete."
)
IN_DOUBT = (
    "Who talks when is in doubt {}: the reference does not explain the mic there, so echo may have "
    "been taken for a voice. Leave that part out with --start or --end."
)

Span = tuple[float, float]  # Its start and its end, in seconds.


class Stretches:
    """Owns what is audible in the mic, and what of that the run has left."""

    def __init__(self, mic: Audio, out: Audio, seconds: float) -> None:
        """From the power of each row."""
        loud = np.sort(mic)[-LOUD_ROWS:][0] if len(mic) else 0.0
        least = max(AUDIBLE * loud, OVER_NOISE * noise_power(out))
        self._audible = mic > least
        self._left = out > np.maximum(LITTLE * mic, least)
        self._seconds = seconds

    def warnings(self, talk: Talk | None, time_map: TimeMap, played: Audio) -> list[str]:
        """For the user of our own run. `played` is the reference's power in each row, as heard."""
        found = (
            (self._missed(talk) if talk else [], MISSED),
            (self._spans(talk.unmatched, talk.unmatched) if talk else [], UNMATCHED),
            (self._gaps(time_map, played, audible=True), UNCOVERED),
        )
        return [text.format(listed(spans)) for spans, text in found if spans]

    def doubts(self, talk: Talk, time_map: TimeMap, played: Audio) -> list[str]:
        """The same stretches, for someone who measures another canceller by our run's states."""
        unmatched = self._spans(talk.unmatched, talk.unmatched)
        spans = self._missed(talk) + unmatched + self._gaps(time_map, played, audible=True)
        return [IN_DOUBT.format(listed(spans))] if spans else []

    def notices(self, time_map: TimeMap, played: Audio) -> list[str]:
        notices = []
        if pauses := self._pauses(time_map, played):
            notices.append(
                f"The reference lacks {len(pauses)} pauses, of {sum(pauses.values()):.1f} s in "
                "all, as when a recorder gets nothing while nothing plays. They were put back as "
                "silence."
            )
        for jump in time_map.jumps():
            moves = abs(jump.missing - jump.skipped) >= LEAST_JUMP_SECONDS
            if moves and 0 < jump.at < self._seconds and jump.at not in pauses:
                notices.append(_told(jump))
        if quiet := self._gaps(time_map, played, audible=False):
            notices.append(UNCOVERED.format(listed(quiet)))
        return notices

    def _missed(self, talk: Talk) -> list[Span]:
        missed = talk.missed & self._left[: len(talk.missed)]
        # The second before may have been judged by its other half.
        return self._spans(widened(missed, 1, JOINED_SECONDS), missed)

    def _gaps(self, time_map: TimeMap, played: Audio, audible: bool) -> list[Span]:
        """Where the reference has nothing, and sound was left; or the long ends where none was."""
        pauses, found = self._pauses(time_map, played), []
        for start, end in time_map.gaps(self._seconds):
            is_inside = start > 0 and end < self._seconds
            if start in pauses or (pauses and not is_inside):
                continue
            if is_inside:
                start, end = _silence_around(_sounds(played), start, end)
            least = HOLE_SECONDS if is_inside else UNCOVERED_SECONDS
            is_left = self._left[_rows(start, end)].sum() * ROW_SECONDS >= least
            is_long_end = not is_inside and end - start > UNCOVERED_SECONDS
            if is_left if audible else is_long_end and not is_left:
                found.append((start, end))
        return found

    def _pauses(self, time_map: TimeMap, played: Audio) -> dict[float, float]:
        """The start and the length of each that the recorder has left out."""
        holes = [jump for jump in time_map.jumps() if jump.missing > RINGING_SECONDS]
        sounds = _sounds(played)
        pauses = {hole.at: hole.missing for hole in holes if self._is_pause(hole, sounds)}
        return pauses if len(pauses) >= max(LEAST_PAUSES, len(holes) / 2) else {}

    def _is_pause(self, hole: Jump, sounds: Audio) -> bool:
        """A reference that has lost audio instead breaks off in mid-sound, and its echo goes on."""
        heard = self._audible[_rows(hole.at + RINGING_SECONDS, hole.at + hole.missing)]
        fades = not sounds[_rows(max(hole.at - 3 * ROW_SECONDS, 0), hole.at)].all()
        return fades or not heard[:LULL_ROWS].any() or not heard[-LULL_ROWS:].any()

    def _spans(self, around: Audio, suspect: Audio) -> list[Span]:
        """In each run of rows `around`: from the first sound left to the last suspect one."""
        spans = []
        for first, last in np.flatnonzero(np.diff(around, prepend=0, append=0)).reshape(-1, 2):
            left = self._left[first:last]
            stays = np.flatnonzero(left & suspect[first : first + len(left)])
            if len(stays) * ROW_SECONDS >= LEAST_SECONDS:
                rows = first + left.argmax(), first + stays[-1] + 1
                spans.append((rows[0] * ROW_SECONDS, rows[1] * ROW_SECONDS))
        return spans


def listed(spans: list[Span]) -> str:
    """Those that overlap become one."""
    joined: list[Span] = []
    for start, end in sorted(spans):
        if joined and start <= joined[-1][1]:
            start, earlier_end = joined.pop()
            end = max(end, earlier_end)
        joined.append((start, end))
    return ", ".join(f"from {start:.1f} to {end:.1f} s" for start, end in joined)


def _sounds(played: Audio) -> Audio:
    return np.asarray(played > AUDIBLE * played.sum() / max(len(played), 1))


def _silence_around(sounds: Audio, start: float, end: float) -> Span:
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

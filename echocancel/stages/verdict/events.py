"""Reads the events and the conditions of the verdict's tables from the evidence."""

from ...compiled.kernels import inline
from ..timing.delay import STEADY_PEAK
from ..units import db
from .evidence import Evidence
from .states import Doubt, Event, When

TRIAL_SECONDS = 1.5  # A newly loud reference plays this long before its echo is ruled out.
HINTING_MATCH = 2.2  # An unrelated voice exceeds this match about 1% of the time.
HELPS = db(1.7)  # The filter's gain that counts while there is reason to expect echo.
PLAINLY_HELPS = db(12)  # By following a voice, the filter never gains this much.
COPY_COHERENCE = 0.6  # A copy reaches this even when its lead lies between two frames.
COPY_MARGIN = 0.1  # A tone is about as coherent with no lead, and a copy is not.
FIRST_MATCH_SECONDS = 0.03  # By then, an echo has a better match than an unrelated voice.
LEAST_MATCH = 1.25  # Even an echo that has crossed a codec starts with this match.
MATCH_GROWTH = 5.0  # An echo's match rises by at least this much in a second.


@inline
def happens(event: int, e: Evidence, seconds: float, timeout: float) -> bool:
    """`seconds` is the time that the verdict has been in its state."""
    if event == Event.PATH_FITS:
        return e.path_fits
    if event == Event.STEADY_PEAK:
        return e.steady_peak >= STEADY_PEAK
    if event == Event.HINT:
        # Two voices often meet by chance, so a likeness is no hint while someone is talking.
        return _on_trial(e) or (_alike(e) and not e.talking) or _filter_helps(e)
    if event == Event.COPY:
        return _is_copy(e)
    if event == Event.SUDDEN_SOUND:
        return e.sudden and e.played_earlier
    if event == Event.SUDDEN_IN_GREETING:
        return e.sudden and e.played_earlier and e.doubt == Doubt.GREETING and _on_trial(e)
    if event == Event.SUDDEN_TOO_SOON:
        # At a new desk the delay may be shorter, and the network has yet to see that reference.
        return e.sudden and e.played_seconds < e.delay_seconds
    if event == Event.RESUMED:
        return e.resumed
    if event == Event.UNLIKE:
        return seconds >= FIRST_MATCH_SECONDS and e.match < LEAST_MATCH + MATCH_GROWTH * seconds
    return seconds >= timeout


@inline
def applies(when: int, e: Evidence) -> bool:
    if when == When.IF_IT_HELPS:
        return e.path_trusted or _filter_helps(e)
    if when == When.WHILE_IT_RINGS:
        return e.ringing
    return when == When.ALWAYS


@inline
def _filter_helps(e: Evidence) -> bool:
    """Frames overlap, so the filter can gain a little on a voice that is no echo at all."""
    expected = not e.talking and (_alike(e) or _on_trial(e))
    return e.found or e.filter_gain > (HELPS if expected else PLAINLY_HELPS)


@inline
def _on_trial(e: Evidence) -> bool:
    return e.played_seconds < TRIAL_SECONDS


@inline
def _alike(e: Evidence) -> bool:
    return e.match > HINTING_MATCH


@inline
def _is_copy(e: Evidence) -> bool:
    """A copy counts only while there is no proof of real echo beside it."""
    if e.path_trusted or e.found_later:
        return False
    return e.with_lead > max(COPY_COHERENCE, e.without_lead + COPY_MARGIN)

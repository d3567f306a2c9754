"""Tells the verdict's events from the evidence that the other stages report."""

from ...compiled.kernels import inline
from ..linear import memory
from ..linear.model import EchoModel
from ..timing import delay
from ..units import db
from .states import Event

TRIAL_SECONDS = 1.5  # A newly loud reference plays this long before its echo is ruled out.
HINTING_MATCH = 2.2  # An unrelated voice exceeds this match about 1% of the time.
HELPS = db(1.7)  # The filter's gain that counts while there is reason to expect echo.
PLAINLY_HELPS = db(12)  # By following a voice, the filter never gains this much.
COPY_COHERENCE = 0.6  # A copy reaches this even when its lead lies between two frames.
COPY_MARGIN = 0.1  # A tone is about as coherent with no lead, and a copy is not.
SOON_SECONDS = 0.15  # The network sees the reference of an echo that comes sooner, and knows it.
FIRST_MATCH_SECONDS = 0.03  # By then, an echo has a better match than an unrelated voice.
LEAST_MATCH = 1.25  # Even an echo that has crossed a codec starts with this match.
MATCH_GROWTH = 5.0  # An echo's match rises by at least this much in a second.


@inline
def happens(
    event: int, model: EchoModel, seconds: float, timeout: float, greeting: bool, talking: bool
) -> bool:
    """`seconds` is the time that the verdict has been in its state.

    While someone is already `talking`, a likeness is no hint: two voices often meet by chance.
    """
    if event == Event.PATH_FITS:
        return memory.fits(model.memory)
    if event == Event.STEADY_PEAK:
        return bool(model.search.steady_peak[0] >= delay.STEADY_PEAK)
    if event == Event.HINT:
        return _on_trial(model) or (_alike(model) and not talking) or filter_helps(model, talking)
    if event == Event.COPY:
        return _is_copy(model)
    if event == Event.SUDDEN_SOUND:
        return _is_sudden(model)
    if event == Event.SUDDEN_IN_GREETING:
        return greeting and _on_trial(model) and _is_sudden(model)
    if event == Event.UNLIKE:
        return _unlike(model, seconds)
    return seconds >= timeout


@inline
def filter_helps(model: EchoModel, talking: bool) -> bool:
    """Frames overlap, so the filter can gain a little on a voice that is no echo at all."""
    if model.search.found[0]:
        return True
    expected = not talking and (_alike(model) or _on_trial(model))
    return bool(model.benefit.gain[0] > (HELPS if expected else PLAINLY_HELPS))


@inline
def _on_trial(model: EchoModel) -> bool:
    return bool(model.playback.loudest[0] > 0 and model.playback.seconds[0] < TRIAL_SECONDS)


@inline
def _alike(model: EchoModel) -> bool:
    return bool(model.search.mic.match[0] > HINTING_MATCH)


@inline
def _is_copy(model: EchoModel) -> bool:
    """A copy counts only while there is no proof of real echo beside it.

    That proof is a path that has worked, or a peak at a later lag than the first, which is where
    the copy itself shows.
    """
    if model.memory.known[0] or (model.search.found[0] and model.search.lag[0] > 0):
        return False
    least = max(COPY_COHERENCE, model.precedence.without_lead[0] + COPY_MARGIN)
    return bool(model.precedence.with_lead[0] > least)


@inline
def _is_sudden(model: EchoModel) -> bool:
    return bool(model.onset.sudden[0]) and delay.played_before(model.search, SOON_SECONDS)


@inline
def _unlike(model: EchoModel, seconds: float) -> bool:
    if seconds < FIRST_MATCH_SECONDS:
        return False
    return bool(model.search.mic.match[0] < LEAST_MATCH + MATCH_GROWTH * seconds)

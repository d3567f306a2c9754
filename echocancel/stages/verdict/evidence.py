"""All that the verdict may know of one frame, as one flat record."""

from typing import NamedTuple

from ...compiled.kernels import inline
from ..linear import memory
from ..linear.model import EchoModel
from ..timing import delay, playback

SOON_SECONDS = 0.15  # The network sees the reference of an echo that comes sooner, and knows it.


class Evidence(NamedTuple):
    """Plain numbers and flags. None of them is a decision on what to do."""

    hearing: bool  # A muted mic's zeros say nothing about the room.
    talking: bool  # `near_active` as of the last frame.
    doubt: int  # Pairing's `Doubt` of its place in the reference.
    path_fits: bool
    path_known: bool
    filter_gain: float  # The mic's power over what the filter leaves of it.
    found: bool  # Whether the delay search has a peak that is too high for chance.
    found_later: bool  # Whether that peak lies after the first lag, where a copy would show.
    steady_peak: float
    match: float  # How like the reference the mic is just now, at the best lag.
    with_lead: float  # The reference's coherence with what the mic heard a moment before.
    without_lead: float
    sudden: bool  # Whether the mic has got loud, some time after the reference had sound.
    activity: float  # Near 1 while the reference plays, and near 0 in its pauses.
    played_seconds: float  # How long it has played at this loudness. Infinite before any sound.
    ringing: bool  # Whether its last sound may still be in the room.


@inline
def gather(model: EchoModel, hearing: bool, talking: bool, doubt: int) -> Evidence:
    search = model.search
    found = search.found[0] > 0
    # numba cannot follow an `and` among this many arguments.
    found_later = found and search.lag[0] > 0
    sudden = model.onset.sudden[0] > 0 and delay.played_before(search, SOON_SECONDS)
    path_fits = memory.fits(model.memory)
    played_seconds = playback.played_seconds(model.playback)
    ringing = playback.may_be_heard(model.playback)
    return Evidence(
        hearing=hearing,
        talking=talking,
        doubt=doubt,
        path_fits=path_fits,
        path_known=model.memory.known[0] > 0,
        filter_gain=model.benefit.gain[0],
        found=found,
        found_later=found_later,
        steady_peak=search.steady_peak[0],
        match=search.mic.match[0],
        with_lead=model.precedence.with_lead[0],
        without_lead=model.precedence.without_lead[0],
        sudden=sudden,
        activity=delay.activity(search),
        played_seconds=played_seconds,
        ringing=ringing,
    )

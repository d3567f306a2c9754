"""All that the verdict may know of one frame, as one flat record."""

from typing import NamedTuple

from ...compiled.kernels import inline
from ..linear import memory
from ..linear.model import EchoModel
from ..timing import delay, playback
from ..units import HOP_SECONDS

SOON_SECONDS = 0.15  # The network sees the reference of an echo that comes sooner, and knows it.


class Evidence(NamedTuple):
    """Plain numbers and flags. None of them is a decision on what to do."""

    hearing: bool  # A muted mic's zeros say nothing about the room.
    talking: bool  # `near_active` as of the last frame.
    doubt: int  # Pairing's `Doubt` of its place in the reference.
    path_fits: bool
    path_trusted: bool  # Whether it has fitted of late, and done no harm since.
    filter_gain: float  # The mic's power over what the filter leaves of it.
    found: bool  # Whether the delay search has a peak that is too high for chance.
    found_later: bool  # Whether it hears that now, and after the first lag, where a copy shows.
    steady_peak: float
    match: float  # How like the reference the mic is just now, at the best lag.
    with_lead: float  # The reference's coherence with what the mic heard a moment before.
    without_lead: float
    sudden: bool  # Whether the mic has just got loud.
    played_earlier: bool  # Whether the reference had sound over SOON_SECONDS ago, and within reach.
    delay_seconds: float  # How long the reference is held back from the filter and the network.
    activity: float  # Near 1 while the reference plays, and near 0 in its pauses.
    played_seconds: float  # How long it has played at this loudness. Infinite in a rest.
    ringing: bool  # Whether its last sound may still be in the room.
    resumed: bool  # Whether a rest of the reference has just ended.


@inline
def gather(model: EchoModel, hop: int, hearing: bool, talking: bool, doubt: int) -> Evidence:
    search = model.search
    found = search.found[0] > 0
    # numba cannot follow a branch among this many arguments, so these are worked out first.
    found_later = delay.hears_it_now(search) and search.lag[0] > 0
    sudden = model.onset.sudden[0] > 0
    played_earlier = sudden and delay.played_before(search, SOON_SECONDS)
    path_fits = memory.fits(model.memory)
    path_trusted = memory.trusted(model.memory)
    played_seconds = playback.played_seconds(model.playback)
    ringing = not playback.rests(model.playback)
    return Evidence(
        hearing=hearing,
        talking=talking,
        doubt=doubt,
        path_fits=path_fits,
        path_trusted=path_trusted,
        filter_gain=model.benefit.gain[0],
        found=found,
        found_later=found_later,
        steady_peak=search.steady_peak[0],
        match=search.mic.match[0],
        with_lead=model.precedence.with_lead[0],
        without_lead=model.precedence.without_lead[0],
        sudden=sudden,
        played_earlier=played_earlier,
        delay_seconds=HOP_SECONDS * model.aligned.delay[0] / hop,
        activity=delay.activity(search),
        played_seconds=played_seconds,
        ringing=ringing,
        resumed=model.playback.resumed[0] > 0,
    )

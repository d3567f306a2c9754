"""All that passes between pairing and a canceller: a report one way, and orders the other."""

from typing import NamedTuple

from ..compiled.tiles import aligned_zeros
from ..stages.units import Cell, Samples, cell
from ..stages.verdict.states import Doubt
from .locating.correlator import BLOCK


class Fit(NamedTuple):
    """How the remembered echo path explains the mic's last moments. The canceller writes this."""

    gain: Cell  # The mic's power over what the path leaves of it. Under 1, the path does harm.
    audible: Cell  # Whether the mic hears more than the room's noise.
    playing: Cell  # Whether the reference has sound just now.
    resting: Cell  # Whether it has had none for so long that anything may have changed.
    detected: Cell  # Whether there has lately been echo.
    recognised: Cell  # Whether the canceller's own delay search hears it now.
    echo_delay: Cell  # The frames by which that echo follows the reference, or 0 without one.
    path_number: Cell  # It rises whenever a path is remembered, and is 0 while there is none.
    delay: Cell  # The frames by which the reference is delayed before it goes through the path.
    path: Samples  # The path's response at the locator's rate, if that is wanted.
    written_path: Cell  # The number of the one in `path`.


class Orders(NamedTuple):
    """What the canceller is to do before its next block. Pairing writes this."""

    resend: Cell  # Take this many frames of the reference's past again.
    delay_change: Cell  # In frames.
    recall: Cell  # Bring back the remembered path, and change the delay from that path's own.
    reconsider: Cell  # Forget the signs of a voice, which were judged against the wrong reference.
    # These two stand until they are changed.
    doubt: Cell  # The `Doubt` of the place, for the verdict.
    wants_path: Cell


def create_fit() -> Fit:
    return Fit(
        gain=cell(1.0),
        audible=cell(0),
        playing=cell(0),
        resting=cell(0),
        detected=cell(0),
        recognised=cell(0),
        echo_delay=cell(0.0),
        path_number=cell(0),
        delay=cell(0.0),
        path=aligned_zeros(BLOCK),
        written_path=cell(0),
    )


def create_orders(doubt: Doubt) -> Orders:
    return Orders(
        resend=cell(0),
        delay_change=cell(0.0),
        recall=cell(0),
        reconsider=cell(0),
        doubt=cell(int(doubt)),
        wants_path=cell(0),
    )

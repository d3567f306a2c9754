"""Finds how late an output is, from what it has kept of the mic."""

import bisect
from collections.abc import Callable

from ..files.following import offset
from ..files.reading.reader import Recording
from ..samples import Audio

ALWAYS_SEARCHED = 8  # So many of the loudest stretches so far are worth a search.
SEARCHED_SHARE = 0.02  # So is this share of all stretches, so that a long call gets more.


class _LoudStretches:
    """Owns the energies of an output's stretches so far.

    An output shows its delay where it has kept a voice, and there it is loud. A good canceller's
    output can be all but silent for an hour, and searching all that would double the time.
    """

    def __init__(self) -> None:
        self._energies: list[float] = []  # In rising order.

    def admit(self, stretch: Audio) -> bool:
        energy = float(stretch @ stretch)
        as_loud = len(self._energies) - bisect.bisect_left(self._energies, energy)
        bisect.insort(self._energies, energy)
        return as_loud < ALWAYS_SEARCHED + SEARCHED_SHARE * len(self._energies)


def seconds_late(out: Recording, mic: Recording, check: Callable[[], None]) -> float | None:
    """None if it holds too little of the mic to tell. `check` is called often, and may raise."""
    loud = _LoudStretches()

    def is_worth_searching(stretch: Audio) -> bool:
        check()
        return loud.admit(stretch)

    found = offset.first_of(offset.sightings(out, mic, is_worth_searching=is_worth_searching))
    return found.seconds if found else None

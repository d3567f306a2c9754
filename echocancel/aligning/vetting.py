"""Decides whether a reference is what a loudspeaker played, from how it is related to the mic.

It may instead hold the mic's own voice: as another microphone in the room hears it, or as a
recorder has mixed it in. A canceller would take that voice for echo.
"""

from dataclasses import dataclass

from ..files.reading.reader import Recording
from .choice import ONE_MIXED_TRACK
from .paths import MAX_DRIFT
from .relation import Kind, Relation, relation
from .sketch import Sketch

FAULTS = {
    Kind.IDENTICAL: (
        "The mic and the reference are identical. The reference must be what the loudspeaker "
        f"played, and the mic what was heard in the room. {ONE_MIXED_TRACK}"
    ),
    Kind.SWAPPED: (
        "The mic and the reference seem to be swapped: the sound comes first in the mic, and its "
        "echo is in the reference. Give the microphone's recording first. If both are microphones "
        "in one room, use `echocancel debleed`."
    ),
    Kind.ONE_ROOM: (
        "The reference is another microphone in the room: each holds the other's voice. Use "
        "`echocancel debleed` for such tracks."
    ),
}


@dataclass(frozen=True)
class Vetted:
    """What was decided about one reference."""

    original: Recording
    reference: Recording  # Without the mic, if that was mixed in.
    relation: Relation  # Of `reference` to the mic.

    @property
    def fault(self) -> str | None:
        """Why it must not be cancelled at all."""
        return FAULTS.get(self.relation.kind)

    @property
    def repairs(self) -> list[str]:
        """A sentence on each thing that was wrong with it, and has been put right."""
        name, stated = self.original.name, self.original.samplerate
        repairs = []
        if self.reference is not self.original:
            repairs.append(f"The mic was mixed into {name}, and was taken out of it first.")
        speed = 1.0
        for number, piece in enumerate(self.relation.map.pieces if self.relation.map else []):
            if abs(piece.speed / speed - 1) > 2 * MAX_DRIFT:
                when = f"from {piece.start:.1f} s on " if number else ""
                true_rate = round(stated * piece.speed / (1 - self.relation.drift))
                repairs.append(
                    f"{name} says {stated} Hz, but {when}its echo fits only at {true_rate} Hz, so "
                    "that rate was used."
                )
            speed = piece.speed
        return repairs


def vet(mic: Sketch, reference: Recording, given_offset: float | None) -> Vetted:
    found = relation(mic, Sketch(reference), given_offset)
    if found.unmixed:
        return Vetted(reference, found.unmixed, relation(mic, Sketch(found.unmixed), given_offset))
    return Vetted(reference, reference, found)

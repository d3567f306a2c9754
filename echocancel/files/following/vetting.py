"""Decides once, with the whole file at hand, whether a reference is what a loudspeaker played.

It may instead hold the mic's own voice: as another microphone in the room hears it, or as a
recorder has mixed it in. A canceller would take that voice for echo.
"""

from dataclasses import dataclass, field

import numpy as np

from ...limits import REACH_SECONDS, SILENT_PEAK
from ...pairing.locating.scan import RINGS_DB
from ..blocks import Cursor
from ..reading.reader import Recording
from . import offset, unmixing
from .offset import Offset

SAME_PATH_SECONDS = 0.002  # Two people's paths between two microphones differ by more.
ROOM_SECONDS = 0.08  # They differ by less than this, which is 14 m there and back.
PLAINLY_RINGS_DB = 3.0
COPY_LIKENESS = 0.6  # A copy reaches this even when it lies between two samples of the search.
SAME_SIGNAL = 0.9999  # The squared correlation of two signals that differ only in level and format.
COMMON_RATES = 8000, 11025, 16000, 22050, 24000, 32000, 44100, 48000, 88200, 96000
RATE_TRIAL_SECONDS = 120.0  # Each rate is tried on so much of the mic after the first sound.

IDENTICAL = (
    "The mic and the reference are identical. The reference must be what the loudspeaker played, "
    "and the mic what was heard in the room."
)
SWAPPED = (
    "The mic and the reference seem to be swapped: the sound and its reverberation come first in "
    "the mic. Give the microphone's recording first. If both are microphones in one room, use "
    "`echocancel debleed`."
)
ANOTHER_MIC = (
    "The reference is another microphone in the room: each holds the other's voice. Use "
    "`echocancel debleed` for such tracks."
)


@dataclass
class Vetted:
    """What was decided about one reference."""

    original: Recording
    reference: Recording  # With the right rate, and without the mic.
    offset: Offset | None = None
    fault: str | None = None  # Why it must not be cancelled at all.
    returns_the_voice: bool = False  # The far end sends the mic's voice back, beside a real echo.
    notices: list[str] = field(default_factory=list)


def vet(mic: Recording, reference: Recording, given_offset: float | None) -> Vetted:
    if _identical(mic, reference):
        return Vetted(reference, reference, fault=IDENTICAL)
    vetted = Vetted(reference, reference, offset.find(mic, reference))
    if not vetted.offset and given_offset is None:
        _try_other_rates(mic, vetted)
    around = vetted.offset.seconds if vetted.offset and given_offset is None else given_offset
    if around is None:
        return vetted
    paths = _paths(mic, vetted.reference, around)
    if unmixed := _without_the_mic(mic, vetted.reference, paths):
        vetted.reference = unmixed
        vetted.notices.append(
            f"The mic was mixed into {reference.name}, and was taken out of it first."
        )
        vetted.offset = offset.find(mic, unmixed)
        paths = _paths(mic, unmixed, around)
    _judge_direction(vetted, paths)
    return vetted


def _paths(mic: Recording, reference: Recording, around: float) -> list[Offset]:
    """All the ways near that offset by which a sound gets into both."""
    seen = offset.sightings(mic, reference, around, REACH_SECONDS)
    return offset.grouped(seen, SAME_PATH_SECONDS)


def _judge_direction(vetted: Vetted, paths: list[Offset]) -> None:
    """A room rings after a sound, so the ringing shows which recording was nearer to its source."""
    outward = [path for path in paths if _starts_at_the_mic(path)]
    inward = [path for path in paths if not _starts_at_the_mic(path)]
    if not outward:
        return
    if not inward:
        vetted.fault = SWAPPED
    elif any(0 < a.seconds - b.seconds < ROOM_SECONDS for a in inward for b in outward):
        vetted.fault = ANOTHER_MIC
    else:
        vetted.returns_the_voice = True
        if vetted.offset and _starts_at_the_mic(vetted.offset):
            vetted.offset = inward[0]


def _starts_at_the_mic(path: Offset) -> bool:
    """Recorders that run in step show it by the time too, which helps in a room that is dead."""
    if -ROOM_SECONDS < path.seconds < -SAME_PATH_SECONDS / 4:
        return path.ringing < RINGS_DB
    return path.ringing < (-RINGS_DB if path.seconds < 0 else -PLAINLY_RINGS_DB)


def _without_the_mic(mic: Recording, reference: Recording, paths: list[Offset]) -> Recording | None:
    seen = (sighting for path in paths for sighting in path.sightings)
    likest = max(seen, key=lambda sighting: sighting.likeness, default=None)
    if likest is None or likest.likeness < COPY_LIKENESS:
        return None
    return unmixing.without_the_mic(mic, reference, likest)


def _try_other_rates(mic: Recording, vetted: Vetted) -> None:
    """A header may name the wrong rate, as when raw samples were wrapped by hand."""
    reference = vetted.reference
    silent_frames = 0
    for block in reference.blocks():
        if np.abs(block).max() > SILENT_PEAK:
            break
        silent_frames += len(block)
    else:
        return
    for rate in set(COMMON_RATES) - {reference.samplerate}:
        relabelled = reference.at_another_rate(rate)
        found = offset.find(mic, relabelled, until=silent_frames / rate + RATE_TRIAL_SECONDS)
        if found and len(found.sightings) > 1:
            vetted.reference = relabelled
            vetted.offset = found
            vetted.notices.append(
                f"{reference.name} says {reference.samplerate} Hz, but its echo fits only at "
                f"{rate} Hz, so that rate was used."
            )
            return


def _identical(mic: Recording, reference: Recording) -> bool:
    played = Cursor(reference.mono(mic.samplerate))
    sums = np.zeros((2, 2))
    for block in mic.mono(mic.samplerate):
        both = np.stack([block, played.take(len(block))])
        sums += np.einsum("in,jn->ij", both, both)
        if sums[0, 1] ** 2 < SAME_SIGNAL * sums[0, 0] * sums[1, 1]:
            return False
    return bool(sums[0, 1])

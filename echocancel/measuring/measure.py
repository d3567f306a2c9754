"""The one public function of `measuring`."""

from ..errors import InputError
from ..files.reading.container import Source
from ..files.reading.reader import Recording
from . import figures, walk
from .measurement import Measurement


def measure(
    mic: Source,
    out: Source,
    reference: Source | None = None,
    samplerate: int | None = None,
    *,
    near: Source | None = None,
) -> Measurement:
    """Judge any canceller's output: the echo that it removed, and what the voice paid.

    Each signal is an array or the name of a file. Who talks when is model-labelled, from the mic
    and the reference alone.

    Args:
        out: It may be late, and a file may have any rate or number of channels.
        reference: What the loudspeaker played. It may start before or after the mic.
        samplerate: Of the signals that are arrays.
        near: The true voice as it lies in the mic. It then takes the model's place.
    """
    if reference is None and near is None:
        raise InputError("To tell echo from a voice, pass the reference, or the true near voice.")
    call, (output,) = walk.walk(
        Recording.of(mic, samplerate, "mic"),
        [Recording.of(out, samplerate, "out")],
        None if reference is None else Recording.of(reference, samplerate, "reference"),
        None if near is None else Recording.of(near, samplerate, "near"),
    )
    return figures.of(call, output)

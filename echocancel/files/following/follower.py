"""One canceller on one reference of a recording."""

from collections.abc import Iterable, Iterator

from ...engine import Engine
from ...options import Options
from ...pairing.place import HEADROOM
from ...samples import Audio
from ..blocks import Cursor
from ..reading.reader import Recording
from . import run
from .offset import Offset

TEXTBOOK_HEADROOM = 0.004  # In seconds. Textbook mode pays for all of it in taps.


class Follower:
    """Owns the engine, and the shift that puts the reference a little ahead of its echo.

    Unless it is `streaming`, it looks ahead for the offset and the echo path, and follows jumps.
    """

    def __init__(
        self, mic: Recording, reference: Recording, options: Options, streaming: bool = False
    ) -> None:
        self.mic = mic
        self.reference = reference
        self.options = options
        self.textbook = options.mode == "textbook"
        self.looks_ahead = not (streaming or self.textbook)
        self.follows_jumps = self.looks_ahead
        self.offset_seconds: float | None = None
        self.shift = 0.0
        self._engine = Engine(mic.samplerate, options)

    def place(self, seconds: float | None, found: Offset | None) -> None:
        """Take the offset that was given or else the one `found`, and learn the opening path."""
        if seconds is not None or not self.looks_ahead:
            found = None
        self.offset_seconds = found.seconds if found else seconds
        if self.offset_seconds is None:
            return
        self.shift = self.offset_seconds - (TEXTBOOK_HEADROOM if self.textbook else HEADROOM)
        if self.looks_ahead:
            start = found.echo_from if found else 0.0
            run.rehearse(self._engine, self.mic, self.reference, self.shift, start)

    def steps(self, blocks: Iterable[Audio]) -> Iterator[run.Step]:
        """`blocks` are the mic's own, or what another follower has left of them."""
        heard = Cursor(blocks, 0, self.mic.channels)
        return run.steps(self._engine, heard, self.reference, self.shift, self.follows_jumps)

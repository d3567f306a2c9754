"""One canceller on one reference of a recording."""

from collections.abc import Iterable, Iterator

from ...engine import Engine
from ...options import Options
from ...pairing.place import HEADROOM
from ...samples import Audio
from ..blocks import Cursor
from ..reading.reader import Recording
from . import run
from .vetting import Vetted

TEXTBOOK_HEADROOM = 0.004  # In seconds. Textbook mode pays for all of it in taps.


class Follower:
    """Owns the engine, and the shift that puts the reference a little ahead of its echo.

    Unless it is `streaming`, it looks ahead: it repairs the reference as `vetting` says, finds the
    offset and the opening echo path, and follows jumps.
    """

    def __init__(
        self,
        mic: Recording,
        vetted: Vetted,
        options: Options,
        offset_seconds: float | None,
        streaming: bool = False,
    ) -> None:
        self.mic = mic
        self.options = options
        self.textbook = options.mode == "textbook"
        self.looks_ahead = not (streaming or self.textbook)
        self.vetted = vetted
        self.reference = vetted.reference if self.looks_ahead else vetted.original
        # A run that does not look ahead gives what a live one would, faults included.
        self.refuses = self.looks_ahead and self.vetted.fault is not None
        self.offset_seconds: float | None = None
        self.shift = 0.0
        self._engine = Engine(mic.samplerate, options)
        if not self.refuses:
            self._place(offset_seconds)

    def _place(self, seconds: float | None) -> None:
        """Take the offset that was given or else the one found, and learn the opening path."""
        found = self.vetted.offset if seconds is None and self.looks_ahead else None
        self.offset_seconds = found.seconds if found else seconds
        if self.offset_seconds is None:
            return
        self.shift = self.offset_seconds - (TEXTBOOK_HEADROOM if self.textbook else HEADROOM)
        if self.looks_ahead:
            start = found.echo_from if found else 0.0
            run.rehearse(self._engine, self.mic, self.reference, self.shift, start)

    def steps(self, blocks: Iterable[Audio]) -> Iterator[run.Step]:
        """`blocks` are the mic's own, or what another follower has left of them."""
        # A search would find a voice that the far end sends back, and take it for echo.
        follows_jumps = self.looks_ahead and not self.vetted.returns_the_voice
        heard = Cursor(blocks, 0, self.mic.channels)
        return run.steps(self._engine, heard, self.reference, self.shift, follows_jumps)

"""Runs one mode on each channel of a microphone. `pairing` also steers its channels."""

import warnings
from typing import Any, Protocol

import numpy as np

from . import samples
from .errors import InputError
from .options import Options
from .samples import Audio
from .stats import Stats, combined


class Channel(Protocol):
    """One mode, for one microphone channel."""

    dtype: type
    latency: int
    reach_seconds: float  # The longest delay that it finds by itself.

    def process(self, mic: Audio, reference: Audio) -> tuple[Audio, int]:
        """The cleaned block, and how many samples were unusable."""

    def stats(self) -> Stats: ...

    @property
    def gain(self) -> float:
        """The mic's power over what the known echo path leaves of it."""

    def rewind(self, frames: int) -> None:
        """Expect audio from this much earlier, but keep the echo path."""


class Engine:
    """Owns one `Channel` for each of the mic's. One thread at a time may call it."""

    def __init__(self, samplerate: int, options: Options) -> None:
        self.samplerate = samplerate
        self._options = options
        self.channels = [self._new_channel()]
        self.latency = self.channels[0].latency
        self.dtype: np.dtype[Any] = np.dtype(self.channels[0].dtype)
        self._count = 0  # The number of the mic's channels, once a block has shown it.

    def stats(self) -> Stats:
        if len(self.channels) == 1:
            return self.channels[0].stats()
        return combined([channel.stats() for channel in self.channels])

    def process(self, mic: Any, reference: Any) -> Audio:
        """Takes what `EchoCanceller.process` does."""
        if self._count == 1 and samples.ready(mic, reference, self.dtype):
            return self.run(self.channels[0], mic, reference)
        given = mic
        mic, reference = samples.checked_pair(mic, reference)
        if not len(mic):
            return samples.like(given, mic.copy())
        self.expect(mic)
        heard = samples.to_float(mic.T, self.dtype)
        played = samples.at_most_stereo(samples.to_float(reference, self.dtype))
        if mic.ndim == 1:
            out = self.run(self.channels[0], heard, played)
        else:
            pairs = zip(self.channels, heard, strict=True)
            out = np.stack([self.run(channel, row, played) for channel, row in pairs], axis=1)
        return samples.like(given, samples.from_float(out, mic.dtype))

    def run(self, channel: Channel, mic: Audio, reference: Audio) -> Audio:
        """For arrays that are known to be ready for a kernel."""
        out, unusable = channel.process(mic, reference)
        if unusable and (samples.on_integer_scale(mic) or samples.on_integer_scale(reference)):
            warnings.warn(samples.WRONG_SCALE, RuntimeWarning, stacklevel=4)
        return out

    def _new_channel(self) -> Channel:
        # Imported here, so that each mode loads only its own kernels.
        if self._options.mode == "textbook":
            from .textbook import TextbookChannel

            return TextbookChannel(self.samplerate, self._options)
        from .stages.channel import SubbandChannel

        return SubbandChannel(self.samplerate, self._options)

    def expect(self, mic: Audio) -> None:
        """Have a channel for each of this block's."""
        count = mic.shape[1] if mic.ndim == 2 else 1
        if count == self._count:
            return
        if self._count:
            raise InputError(
                f"mic has {count} channel(s), but earlier blocks had {self._count}. Keep "
                "the layout (frames, channels), or call reset() to start a new stream."
            )
        self.channels += [self._new_channel() for _ in range(count - 1)]
        self._count = count

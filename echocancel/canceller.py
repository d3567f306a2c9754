"""The echo canceller: checks its input, and runs one mode on each microphone channel."""

import dataclasses
import warnings
from collections.abc import Mapping
from typing import Any, Protocol, cast

import numpy as np
from numpy.typing import ArrayLike

from . import samples
from .errors import InputError
from .limits import MAX_SAMPLE
from .options import Options, check_samplerate
from .samples import Audio
from .stats import Stats


class Channel(Protocol):
    """One mode, for one microphone channel."""

    dtype: type
    latency: int

    def process(self, mic: Audio, reference: Audio) -> tuple[Audio, int]:
        """The cleaned block, and how many samples were unusable."""

    def stats(self) -> Stats: ...

    def rewind(self, frames: int) -> None:
        """Expect audio from this much earlier, but keep the echo path."""

    def slip(self, past: Audio, frames: int) -> None:
        """The reference has jumped this far ahead, and `past` is what now comes before it."""


class EchoCanceller:
    """Removes the loudspeaker's sound from a stream of microphone blocks.

    Args:
        samplerate: Of both signals, from 8,000 to 192,000 Hz.
        algorithm: "vss-apl", "ap", "nlms", "ap2" or "apl-i". Textbook mode takes every name that
            `echocancel.filters.create` does.
        mode: "full" filters, then suppresses the echo that is left. "linear" only filters, which
            suits speech recognisers. "textbook" is the published full-band algorithm alone.
        tail_ms: How long the room rings. The delay comes on top, except in textbook mode.
        order: The projection order, for algorithms that have one. 2, or 4 in textbook mode.
        parameters: Textbook mode only: the filter's own, such as `{"step": 0.5}`.
    """

    def __init__(
        self,
        samplerate: int,
        *,
        algorithm: str = Options.algorithm,
        mode: str = Options.mode,
        tail_ms: float = Options.tail_ms,
        order: int | None = None,
        parameters: Mapping[str, float] | None = None,
        **unknown: Any,
    ) -> None:
        self._samplerate = check_samplerate(samplerate)
        self._options = Options.of(
            algorithm=algorithm,
            mode=mode,
            tail_ms=tail_ms,
            order=order,
            parameters=parameters,
            **unknown,
        )
        self.reset()

    @property
    def samplerate(self) -> int:
        return self._samplerate

    @property
    def latency_samples(self) -> int:
        """How far the output lags the microphone. It never changes."""
        return self._channels[0].latency

    @property
    def stats(self) -> Stats:
        """With several channels: of the one that hears the echo best, and any near voice."""
        each = [channel.stats() for channel in self._channels]
        best = max(each, key=lambda stats: (stats.echo_detected, stats.erle_db))
        return dataclasses.replace(best, near_active=any(stats.near_active for stats in each))

    def reset(self) -> None:
        """Forget everything, as if newly made."""
        self._channels = [self._new_channel()]
        self._dtype: np.dtype[Any] = np.dtype(self._channels[0].dtype)
        self._count = 0  # of the mic's channels, once a block has shown it

    def process(self, mic: ArrayLike, reference: ArrayLike) -> Audio:
        """Clean one block of any length. The result has the mic's type and shape."""
        if self._count == 1 and samples.ready(mic, reference, self._dtype):
            return self._run(self._channels[0], cast("Audio", mic), cast("Audio", reference))
        mic, reference = samples.checked_pair(mic, reference)
        if not len(mic):
            return mic.copy()
        count = mic.shape[1] if mic.ndim == 2 else 1
        if count != self._count:
            self._add_channels(count)

        heard = samples.to_float(mic.T, self._dtype)
        played = samples.mixed(samples.to_float(reference, self._dtype))
        if mic.ndim == 1:
            out = self._run(self._channels[0], heard, played)
        else:
            pairs = zip(self._channels, heard, strict=True)
            out = np.stack([self._run(channel, row, played) for channel, row in pairs], axis=1)
        return samples.from_float(out, mic.dtype)

    def _run(self, channel: Channel, mic: Audio, reference: Audio) -> Audio:
        out, unusable = channel.process(mic, reference)
        if unusable and (samples.on_integer_scale(mic) or samples.on_integer_scale(reference)):
            warnings.warn(
                f"Float samples beyond ±{MAX_SAMPLE:g} are treated as silence. Full scale is 1.0: "
                "divide 16-bit values by 32768, or pass them as int16.",
                RuntimeWarning,
                stacklevel=3,
            )
        return out

    def _new_channel(self) -> Channel:
        # Imported here, so that each mode loads only its own kernels.
        if self._options.mode == "textbook":
            from .filters.channel import TextbookChannel

            return TextbookChannel(self._samplerate, self._options)
        from .stages.channel import SubbandChannel

        return SubbandChannel(self._samplerate, self._options)

    def _add_channels(self, count: int) -> None:
        if self._count:
            raise InputError(
                f"mic has {count} channel(s), but earlier blocks had {self._count}. Keep "
                "the layout (frames, channels), or call reset() to start a new stream."
            )
        self._channels += [self._new_channel() for _ in range(count - 1)]
        self._count = count

    def _rewind(self, frames: int) -> None:
        for channel in self._channels:
            channel.rewind(frames)

    def _slip(self, past: Audio, frames: int) -> None:
        for channel in self._channels:
            channel.slip(past, frames)


def cancel(mic: ArrayLike, reference: ArrayLike, samplerate: int, **options: Any) -> Audio:
    """Clean whole signals. The result is aligned with `mic`; options are `EchoCanceller`'s."""
    canceller = EchoCanceller(samplerate, **options)
    mic, reference = samples.checked_pair(mic, reference)
    latency = canceller.latency_samples
    padded = (samples.padded(signal, len(mic) + latency) for signal in (mic, reference))
    return canceller.process(*padded)[latency:]

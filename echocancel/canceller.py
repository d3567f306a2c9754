"""The echo canceller, for a microphone and a reference that come in step."""

from collections.abc import Mapping
from typing import Any, overload

from numpy.typing import ArrayLike

from . import samples
from .engine import Engine
from .errors import ThreadError
from .options import Options, check_samplerate
from .samples import Audio, Pcm
from .stats import Stats


class EchoCanceller:
    """Removes the loudspeaker's sound from a stream of microphone blocks.

    One thread at a time may call `process` and `reset`. Any may read `stats`.

    Args:
        samplerate: Of both signals, from 8,000 to 192,000 Hz.
        algorithm: "vss-apl", "ap", "nlms", "ap2" or "apl-i". Textbook mode takes every name that
            `echocancel.filters.create` does.
        mode: "full" filters, then suppresses the echo that is left. "linear" only filters, which
            suits speech recognisers. "textbook" is the published full-band algorithm alone.
        tail_ms: How long the room rings. The delay comes on top, except in textbook mode.
        order: The projection order, for algorithms that have one. 2, or 4 in textbook mode.
        parameters: Textbook mode only: the filter's own, such as `{"step": 0.5}`.
        denoise: Full mode only: also remove the room's noise.
        low_latency: Lag by at most 10 ms instead of 20, for a little less quality.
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
        denoise: bool = False,
        low_latency: bool = False,
        **unknown: Any,
    ) -> None:
        self._samplerate = check_samplerate(samplerate)
        self._options = Options.of(
            algorithm=algorithm,
            mode=mode,
            tail_ms=tail_ms,
            order=order,
            parameters=parameters,
            denoise=denoise,
            low_latency=low_latency,
            **unknown,
        )
        # A thread takes this token while it works. Unlike a lock, a list can be copied and pickled.
        self._token = [True]
        self.reset()

    @property
    def samplerate(self) -> int:
        return self._samplerate

    @property
    def latency_samples(self) -> int:
        """How far the output lags the microphone. It never changes."""
        return self._engine.latency

    @property
    def stats(self) -> Stats:
        """With several channels: of the one that hears the echo best, and any near voice."""
        return self._engine.stats()

    def reset(self) -> None:
        """Forget everything, as if newly made."""
        self._take_token()
        try:
            self._engine = Engine(self._samplerate, self._options)
        finally:
            self._token.append(True)

    @overload
    def process(self, mic: Pcm, reference: ArrayLike) -> bytes: ...  # type: ignore[overload-overlap]
    @overload
    def process(self, mic: ArrayLike, reference: ArrayLike) -> Audio: ...
    def process(self, mic: ArrayLike, reference: ArrayLike) -> Audio | bytes:
        """Clean one block of any length. The result has the mic's type and shape."""
        self._take_token()
        try:
            return self._engine.process(mic, reference)
        finally:
            self._token.append(True)

    def _take_token(self) -> None:
        """Kernels run without the GIL, so two threads would write the same state at once."""
        try:
            self._token.pop()
        except IndexError:
            raise ThreadError(
                "Another thread is using this EchoCanceller. Give each stream a canceller of its "
                "own, or use PairedCanceller, which takes mic and reference from two threads."
            ) from None


@overload
def cancel(mic: Pcm, reference: ArrayLike, samplerate: int, **options: Any) -> bytes: ...
@overload
def cancel(mic: ArrayLike, reference: ArrayLike, samplerate: int, **options: Any) -> Audio: ...
def cancel(mic: ArrayLike, reference: ArrayLike, samplerate: int, **options: Any) -> Audio | bytes:
    """Clean whole signals. The result is aligned with `mic`; options are `EchoCanceller`'s."""
    canceller = EchoCanceller(samplerate, **options)
    heard, played = samples.checked_pair(mic, reference)
    latency = canceller.latency_samples
    padded = (samples.padded(signal, len(heard) + latency) for signal in (heard, played))
    return samples.like(mic, canceller.process(*padded)[latency:])

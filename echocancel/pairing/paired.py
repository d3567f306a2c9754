"""Cancels echo from a reference and a microphone that arrive separately, on clocks of their own."""

import logging
import threading
import warnings
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from .. import samples
from ..compiled.handle import Handle
from ..engine import Engine
from ..errors import check_number
from ..limits import MAX_HOLDBACK_MS, MAX_QUEUE_SECONDS
from ..options import Options, check_samplerate
from ..samples import Audio, Pcm
from ..stages.channel import SubbandChannel
from ..stats import PairedStats
from . import pair, place, queue
from .cancellers import Cancellers

logger = logging.getLogger("echocancel")

LATE = (
    "The reference comes %.0f ms after its own echo, so that echo cannot be removed. Push it "
    "sooner, or delay the mic with holdback_ms=%.0f."
)
FAR_TOO_LATE = (
    "The reference comes %.0f ms after its own echo, so that echo cannot be removed. That is more "
    "than a hold-back can make up for. Push it sooner."
)
MISMATCHED = (
    "The mic is loud whenever the reference plays, but no echo of the reference is found in it. If "
    "a loudspeaker plays it, check the reference's samplerate, channels and sample format, and "
    "that it is pushed no later than it is played."
)
FULL = (
    f"Over {MAX_QUEUE_SECONDS} s of the reference are waiting, so the newest is dropped, and its "
    "echo will stay. Push less far ahead, and call interrupt() for what will not be played."
)


class PairedCanceller:
    """An `EchoCanceller` for callers with their own audio transport. It needs no PortAudio.

    Push the reference in the order in which it is played, and process the microphone as it
    arrives. Each may come from its own thread, in blocks of any size.

    Args:
        samplerate: Of the microphone, and of the reference unless a push says otherwise.
        holdback_ms: Delays the microphone, for a reference that can arrive after its own echo.
        options: Those of `EchoCanceller`.
    """

    def __init__(self, samplerate: int, *, holdback_ms: float = 0.0, **options: Any) -> None:
        self._rate = check_samplerate(samplerate)
        self._options = Options.of(**options)
        holdback_ms = check_number("holdback_ms", holdback_ms, 0, MAX_HOLDBACK_MS)
        self._holdback = int(holdback_ms * self._rate / 1000 + 0.5)
        self._step_frames = place.step_frames(self._rate)
        # One thread may push while another processes, as in C. Each lock keeps out a third.
        self._reference_lock = threading.Lock()
        self._mic_lock = threading.Lock()
        self.reset()

    @property
    def latency_samples(self) -> int:
        return self._engine.latency + self._holdback

    @property
    def stats(self) -> PairedStats:
        fields, report = vars(self._engine.stats()), self._report()
        if fields["delay_ms"] is not None:
            fields["delay_ms"] += report.set_back_ms
        return PairedStats(**fields, reference_late_ms=report.reference_late_ms)

    @property
    def queued_seconds(self) -> float:
        """How much of the reference has yet to come out of the loudspeaker."""
        return self._unheard_frames() / self._rate

    @property
    def dropped_frames(self) -> int:
        """Frames of the reference that were lost to a queue of over five minutes."""
        return self._dropped[0]

    def reset(self) -> None:
        """Forget everything, the echo path too."""
        with self._reference_lock, self._mic_lock:
            self._engine = Engine(self._rate, self._options)
            reach = self._engine.channels[0].reach_seconds
            self._pair = pair.create(self._rate, reach, self._holdback)
            self._handle = Handle(self._pair)
            parts = self._handle.fields
            self._push = queue.push.on(parts["queue"])
            self._interrupt = queue.interrupt.on(parts["queue"])
            self._unheard_frames = queue.unheard_frames.on(parts["queue"])
            # These are read for each block, and a memoryview is quicker than its array.
            self._dropped = self._pair.queue.pushes.dropped_frames.data
            self._has_fault = self._pair.has_fault.data
            self._prepare = pair.prepare_entry.on(self._handle)
            self._advance = pair.advance_entry.on(self._handle)
            self._reported = np.zeros(len(pair.Report._fields))
            self._write_report = pair.report.bound(self._handle, self._reported)
            place_handle = parts["tracker"].fields["place"]
            self._cancellers = Cancellers(self._engine, place_handle, parts["steering"])
            if isinstance(channel := self._engine.channels[0], SubbandChannel):
                self._steer(channel)
            self._chunks = samples.Chunks("reference")
            self._held: Audio | None = None
            self._last_block: ArrayLike = np.zeros(0, np.float32)
            self._warned: set[str] = set()

    def push_reference(self, block: ArrayLike, samplerate: int | None = None) -> None:
        """Queue what the loudspeaker plays next, however far ahead."""
        rate = self._rate if samplerate is None else check_samplerate(samplerate)
        with self._reference_lock:
            audio = self._chunks.read(block, trusting=rate == self._rate)
            if not len(audio):
                return
            if audio.ndim == 1:
                unusable = self._push(audio, 1, rate, True)
            else:
                unusable = self._push(audio.reshape(-1), audio.shape[1], rate, True)
            if self._dropped[0]:
                self._warn_once(FULL)
        if unusable and samples.on_integer_scale(audio):
            warnings.warn(samples.WRONG_SCALE, RuntimeWarning, stacklevel=2)

    def interrupt(self) -> float:
        """Drop the reference that has not been played. Returns the seconds heard of its utterance.

        An utterance starts after an interruption, or after half a second with nothing to play.
        """
        with self._reference_lock:
            self._chunks.end()
            return self._interrupt() / self._rate

    @overload
    def process_mic(self, block: Pcm) -> bytes: ...  # type: ignore[overload-overlap]
    @overload
    def process_mic(self, block: ArrayLike) -> Audio: ...
    def process_mic(self, block: ArrayLike) -> Audio | bytes:
        """Clean a block. The result has its type and shape."""
        dtype = self._engine.dtype
        if samples.ready(block, block, dtype) and len(block):  # type: ignore[arg-type]
            return self._process(block, block)  # type: ignore[arg-type]
        mic = samples.checked("mic", block)
        if not len(mic):
            return samples.like(block, mic.copy())
        out = self._process(samples.to_float(mic, dtype), block)
        return samples.like(block, samples.from_float(out, mic.dtype))

    def flush(self) -> Audio | bytes:
        """At a recording's end: the last `latency_samples` of the output, in the blocks' type."""
        last = samples.checked("mic", self._last_block)
        silence = np.zeros((self.latency_samples, *last.shape[1:]), last.dtype)
        return samples.like(self._last_block, self.process_mic(silence))

    def _process(self, mic: Audio, given: ArrayLike) -> Audio:
        with self._mic_lock:
            self._engine.expect(mic)
            self._last_block = given
            if self._holdback:
                mic = self._held_back(mic)
            frames, step = len(mic), self._step_frames
            if frames <= step:
                out = self._step(mic, frames)
            else:
                starts = range(0, frames, step)
                out = np.concatenate([self._step(mic[n : n + step], frames - n) for n in starts])
            if self._has_fault[0]:
                self._warn_of_faults()
        return out

    def _step(self, mic: Audio, frames_left: int) -> Audio:
        channel, cancellers = self._engine.channels[0], self._cancellers
        if mic.ndim == 1 and isinstance(channel, SubbandChannel):  # This takes one call, not four.
            if channel.handle is not self._steered:
                self._steer(channel)  # It has had to start afresh.
            played = cancellers.played(len(mic), self._whole_step(mic, frames_left))
            return self._engine.run(channel, mic, played)
        cancellers.observe()
        self._prepare(frames_left)
        cancellers.obey()
        played = cancellers.played(len(mic), self._advance(cancellers.heard(mic)))
        return self._engine.process(mic, played)

    def _steer(self, channel: SubbandChannel) -> None:
        self._steered = channel.handle
        self._whole_step = pair.step.on(self._handle, channel.handle)

    def _held_back(self, mic: Audio) -> Audio:
        if self._held is None or self._held.shape[1:] != mic.shape[1:]:
            self._held = np.zeros((self._holdback, *mic.shape[1:]), mic.dtype)
        joined = np.concatenate([self._held, mic])
        self._held = joined[len(mic) :]
        return joined[: len(mic)]

    def _report(self) -> pair.Report:
        self._write_report()
        return pair.Report(*self._reported.tolist())

    def _warn_of_faults(self) -> None:
        report = self._report()
        late, advice = report.reference_late_ms, report.advised_holdback_ms
        if late and advice >= late + 1000 * self._holdback / self._rate:
            self._warn_once(LATE, late, advice)
        elif late:
            self._warn_once(FAR_TOO_LATE, late)
        if report.reference_mismatched:
            self._warn_once(MISMATCHED)

    def _warn_once(self, text: str, *figures: float) -> None:
        """It is logged, since a warning may be set to raise, which would lose a block."""
        if text not in self._warned:
            self._warned.add(text)
            logger.warning(text, *figures)

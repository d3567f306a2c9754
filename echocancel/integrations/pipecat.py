"""Echo cancellation for any pipecat transport.

echo = EchoFilter()
params = TransportParams(audio_in_filter=echo, ...)
pipeline = Pipeline([transport.input(), ..., transport.output(), echo.reference])
"""

from collections import deque
from collections.abc import Iterator
from typing import Any

try:
    from pipecat.audio.filters.base_audio_filter import BaseAudioFilter
    from pipecat.frames import frames
    from pipecat.processors.frame_processor import FrameDirection, FrameProcessor
    from pipecat.transports.base_input import BaseInputTransport
    from pipecat.transports.base_output import BaseOutputTransport
except ImportError as error:
    raise ImportError(f'{error}. Run: pip install "echocancel[pipecat]"') from None

from ..stats import Stats
from .bridge import Once, from_pcm, logger
from .listeners import Listeners

__all__ = ["EchoFilter"]

BUFFERED_SECONDS = 0.3  # A transport plays what it has written, even after an interruption.
SET_UP_SECONDS = 5  # After so much of the mic, a pipeline has started.
WAITING_FRAMES = 1000  # No more than this wait between the transport and the filter.


class _Reference(FrameProcessor):
    """Sees each frame once the transport has written it, after volume and mixer."""

    def __init__(self, listeners: Listeners) -> None:
        # In direct mode no frame is dropped.
        super().__init__(name="EchoReference", enable_direct_mode=True)
        self._listeners, self.in_pipeline, self.mic_channels = listeners, False, 1
        self.owners: deque[tuple[bytes, str]] = deque(maxlen=WAITING_FRAMES)
        self._output: Any = None
        self._track: Any = None
        self._first_user: str | None = None
        self._knows_owners, self._once = False, Once()

    async def process_frame(self, frame: frames.Frame, direction: FrameDirection) -> None:
        await super().process_frame(frame, direction)
        self.in_pipeline = True
        self.tap_the_track()
        if isinstance(frame, frames.InputAudioRawFrame):
            self.mic_channels = frame.num_channels
            self._watch_users(getattr(frame, "user_id", None))
        elif self._track or direction != FrameDirection.DOWNSTREAM:
            pass
        elif isinstance(frame, frames.OutputAudioRawFrame) and frame.transport_destination is None:
            self._listeners.play(from_pcm(frame.audio, frame.num_channels), frame.sample_rate)
        elif isinstance(frame, frames.OutputDTMFFrame):
            self._once.warn(
                "If this transport plays DTMF tones itself, their echo is not removed. Send them "
                "as an OutputAudioRawFrame instead: see pipecat's load_dtmf_audio."
            )
        if isinstance(frame, frames.InterruptionFrame) and not self._track:
            self._listeners.interrupt()
        await self.push_frame(frame, direction)

    def find_transports(self) -> None:
        for processor in self._upstream():
            if isinstance(processor, BaseOutputTransport):
                self._output = self._output or processor
            elif isinstance(processor, BaseInputTransport) and not self._knows_owners:
                self._note_owners(processor)

    def tap_the_track(self) -> None:
        """SmallWebRTC sends zeros when its loop is late, which only its track shows."""
        track = getattr(getattr(self._output, "_client", None), "_audio_output_track", None)
        if track is self._track or not hasattr(track, "recv"):
            return
        self._track, receive = track, track.recv  # type: ignore[union-attr]

        async def tapped() -> Any:
            sent = await receive()
            self._listeners.play(sent.to_ndarray().reshape(sent.samples, -1), sent.sample_rate)
            return sent

        self._track.recv = tapped

    def _upstream(self) -> Iterator[FrameProcessor]:
        processor: FrameProcessor | None = self
        while processor := processor.previous:  # type: ignore[union-attr]
            yield processor

    def _note_owners(self, transport: Any) -> None:
        """A filter gets bare bytes, so note whose they are on their way there."""
        self._knows_owners, push = True, transport.push_audio_frame

        async def noting(frame: frames.InputAudioRawFrame) -> None:
            if user := getattr(frame, "user_id", None):
                self.owners.append((frame.audio, user))
            await push(frame)

        transport.push_audio_frame = noting

    def _watch_users(self, user: str | None) -> None:
        self._first_user = self._first_user or user
        if user and user != self._first_user and not self._knows_owners:
            self._once.warn(
                "No echo is removed: several users' audio passes one filter, and it cannot tell "
                "whose is whose. Set audio_in_user_tracks=False, or put transport.input() and "
                "EchoFilter.reference in the same Pipeline."
            )


class EchoFilter(BaseAudioFilter):
    """A transport's `audio_in_filter`. The options are those of `PairedCanceller`."""

    def __init__(self, **options: Any) -> None:
        self._listeners = Listeners(BUFFERED_SECONDS, options)
        self._reference = _Reference(self._listeners)
        self._samplerate, self._enabled, self._patience = 0, True, 0

    @property
    def reference(self) -> FrameProcessor:
        """Put this right after `transport.output()`."""
        return self._reference

    @property
    def stats(self) -> Stats:
        """With several users: of the one whose echo is clearest, and any voice."""
        return self._listeners.stats

    async def start(self, sample_rate: int) -> None:
        self._samplerate, self._patience = sample_rate, SET_UP_SECONDS * sample_rate
        self._reference.find_transports()

    async def stop(self) -> None:
        self._listeners.interrupt()

    async def process_frame(self, frame: frames.FilterControlFrame) -> None:
        if isinstance(frame, frames.FilterEnableFrame):
            self._enabled = frame.enable

    async def filter(self, audio: bytes) -> bytes:
        mic = from_pcm(audio, self._reference.mic_channels)
        if 0 < self._patience <= len(mic) and not self._reference.in_pipeline:
            logger.error("No echo is removed: put EchoFilter.reference after transport.output().")
        self._patience -= len(mic)
        self._reference.tap_the_track()
        # Also if disabled, to keep in step
        clean = self._listeners.clean(self._owner(audio), mic, self._samplerate)
        return clean.tobytes() if self._enabled else audio

    def _owner(self, audio: bytes) -> str | None:
        owners = self._reference.owners
        if any(noted is audio for noted, _ in owners):
            # The transport has dropped that one.
            while (found := owners.popleft())[0] is not audio:
                pass
            return found[1]
        return None

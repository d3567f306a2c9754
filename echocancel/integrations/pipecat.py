"""Echo cancellation for any pipecat transport.

echo = EchoFilter()
params = TransportParams(audio_in_filter=echo, ...)
pipeline = Pipeline([transport.input(), ..., transport.output(), echo.reference])
"""

from typing import Any

try:
    from pipecat.audio.filters.base_audio_filter import BaseAudioFilter
    from pipecat.frames import frames
    from pipecat.processors.frame_processor import FrameDirection, FrameProcessor
except ImportError as error:
    raise ImportError(f'{error}. Run: pip install "echocancel[pipecat]"') from None

from ..stats import Stats
from .bridge import Bridge, from_pcm, logger

__all__ = ["EchoFilter"]

BUFFERED_SECONDS = 0.3  # a transport plays what it has written, even after an interruption
SET_UP_SECONDS = 5  # of the mic, by which a pipeline has started


class _Reference(FrameProcessor):
    """Sees each frame once the transport has written it, after volume and mixer."""

    def __init__(self, bridge: Bridge) -> None:
        super().__init__(name="EchoReference", enable_direct_mode=True)  # so that none is dropped
        self._bridge, self.in_pipeline, self.mic_channels = bridge, False, 1

    async def process_frame(self, frame: frames.Frame, direction: FrameDirection) -> None:
        await super().process_frame(frame, direction)
        self.in_pipeline = True
        if isinstance(frame, frames.InputAudioRawFrame):
            self.mic_channels = frame.num_channels
        elif isinstance(frame, frames.InterruptionFrame):
            self._bridge.interrupt()
        elif (
            isinstance(frame, frames.OutputAudioRawFrame)
            and direction == FrameDirection.DOWNSTREAM
            and frame.transport_destination is None
        ):
            self._bridge.play(from_pcm(frame.audio, frame.num_channels), frame.sample_rate)
        await self.push_frame(frame, direction)


class EchoFilter(BaseAudioFilter):
    """A transport's `audio_in_filter`. The options are those of `PairedCanceller`."""

    def __init__(self, **options: Any) -> None:
        self._bridge = Bridge(BUFFERED_SECONDS, options)
        self._reference = _Reference(self._bridge)
        self._samplerate, self._enabled, self._patience = 0, True, 0

    @property
    def reference(self) -> FrameProcessor:
        """Put this right after `transport.output()`."""
        return self._reference

    @property
    def stats(self) -> Stats:
        return self._bridge.stats

    async def start(self, sample_rate: int) -> None:
        self._samplerate, self._patience = sample_rate, SET_UP_SECONDS * sample_rate

    async def stop(self) -> None:
        self._bridge.interrupt()

    async def process_frame(self, frame: frames.FilterControlFrame) -> None:
        if isinstance(frame, frames.FilterEnableFrame):
            self._enabled = frame.enable

    async def filter(self, audio: bytes) -> bytes:
        mic = from_pcm(audio, self._reference.mic_channels)
        if 0 < self._patience <= len(mic) and not self._reference.in_pipeline:
            logger.error("No echo is removed: put EchoFilter.reference after transport.output().")
        self._patience -= len(mic)
        clean = self._bridge.clean(mic, self._samplerate)  # also if disabled, to keep in step
        return clean.tobytes() if self._enabled else audio

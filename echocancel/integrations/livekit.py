"""Echo cancellation for LiveKit: in an `AgentSession`, or as its audio processing module."""

from collections.abc import Iterator
from typing import Any

try:
    from livekit import rtc
    from livekit.agents import AgentSession
    from livekit.agents.voice import io
except ImportError as error:
    raise ImportError(f'{error}. Run: pip install "echocancel[livekit]"') from None

from ..errors import InputError
from ..samples import Audio
from ..stats import Stats
from .bridge import Bridge, from_pcm, logger

__all__ = ["AudioProcessingModule", "CleanInput", "cancel_echo"]

BUFFERED_SECONDS = 0.1  # An output clears its queue, but the mic's frames lag by one or two.
ROOM_QUEUE_SECONDS = 0.2  # A room's output throws so much away when it pauses.


def cancel_echo(session: AgentSession[Any], **options: Any) -> "CleanInput":
    """Call it once the session has its audio, and before the agent speaks, as in `on_enter`.

    The options are those of `PairedCanceller`. Call it again after replacing the input, the output
    or both: it wraps what is not wrapped yet.
    """
    mic, speaker = session.input.audio, session.output.audio
    if mic is None or speaker is None:
        raise InputError(
            "The session has no audio input and output yet. Call cancel_echo(self.session) in the "
            "agent's on_enter, or after session.start()."
        )
    sources, sinks = list(_chain(mic, "source")), list(_chain(speaker, "next_in_chain"))
    clean = next((source for source in sources if isinstance(source, CleanInput)), None)
    reference = next((sink for sink in sinks if isinstance(sink, _Reference)), None)
    if not clean:
        _warn_of_what_acts_first(sources)
        bridge = (
            reference.bridge if reference and not options else Bridge(BUFFERED_SECONDS, options)
        )
        session.input.audio = clean = CleanInput(mic, bridge)
    if reference:
        reference.bridge = clean.bridge
    else:
        clean.bridge.interrupt()
        clean.bridge.resume()
        session.output.audio = _Reference(speaker, clean.bridge)
    return clean


def _warn_of_what_acts_first(sources: list[Any]) -> None:
    if any(getattr(source, "_noise_cancellation", None) for source in sources):
        logger.warning(
            "The room input's noise_cancellation acts before echocancel, and changes the echo "
            "so that little of it can be subtracted. Turn it off, give auto_gain_control=False "
            "beside it, and pass denoise=True to cancel_echo."
        )
    if any(getattr(source, "_apm", None) for source in sources):
        logger.warning(
            "The room input's gain control acts before echocancel, and keeps changing the echo. "
            "LiveKit turns it on unless you give AudioInputOptions(auto_gain_control=False)."
        )


def _chain(link: Any, name: str) -> Iterator[Any]:
    while link is not None:
        yield link
        link = getattr(link, name)


class CleanInput(io.AudioInput):
    """The session's audio input, as `cancel_echo` leaves it."""

    def __init__(self, source: io.AudioInput, bridge: Bridge) -> None:
        super().__init__(label="echocancel", source=source)
        self.bridge = bridge

    @property
    def stats(self) -> Stats:
        return self.bridge.stats

    async def __anext__(self) -> rtc.AudioFrame:
        frame = await super().__anext__()
        clean = self.bridge.clean(_samples(frame), frame.sample_rate)
        return rtc.AudioFrame(clean.tobytes(), *_layout(frame), userdata=frame.userdata)


class _Reference(io.AudioOutput):
    def __init__(self, speaker: io.AudioOutput, bridge: Bridge) -> None:
        super().__init__(
            label="echocancel",
            capabilities=io.AudioOutputCapabilities(pause=True),
            next_in_chain=speaker,
        )
        self._speaker, self.bridge = self.next_in_chain or speaker, bridge

    @property
    def sample_rate(self) -> int | None:
        return self._speaker.sample_rate

    async def capture_frame(self, frame: rtc.AudioFrame) -> None:
        await super().capture_frame(frame)
        await self._speaker.capture_frame(frame)  # This waits until someone listens.
        self.bridge.play(_samples(frame), frame.sample_rate)

    def flush(self) -> None:
        super().flush()
        self._speaker.flush()

    def clear_buffer(self) -> None:
        self.bridge.interrupt()
        self._speaker.clear_buffer()

    def pause(self) -> None:
        if self.can_pause:
            self.bridge.pause()
        super().pause()

    def resume(self) -> None:
        in_a_room = any(sink.label == "RoomIO" for sink in _chain(self._speaker, "next_in_chain"))
        self.bridge.resume(ROOM_QUEUE_SECONDS * in_a_room)
        super().resume()


class AudioProcessingModule:
    """Has the arguments and methods of `rtc.AudioProcessingModule`, and cancels echo by default.

    `noise_suppression` is our `denoise`. The high-pass filter and the gain control are LiveKit's
    own, and come after. Other options are those of `PairedCanceller`.
    """

    def __init__(
        self,
        *,
        echo_cancellation: bool = True,
        noise_suppression: bool = False,
        high_pass_filter: bool = False,
        auto_gain_control: bool = False,
        **options: Any,
    ) -> None:
        self._bridge = Bridge(0.0, {"denoise": noise_suppression, **options})
        self._cancels, self._cleans = echo_cancellation, echo_cancellation or noise_suppression
        rest = {"high_pass_filter": high_pass_filter, "auto_gain_control": auto_gain_control}
        self._rest = rtc.AudioProcessingModule(**rest) if any(rest.values()) else None

    @property
    def stats(self) -> Stats:
        return self._bridge.stats

    def process_stream(self, data: rtc.AudioFrame) -> None:
        """Clean a frame of the microphone, in place."""
        if self._cleans:
            clean = self._bridge.clean(_samples(data), data.sample_rate)
            if data.data.readonly:  # It was made from bytes, so it needs a buffer of its own.
                buffer = bytearray(clean.tobytes())
                rtc.AudioFrame.__init__(data, buffer, *_layout(data), userdata=data.userdata)
            else:
                _samples(data)[:] = clean
        if self._rest:
            self._rest.process_stream(data)

    def process_reverse_stream(self, data: rtc.AudioFrame) -> None:
        """Note a frame that is being played. It is not changed."""
        if self._cancels:
            self._bridge.play(_samples(data), data.sample_rate)

    def set_stream_delay_ms(self, delay_ms: int) -> None:
        """Has no effect: the delay is found from the audio."""


def _samples(frame: rtc.AudioFrame) -> Audio:
    count = frame.samples_per_channel * frame.num_channels
    return from_pcm(frame.data[:count], frame.num_channels)


def _layout(frame: rtc.AudioFrame) -> tuple[int, int, int]:
    return frame.sample_rate, frame.num_channels, frame.samples_per_channel

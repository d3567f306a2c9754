"""A LiveKit `AgentSession`, whose input and output are the simulated room."""

import asyncio
import time
from collections.abc import AsyncIterator

import numpy as np
from livekit import rtc
from livekit.agents import Agent, AgentSession, UserStateChangedEvent
from livekit.agents.voice import io
from livekit.plugins import silero

from echocancel.integrations.livekit import cancel_echo

from .room import RATE, Report, Room, floats, pcm


def frame_of(data: bytes) -> rtc.AudioFrame:
    return rtc.AudioFrame(data, RATE, 1, len(data) // 2)


class Microphone(io.AudioInput):
    def __init__(self, room: Room) -> None:
        super().__init__(label="microphone")
        self._room = room

    async def __anext__(self) -> rtc.AudioFrame:
        return frame_of(await self._room.hear(0.05))


class Recorder(io.AudioInput):
    def __init__(self, source: io.AudioInput, room: Room) -> None:
        super().__init__(label="recorder", source=source)
        self._room = room

    async def __anext__(self) -> rtc.AudioFrame:
        frame = await super().__anext__()
        self._room.cleaned.append(floats(frame.data))
        return frame


class Loudspeaker(io.AudioOutput):
    def __init__(self, room: Room) -> None:
        capabilities = io.AudioOutputCapabilities(pause=True)
        super().__init__(label="loudspeaker", capabilities=capabilities, sample_rate=RATE)
        self._room, self._seconds, self._interrupted = room, 0.0, False

    async def capture_frame(self, frame: rtc.AudioFrame) -> None:
        await super().capture_frame(frame)
        if not self._seconds:
            self.on_playback_started(created_at=time.time())
        self._room.play(floats(frame.data))
        self._seconds += frame.duration

    def flush(self) -> None:
        super().flush()
        if self._seconds:
            self._finishing = asyncio.create_task(self._finish())

    def clear_buffer(self) -> None:
        self._interrupted = self._seconds > 0
        self._seconds = max(self._seconds - self._room.queued_seconds, 0)
        self._room.clear()

    def pause(self) -> None:
        self._room.pause(True)

    def resume(self) -> None:
        self._room.pause(False)

    async def _finish(self) -> None:
        await self._room.until(lambda: not self._room.queued_seconds)
        self.on_playback_finished(playback_position=self._seconds, interrupted=self._interrupted)
        self._seconds, self._interrupted = 0.0, False


async def call(replies: int, speed: float = 1.0, cancel: bool = True) -> Report:
    """The session pauses a reply that is cut into. Every second time, it is not let go on."""
    room = Room(RATE, speed)
    interruption = {"mode": "vad", "false_interruption_timeout": 1 / speed}
    session = AgentSession(
        vad=silero.VAD.load(),
        turn_handling={"turn_detection": "vad", "interruption": interruption},
        aec_warmup_duration=None,  # which would hide the echo of the first 3 s
    )
    session.input.audio, session.output.audio = Microphone(room), Loudspeaker(room)
    if cancel:
        cancel_echo(session)
    session.input.audio = Recorder(session.input.audio, room)

    @session.on("user_state_changed")
    def note(event: UserStateChangedEvent) -> None:
        if event.new_state == "speaking":
            room.voice_starts.append(room.now)
            if len(room.voice_starts) % 2:
                session.interrupt()

    async def pieces(audio: np.ndarray) -> AsyncIterator[rtc.AudioFrame]:
        for piece in np.array_split(audio, 15):
            yield frame_of(pcm(piece))

    async def say(audio: np.ndarray) -> None:
        session.say("A reply.", audio=pieces(audio))

    await session.start(Agent(instructions=""), record=False)
    await room.converse(replies, say)
    await session.aclose()
    return room.report()

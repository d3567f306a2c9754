"""A LiveKit agent on this computer's loudspeakers. It stops for you, and never for itself.

pip install ".[livekit]" livekit-plugins-silero
python samples/livekit_agent.py

It needs no room, and so brings an input and an output of its own. In a room, only `on_enter` stays.
"""

import asyncio
import contextlib
import time
from collections.abc import AsyncIterator

import numpy as np
import sounddevice
from livekit import rtc
from livekit.agents import Agent, AgentSession, UserStateChangedEvent
from livekit.agents.voice import io
from livekit.plugins import silero

from echocancel.integrations.livekit import cancel_echo
from echocancel.simulate import builtin_speech

RATE, BLOCK = 24000, 1200
SPEECH = (32767 * builtin_speech("far", RATE)).astype(np.int16).tobytes()


class Talker(Agent):
    """Stands in for a recogniser, a language model and a synthesiser."""

    async def on_enter(self) -> None:
        cancel_echo(self.session)
        self.session.on("user_state_changed", self.react)
        self.speak()

    def react(self, event: UserStateChangedEvent) -> None:
        if event.new_state == "speaking":
            print("You spoke, so I stopped.", flush=True)
            self.session.interrupt()
        elif event.old_state == "speaking":
            self.speak()

    def speak(self) -> None:
        async def audio() -> AsyncIterator[rtc.AudioFrame]:
            yield rtc.AudioFrame(SPEECH, RATE, 1, len(SPEECH) // 2)

        print("Speaking. Interrupt me, or press Ctrl-C.", flush=True)
        self.session.say("A long answer.", audio=audio())


class Loudspeaker(io.AudioOutput):
    def __init__(self) -> None:
        capabilities = io.AudioOutputCapabilities(pause=False)
        super().__init__(label="loudspeaker", capabilities=capabilities, sample_rate=RATE)
        self._queue, self._played, self._whole, self._interrupted = b"", 0, False, False

    async def capture_frame(self, frame: rtc.AudioFrame) -> None:
        await super().capture_frame(frame)
        if not self._queue and not self._played:
            self.on_playback_started(created_at=time.time())
        self._queue += bytes(frame.data)

    def flush(self) -> None:
        super().flush()
        self._whole = bool(self._queue or self._played)

    def clear_buffer(self) -> None:
        self._queue, self._interrupted = b"", bool(self._queue)

    def take(self, size: int) -> bytes:
        data, self._queue = self._queue[:size], self._queue[size:]
        self._played += len(data)
        if self._whole and not self._queue:
            seconds = self._played / 2 / RATE
            self.on_playback_finished(playback_position=seconds, interrupted=self._interrupted)
            self._played, self._whole, self._interrupted = 0, False, False
        return data.ljust(size, b"\0")


class Microphone(io.AudioInput):
    """Plays a block for each that it hears."""

    def __init__(self, devices: sounddevice.RawStream, speaker: Loudspeaker) -> None:
        super().__init__(label="microphone")
        self._devices, self._speaker = devices, speaker

    async def __anext__(self) -> rtc.AudioFrame:
        while self._devices.write_available >= BLOCK:
            self._devices.write(self._speaker.take(2 * BLOCK))
        while self._devices.read_available < BLOCK:
            await asyncio.sleep(0.005)
        return rtc.AudioFrame(bytes(self._devices.read(BLOCK)[0]), RATE, 1, BLOCK)


async def main() -> None:
    interruption = {"mode": "vad", "resume_false_interruption": False}
    session = AgentSession(
        vad=silero.VAD.load(),
        turn_handling={"turn_detection": "vad", "interruption": interruption},
        aec_warmup_duration=None,
    )
    with sounddevice.RawStream(RATE, channels=1, dtype="int16", latency=0.2) as devices:
        session.output.audio = speaker = Loudspeaker()
        session.input.audio = Microphone(devices, speaker)
        async with session:
            await session.start(Talker(instructions=""), record=False)
            await asyncio.Future()


if __name__ == "__main__":
    with contextlib.suppress(KeyboardInterrupt):
        asyncio.run(main())

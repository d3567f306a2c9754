"""A pipecat pipeline, with a transport whose devices are the simulated room."""

import asyncio

import numpy as np
from pipecat.audio.vad.silero import SileroVADAnalyzer
from pipecat.frames import frames
from pipecat.pipeline.pipeline import Pipeline
from pipecat.pipeline.worker import PipelineWorker
from pipecat.processors.audio.vad_processor import VADProcessor
from pipecat.processors.frame_processor import FrameDirection, FrameProcessor
from pipecat.transports.base_input import BaseInputTransport
from pipecat.transports.base_output import BaseOutputTransport
from pipecat.transports.base_transport import TransportParams
from pipecat.workers.runner import WorkerRunner

from echocancel.integrations.pipecat import EchoFilter

from .room import RATE, Report, Room, floats, pcm

MIC_RATE, BUFFER_SECONDS = 16000, 0.12


class Microphone(BaseInputTransport):
    async def start(self, frame: frames.StartFrame) -> None:
        await super().start(frame)
        await self.set_transport_ready(frame)

    async def listen(self, room: Room) -> None:
        while True:
            await self.push_audio_frame(
                frames.InputAudioRawFrame(await room.hear(0.02), MIC_RATE, 1)
            )


class Loudspeaker(BaseOutputTransport):
    def __init__(self, params: TransportParams, room: Room) -> None:
        super().__init__(params)
        self._room, self.ready = room, asyncio.Event()

    async def start(self, frame: frames.StartFrame) -> None:
        await super().start(frame)
        await self.set_transport_ready(frame)
        self.ready.set()

    async def write_audio_frame(self, frame: frames.OutputAudioRawFrame) -> bool:
        await self._room.until(lambda: self._room.queued_seconds < BUFFER_SECONDS)
        self._room.play(floats(frame.audio))
        return True


class Listener(FrameProcessor):
    def __init__(self, room: Room) -> None:
        super().__init__()
        self._room = room

    async def process_frame(self, frame: frames.Frame, direction: FrameDirection) -> None:
        await super().process_frame(frame, direction)
        await self.push_frame(frame, direction)
        if isinstance(frame, frames.InputAudioRawFrame):
            self._room.cleaned.append(floats(frame.audio))
        elif isinstance(frame, frames.VADUserStartedSpeakingFrame):
            self._room.voice_starts.append(self._room.now)
            await self.broadcast_interruption()


async def converse(
    mic: FrameProcessor, speaker: FrameProcessor, echo: EchoFilter, room: Room, replies: int
) -> None:
    detector = VADProcessor(vad_analyzer=SileroVADAnalyzer())
    pipeline = Pipeline([mic, detector, Listener(room), speaker, echo.reference])
    worker, runner = PipelineWorker(pipeline, enable_rtvi=False), WorkerRunner(handle_sigint=False)

    async def say(audio: np.ndarray) -> None:
        reply = frames.TTSAudioRawFrame(pcm(audio), RATE, 1)
        await worker.queue_frames([frames.TTSStartedFrame(), reply, frames.TTSStoppedFrame()])

    await runner.add_workers(worker)
    running = asyncio.create_task(runner.run())
    await room.until(lambda: room.cleaned)
    await room.converse(replies, say)
    await worker.cancel()
    await running


async def call(replies: int, speed: float = 1.0, cancel: bool = True) -> Report:
    room, echo = Room(MIC_RATE, speed), EchoFilter()
    params = TransportParams(
        audio_in_enabled=True,
        audio_in_filter=echo if cancel else None,
        audio_out_enabled=True,
        audio_out_end_silence_secs=0,
    )
    mic, speaker = Microphone(params), Loudspeaker(params, room)
    talking = asyncio.create_task(converse(mic, speaker, echo, room, replies))
    await speaker.ready.wait()
    listening = asyncio.create_task(mic.listen(room))
    await talking
    listening.cancel()
    return room.report()

"""A pipecat agent on this computer's loudspeakers. It stops for you, and never for itself.

pip install ".[pipecat]" "pipecat-ai[local]"
python samples/pipecat_agent.py
"""

import asyncio

import numpy as np
from pipecat.audio.vad.silero import SileroVADAnalyzer
from pipecat.frames import frames
from pipecat.pipeline.pipeline import Pipeline
from pipecat.pipeline.worker import PipelineWorker
from pipecat.processors.audio.vad_processor import VADProcessor
from pipecat.processors.frame_processor import FrameDirection, FrameProcessor
from pipecat.workers.runner import WorkerRunner

from echocancel.integrations.pipecat import EchoFilter
from echocancel.simulate import builtin_speech

RATE = 24000
SPEECH = (32767 * builtin_speech("far", RATE)).astype(np.int16).tobytes()


class Talker(FrameProcessor):
    """Stands in for a recogniser, a language model and a synthesiser."""

    async def process_frame(self, frame: frames.Frame, direction: FrameDirection) -> None:
        await super().process_frame(frame, direction)
        await self.push_frame(frame, direction)
        if isinstance(frame, frames.VADUserStartedSpeakingFrame):
            print("You spoke, so I stopped.", flush=True)
            await self.broadcast_interruption()
        elif isinstance(
            frame, frames.OutputTransportReadyFrame | frames.VADUserStoppedSpeakingFrame
        ):
            print("Speaking, until you do.", flush=True)
            await self.push_frame(frames.TTSAudioRawFrame(SPEECH, RATE, 1))


async def main() -> None:
    from pipecat.transports.local.audio import LocalAudioTransport, LocalAudioTransportParams

    echo = EchoFilter()
    transport = LocalAudioTransport(
        LocalAudioTransportParams(
            audio_in_enabled=True, audio_out_enabled=True, audio_in_filter=echo
        )
    )
    detector = VADProcessor(vad_analyzer=SileroVADAnalyzer())
    pipeline = Pipeline([transport.input(), detector, Talker(), transport.output(), echo.reference])
    runner = WorkerRunner()
    await runner.add_workers(PipelineWorker(pipeline, enable_rtvi=False))
    await runner.run()


if __name__ == "__main__":
    asyncio.run(main())

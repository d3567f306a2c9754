"""pipecat's own transports, with a caller on loopback, and several users in one call."""

import asyncio
import subprocess
import sys

import numpy as np
import pytest

from ..cli.running import SAMPLES
from ..needs import need_modules
from ..scenes import RATE, heard, ratio_db, speech

need_modules("pipecat", "aiortc", "fastapi", "uvicorn")

from pipecat.frames import frames  # noqa: E402
from pipecat.pipeline.pipeline import Pipeline  # noqa: E402
from pipecat.pipeline.worker import PipelineWorker  # noqa: E402
from pipecat.processors.frame_processor import FrameProcessor  # noqa: E402
from pipecat.transports.base_transport import TransportParams  # noqa: E402
from pipecat.workers.runner import WorkerRunner  # noqa: E402

from echocancel.integrations.pipecat import EchoFilter  # noqa: E402
from tools.agents import transports  # noqa: E402
from tools.agents.pipecat_call import Microphone  # noqa: E402
from tools.agents.room import floats, pcm  # noqa: E402


@pytest.mark.xdist_group("room")
@pytest.mark.parametrize("transport", [transports.twilio, transports.webrtc])
def test_the_greeting_is_clean_and_the_user_is_heard(transport):
    report = asyncio.run(asyncio.wait_for(transport(2), 60))
    assert len(report.erles_db) >= 2
    assert min(report.erles_db) > 25
    assert (report.false_starts, report.noticed) == (0, 1)


@pytest.mark.xdist_group("room")
def test_the_phone_sample_stops_for_the_caller_alone():
    said = subprocess.check_output(
        [sys.executable, SAMPLES / "phone_agent.py"], text=True, timeout=60
    )
    assert said.splitlines()[:3] == [
        "Speaking, until you do.",
        "The caller cuts in.",
        "You spoke, so I stopped.",
    ]


class Collector(FrameProcessor):
    def __init__(self):
        super().__init__()
        self.heard, self.arrived = {}, asyncio.Queue()

    async def process_frame(self, frame, direction):
        await super().process_frame(frame, direction)
        await self.push_frame(frame, direction)
        if isinstance(frame, frames.UserAudioRawFrame):
            self.heard.setdefault(frame.user_id, []).append(floats(frame.audio))
        if isinstance(frame, frames.StartFrame | frames.UserAudioRawFrame):
            self.arrived.put_nowait(frame)


async def conference(far, mics, nested=False, last=None):
    echo, end = EchoFilter(), Collector()
    mic = Microphone(TransportParams(audio_in_enabled=True, audio_in_filter=echo))
    stages = [Pipeline([mic]) if nested else mic, echo.reference, end]
    worker, runner = (
        PipelineWorker(Pipeline(stages), enable_rtvi=False),
        WorkerRunner(handle_sigint=False),
    )
    await runner.add_workers(worker)
    running = asyncio.create_task(runner.run())
    await end.arrived.get()
    await asyncio.sleep(0.1)
    for at in range(0, len(far), 320):
        await echo.reference.queue_frame(
            frames.OutputAudioRawFrame(pcm(far[at : at + 320]), RATE, 1)
        )
        for user, sound in mics.items():
            block = pcm(sound[at : at + 320])
            await mic.push_audio_frame(
                frames.UserAudioRawFrame(
                    user_id=user, audio=block, sample_rate=RATE, num_channels=1
                )
            )
            await end.arrived.get()
    if last:
        await echo.reference.queue_frame(last)
    await worker.cancel()
    await running
    return {user: np.concatenate(blocks) for user, blocks in end.heard.items()}


def test_each_user_loses_their_own_echo():
    far = speech(seconds=4)
    mics = {"a": heard(far, 0.05), "b": heard(far, 0.3)}
    for user, out in asyncio.run(conference(far, mics)).items():
        assert ratio_db(mics.pop(user), out) > 25
    assert not mics


def test_where_users_cannot_be_told_apart_it_says_so_once(caplog):
    far = speech(seconds=0.2)
    asyncio.run(conference(far, {"a": far, "b": far}, nested=True))
    assert sum("audio_in_user_tracks=False" in record.message for record in caplog.records) == 1


def test_dtmf_that_we_cannot_see_is_told_of(caplog):
    from pipecat.audio.dtmf.types import KeypadEntry

    asyncio.run(conference(np.zeros(0), {}, last=frames.OutputDTMFFrame(button=KeypadEntry.ONE)))
    assert "DTMF" in caplog.text

"""Each adapter inside its real framework."""

import asyncio
import importlib
import subprocess
import sys
import threading
import time

import numpy as np
import pytest

from tools.virtual_room import RATE as ROOM_RATE

from ..cli.running import SAMPLES
from ..live.rooms import retaken_after_a_stall, started
from ..needs import need_modules
from ..scenes import RATE, heard, ratio_db, speech

MODULES = {"pipecat": ["pipecat"], "livekit": ["livekit.agents", "livekit.plugins.silero"]}


def call(framework, replies, **more):
    need_modules(*MODULES[framework])
    script = importlib.import_module(f"tools.agents.{framework}_call")
    return asyncio.run(asyncio.wait_for(script.call(replies, speed=3, **more), 100))


@pytest.mark.parametrize("framework", MODULES)
def test_an_agent_speaks_is_interrupted_and_speaks_again(framework):
    report = call(framework, 5)
    assert len(report.erles_db) >= 5
    assert min(report.erles_db) > 30
    assert (report.false_starts, report.noticed) == (0, 2)


@pytest.mark.parametrize("framework", MODULES)
def test_without_the_adapter_it_hears_itself(framework):
    assert call(framework, 1, cancel=False).false_starts


@pytest.mark.xdist_group("room")
@pytest.mark.parametrize("framework", MODULES)
@retaken_after_a_stall
def test_the_sample_stops_for_the_user_alone(room, tmp_path, framework):
    need_modules(*MODULES[framework], *["pyaudio"] * (framework == "pipecat"))
    sample = sys.executable, SAMPLES / f"{framework}_agent.py"
    with started(room, *sample, stderr=subprocess.DEVNULL) as agent:
        (watchdog := threading.Timer(60, agent.kill)).start()
        assert "Speaking" in agent.stdout.readline()
        room.voice, start = np.pad(speech("near", 1.5, ROOM_RATE), (6 * ROOM_RATE, 0)), time.time()
        assert "stopped" in agent.stdout.readline()
        assert time.time() - start > 6
        assert "Speaking" in agent.stdout.readline()
        watchdog.cancel()


@pytest.mark.parametrize("buffer", [bytes, bytearray])
def test_livekits_processing_module_is_replaced_in_place(buffer):
    need_modules("livekit.agents")
    from livekit import rtc

    from echocancel.integrations.livekit import AudioProcessingModule

    def frame(audio, rate):
        return rtc.AudioFrame(buffer((32767 * audio).astype("<i2").tobytes()), rate, 1, len(audio))

    assert {n for n in dir(rtc.AudioProcessingModule) if n[0] != "_"} < set(
        dir(AudioProcessingModule)
    )
    module, out = AudioProcessingModule(echo_cancellation=True, high_pass_filter=True), []
    mic = heard(speech(seconds=4))
    for played, block in zip(
        np.split(speech("far", 4, 48000), 400), np.split(mic, 400), strict=True
    ):
        module.process_reverse_stream(frame(played, 48000))
        module.set_stream_delay_ms(30)
        module.process_stream(cleaned := frame(block, RATE))
        out.append(np.array(cleaned.data) / 32767)
    assert 30 < ratio_db(mic, np.concatenate(out), 1) < 70


def test_a_pipeline_without_the_reference_is_told_so(caplog):
    need_modules("pipecat")
    from echocancel.integrations.pipecat import EchoFilter

    async def listen():
        await (echo := EchoFilter()).start(RATE)
        for _ in range(7):
            await echo.filter(bytes(2 * RATE))

    asyncio.run(listen())
    assert [record.levelname for record in caplog.records] == ["ERROR"]

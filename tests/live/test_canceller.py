"""`LiveCanceller` with both of its threads, on a scripted back end."""

import asyncio
import threading
from types import SimpleNamespace

import numpy as np
import pytest

from echocancel import DeviceError, InputError, LiveCanceller
from echocancel.live import control
from echocancel.live.rig import Job, Role

from ..scenes import RATE, noise
from .scripted import ScriptedBackend


@pytest.fixture
def mic(monkeypatch):
    backend = ScriptedBackend("mic", follows=False)
    wiring = SimpleNamespace(
        jobs=[Job(Role.MICROPHONE, backend)], holdback_ms=0, listeners=None, microphone_name=None
    )
    wiring.channel_notice = lambda: None
    monkeypatch.setattr(control, "Wiring", lambda *arguments, **more: wiring)
    return backend


def wait_for_the_end():
    for thread in threading.enumerate():
        if thread.name == "echocancel control":
            thread.join()


def test_cancelling_a_read_loses_no_audio(mic):
    sound = noise(1600, -20)

    async def listen():
        async with LiveCanceller(RATE, reference_device="system", mode="linear") as live:
            blocks = []
            for piece in np.split(sound, 10):
                reading = asyncio.create_task(live.read_async())
                await asyncio.sleep(0)
                mic.opened[0].record(piece)
                reading.cancel()
                with pytest.raises(asyncio.CancelledError):
                    await reading
                blocks.append(await live.read_async())
            return np.concatenate(blocks)[live.latency_samples :]

    out = asyncio.run(listen())
    assert np.corrcoef(out, sound[: len(out)])[0, 1] > 0.98


def test_a_failure_is_logged_and_raised_from_with_though_nobody_reads(mic, caplog):
    def run():
        with LiveCanceller(reference_device="system"):
            mic.opened[0].alive = False
            wait_for_the_end()

    with pytest.raises(DeviceError, match="has stopped"):
        run()
    assert [record.levelname for record in caplog.records] == ["ERROR"]


def test_a_fault_on_the_audio_thread_closes_the_devices_and_is_raised_once(mic):
    with LiveCanceller(reference_device="system") as live:
        mic.opened[0].read = lambda skip: 1 / 0
        mic.opened[0].record(np.ones(160))
        with pytest.raises(ZeroDivisionError):
            live.read()
    assert mic.opened[0].closed


def test_a_start_that_failed_can_be_tried_again(mic, caplog):
    live = LiveCanceller(reference_device="system")
    mic.refused = {"mic"}
    with pytest.raises(DeviceError, match="refuses"), live:
        pass
    mic.refused = set()
    with live:
        mic.opened[0].record(noise(160))
        assert len(live.read()) == 160
    assert not caplog.messages


@pytest.mark.parametrize("wish", ["on_demand", "make_default"])
def test_what_only_a_virtual_microphone_can_do_is_refused_without_one(wish):
    with pytest.raises(InputError, match="virtual microphone"):
        LiveCanceller(reference_device="system", **{wish: True})

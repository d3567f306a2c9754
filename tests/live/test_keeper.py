"""The control thread's decisions, against a scripted back end. No test reads a clock."""

import numpy as np
import pytest

from echocancel import DeviceError
from echocancel.engine import Engine
from echocancel.live.flow.cleaner import Cleaner
from echocancel.live.keeper import LINGER_SECONDS, STOPPED_SECONDS, Keeper
from echocancel.live.rig import Job, Role
from echocancel.options import Options
from echocancel.pairing.tracked import Block

from ..scenes import RATE, heard, ratio_db, speech
from .scripted import ScriptedBackend


def started(mic, reference=None, in_demand=lambda: True):
    def hand_over(rig):
        assert not any(end.closed for end in (rig.microphone, *rig.references) if end)
        in_use = [end for end in (keeper_rigs[-1].microphone,) if end] if keeper_rigs else []
        assert not any(end.closed for end in in_use), "It was closed while the worker had it."
        keeper_rigs.append(rig)

    keeper_rigs = []
    jobs = [Job(Role.REFERENCE, reference or ScriptedBackend("speaker")), Job(Role.MICROPHONE, mic)]
    keeper = Keeper(jobs, hand_over, in_demand)
    keeper.start()
    return keeper


def test_a_new_default_takes_the_old_ones_place(caplog):
    keeper = started(mic := ScriptedBackend("built-in"))
    mic.present = ["headset"]
    keeper.look(0.25)
    keeper.look(0.25)
    assert [(end.name, end.closed) for end in mic.opened] == [
        ("built-in", True),
        ("headset", False),
    ]
    assert keeper.rig.microphone is mic.opened[1]
    assert caplog.messages == ["Now listening to the microphone 'headset'."]


def test_a_device_that_makes_no_progress_is_reopened_and_its_losses_are_kept():
    keeper = started(mic := ScriptedBackend("mic"))
    first = mic.opened[0]
    first.lost_seconds = 0.5
    for first.progress in range(10):
        keeper.look(STOPPED_SECONDS - 0.1)
    keeper.look(STOPPED_SECONDS - 0.1)
    assert not first.closed
    keeper.look(0.2)
    assert first.closed
    assert keeper.rig.microphone is mic.opened[1]
    assert keeper.lost_seconds == 0.5


def test_a_missing_device_is_waited_for_and_named_once(caplog):
    keeper = started(mic := ScriptedBackend("mic"))
    mic.present, mic.opened[0].alive = [], False
    for _ in range(40):
        keeper.look(0.25)
    assert keeper.rig.microphone is None
    mic.present = ["mic"]
    keeper.look(0.25)
    assert keeper.rig.microphone is mic.opened[1]
    assert caplog.messages == [
        "There is no device. Waiting for that.",
        "Now listening to the microphone 'mic'.",
    ]


def test_a_named_device_is_not_replaced():
    keeper = started(mic := ScriptedBackend("mic", follows=False))
    mic.opened[0].alive = False
    with pytest.raises(DeviceError, match="'mic' has stopped"):
        keeper.look(0.25)
    assert len(mic.opened) == 1


def test_an_output_that_refuses_does_not_stop_the_others():
    outputs = ScriptedBackend("hdmi", "speaker")
    outputs.refused = {"hdmi"}
    keeper = started(ScriptedBackend("mic"), outputs)
    assert [end.name for end in keeper.rig.references] == ["speaker"]
    outputs.refused = set()
    keeper.look(0.25)
    assert [end.name for end in keeper.rig.references] == ["hdmi", "speaker"]


def test_the_microphone_is_open_only_while_it_is_needed_and_the_echo_path_is_kept(caplog):
    listeners, mic = [], ScriptedBackend("mic")
    keeper = started(mic, in_demand=lambda: bool(listeners))
    assert not mic.opened
    engine = Engine(RATE, Options(mode="linear"))
    cleaner = Cleaner(engine, 12)

    def call(far):
        listeners.append("app")
        keeper.look(0.01)
        blocks = []
        for pair in zip(*(np.split(x, len(far) // 160) for x in (heard(far), far)), strict=True):
            keeper.rig.microphone.record(pair[0])
            keeper.rig.references[0].record(pair[1])
            blocks.append(cleaner.step(keeper.rig, 0.01))
        listeners.clear()
        block = Block.joined([block for block in blocks if block])
        return ratio_db(block.mic, block.out[engine.latency :], 0.2, 1)

    far = speech(seconds=9)
    first = call(far[: 6 * RATE])
    keeper.look(LINGER_SECONDS - 0.1)
    assert not mic.opened[0].closed
    keeper.look(0.2)
    assert mic.opened[0].closed
    assert len(cleaner.step(keeper.rig, 0.5).out) == RATE // 2
    assert call(far[6 * RATE :]) > first + 6
    assert cleaner.unheard_seconds == 0
    assert not caplog.messages

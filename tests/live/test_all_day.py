"""The virtual microphone is left running, while the sound server's world changes around it."""

import contextlib
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

from tools.sound_servers import KINDS
from tools.virtual_room import RATE, RAW

from ..cli.running import PROGRAM, assert_one_message, run
from .rooms import open_room, started
from .test_laptop import COMMAND, sources

pytestmark = [pytest.mark.xdist_group("room"), pytest.mark.parametrize("server", KINDS)]


@contextlib.contextmanager
def running(room, *more):
    with started(room, *PROGRAM, "live", *COMMAND, *more) as process:
        assert "Choose 'echocancel'" in process.stderr.readline()
        yield process


def plug_in(room, name, hertz, rate=RATE):
    """A microphone that hears a tone. Returns its module's number."""
    module = room.server.add_sink(name, "channels=1", f"rate={rate}", "format=float32le")
    tone = 0.2 * np.sin(np.arange(90 * rate) * (2 * np.pi * hertz / rate))
    room.server.play(name, tone[:, None], rate)
    room.server.set_default("source", f"{name}.monitor")
    return module


def comes_to_hear(app, hertz, seconds=4):
    for _ in range(4 * seconds):
        spectrum = np.abs(np.fft.rfft(np.frombuffer(app.stdout.read(RATE), "f4")))
        if 4 * spectrum.argmax() == hertz and spectrum.max() > 0.05 * RATE / 4:
            return True
    return False


def listening(room):
    """WirePlumber would otherwise move it along, if ours had been the default for a moment."""
    staying = "--property=node.dont-reconnect=true"
    return started(room, "parec", "-d", "echocancel", *RAW, staying, text=False)


def stopped(process):
    """The lines that it has logged."""
    process.send_signal(signal.SIGTERM)
    lines = process.communicate(timeout=10)[1].splitlines()
    assert process.returncode == 0
    return [line for line in lines if not line.startswith("Warning")]


def test_it_follows_the_default_microphone_and_outlives_one_that_is_pulled_out(server):
    with open_room(server) as room, running(room) as process, listening(room) as app:
        assert len(app.stdout.read(4 * RATE)) == 4 * RATE
        headset = plug_in(room, "headset", 440)
        assert comes_to_hear(app, 440)
        room.server.pactl("unload-module", headset)
        plug_in(room, "desk", 660)
        assert comes_to_hear(app, 660)
        lines = stopped(process)
    assert lines[0] == "Now listening to the microphone 'headset'."
    assert lines[-1] == "Now listening to the microphone 'desk'."


def test_it_is_back_after_the_server_has_restarted(server):
    with open_room(server) as room, running(room) as process:
        room.server.restart()
        room.server.add_sink("speaker")
        room.server.set_default("sink", "speaker")
        plug_in(room, "desk", 660)
        deadline = time.monotonic() + 3
        while "echocancel" not in sources(room):
            assert time.monotonic() < deadline
            time.sleep(0.05)
        with listening(room) as app:
            assert comes_to_hear(app, 660)
        assert sum("has restarted" in line for line in stopped(process)) == 1
        assert "echocancel" not in sources(room)


def test_a_named_microphone_that_vanishes_is_an_error(server):
    with open_room(server) as room:
        headset = plug_in(room, "headset", 440)
        with running(room, "--input-device", "headset.monitor") as process:
            room.server.pactl("unload-module", headset)
            assert "'headset.monitor' has stopped" in process.communicate(timeout=10)[1]
        assert process.returncode == 1


def test_a_source_of_that_name_that_is_not_ours_is_left_alone(server):
    with open_room(server) as room:
        theirs = "module-remap-source", "source_name=echocancel", "master=microphone.monitor"
        room.server.pactl("load-module", *theirs)
        while "echocancel" not in sources(room):
            time.sleep(0.05)
        assert_one_message(run("live", *COMMAND, "--duration", 1, env=room.environment), "is taken")
        assert "echocancel" in sources(room)


def test_a_second_run_leaves_the_first_alone(server):
    with open_room(server) as room, running(room) as first:
        assert_one_message(run("live", *COMMAND, "--duration", 1, env=room.environment), "already")
        assert "echocancel" in sources(room)
        assert not stopped(first)


def test_the_systems_sound_can_be_had_under_python_c(server):
    code = "import echocancel as e\nwith e.LiveCanceller(reference_device='system') as live:\n"
    code += " print(len(live.read(5)))"
    with open_room(server) as room:
        assert (
            int(subprocess.check_output([sys.executable, "-c", code], env=room.environment)) == 160
        )

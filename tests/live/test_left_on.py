"""What a virtual microphone needs before it can be switched on and forgotten."""

import json
import signal
import time

import numpy as np
import pytest

from tools.sound_servers import KINDS
from tools.virtual_room import RATE, RAW

from ..cli.running import PROGRAM, REFERENCE, assert_one_message, run
from ..scenes import ratio_db
from .rooms import measured, open_room, retaken_after_a_stall, started, until
from .test_all_day import comes_to_hear, listening, plug_in, running, stopped
from .test_laptop import COMMAND, sources

pytestmark = [pytest.mark.xdist_group("room"), pytest.mark.parametrize("server", KINDS)]


def status(room):
    return json.loads(run("status", "--json", env=room.environment).stdout)


def recorders(room):
    return len(room.server.pactl("list", "short", "source-outputs").splitlines())


def removed_db(room, folder, seconds):
    """Of the loudspeaker's echo, from the second second on."""
    with (
        (folder / "mic").open("wb") as mic,
        started(room, "parec", "-d", "microphone.monitor", *RAW, stdout=mic),
        listening(room) as app,
        started(room, "paplay", "-d", "speaker", REFERENCE),
    ):
        out = np.frombuffer(app.stdout.read(4 * RATE * seconds), "f4")
    assert out[RATE:].any()
    return ratio_db(np.fromfile(folder / "mic", "f4")[RATE:], out[RATE:])


@retaken_after_a_stall
def test_a_call_on_another_output_is_cancelled_and_the_microphone_closes_after_it(
    room, tmp_path, server
):
    room.server.set_default("sink", "cable")
    before = recorders(room)
    with running(room) as process:
        resting = recorders(room)
        assert resting - before == (server == "pipewire")  # There the source records its feed.
        with measured(room):
            assert removed_db(room, tmp_path, 6) > 25
            during = status(room)
            assert during["reference"] == "speaker.monitor"
            assert during["erle_db"] > 20
        assert until(lambda: recorders(room) == resting)
        assert until(lambda: status(room)["erle_db"] == 0, 3)

        asked_at = time.monotonic()
        with listening(room) as app:
            with measured(room):
                while not any(app.stdout.read(4 * RATE // 100)):
                    assert time.monotonic() - asked_at < 0.5
            assert until(lambda: len(status(room)["listeners"]) == 1)
            with measured(room):
                assert removed_db(room, tmp_path, 3) > 25
        process.kill()
        process.wait()
        assert status(room)["running"] is False


def test_of_two_runs_that_start_together_one_ends_with_an_error(server):
    with (
        open_room(server) as room,
        started(room, *PROGRAM, "live", *COMMAND) as first,
        started(room, *PROGRAM, "live", *COMMAND) as second,
    ):
        assert until(lambda: {first.poll(), second.poll()} == {None, 1})
        assert until(lambda: sources(room).count("echocancel") == 1)


def test_a_users_copy_of_our_module_is_left_alone_with_its_folder(server, tmp_path):
    (tmp_path / "notes.txt").write_text("keep")
    ours = "source_name=echocancel", "source_properties=echocancel.microphone=mic"
    with open_room(server) as room:
        room.server.pactl("load-module", "module-pipe-source", f"file={tmp_path}/mic", *ours)
        assert until(lambda: "echocancel" in sources(room))
        assert_one_message(run("live", *COMMAND, "--duration", 1, env=room.environment), "is taken")
        assert "echocancel" in sources(room)
    assert (tmp_path / "notes.txt").read_text() == "keep"


def test_it_is_the_default_while_it_runs_and_comes_back_if_it_is_removed(server):
    def default():
        return room.server.pactl("get-default-source")

    with open_room(server) as room:
        plug_in(room, "desk", 660)
        with running(room, "--default") as process:
            assert until(lambda: default() == "echocancel")
            modules = room.server.pactl("list", "short", "modules").splitlines()
            number = next(line.split()[0] for line in modules if "source_name=echocancel" in line)
            room.server.pactl("unload-module", number)
            assert "is back" in process.stderr.readline()
            assert until(lambda: default() == "echocancel")
            with listening(room) as app:
                assert comes_to_hear(app, 660)
            stopped(process)
        assert until(lambda: default() == "desk.monitor")


@retaken_after_a_stall
def test_after_a_pause_the_listener_gets_half_a_second_of_old_sound_at_most(room, tmp_path, server):
    with (
        running(room) as process,
        (tmp_path / "app").open("wb") as app,
        started(room, "parec", "-d", "echocancel", *RAW, stdout=app),
    ):
        time.sleep(0.7)
        process.send_signal(signal.SIGSTOP)
        room.voice = 0.3 * np.sin(np.arange(3 * RATE) / 10)
        time.sleep(3.7)
        process.send_signal(signal.SIGCONT)
        resumed_at = time.monotonic()
        time.sleep(1)
        assert until(lambda: status(room)["dropped_frames"] > 2.5 * RATE)
        assert until(lambda: "has been dropped" in " ".join(status(room)["warnings"]))
    with measured(room, resumed_at, resumed_at + 1):
        assert np.sum(np.abs(np.fromfile(tmp_path / "app", "f4")) > 0.01) < 0.5 * RATE


def test_a_muted_microphone_is_named_while_it_runs(server):
    with open_room(server) as room:
        room.server.set_default("source", "cable.monitor")
        with running(room) as process, listening(room):
            assert "only zeros" in process.stderr.readline()
            assert until(lambda: "only zeros" in " ".join(status(room)["warnings"]))

"""`echocancel service`, under real sound servers and a stand-in for systemd's manager."""

import contextlib
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from echocancel import DeviceError
from echocancel.live.service import plugin, systemd
from tools.sound_servers import KINDS
from tools.virtual_room import RATE

from ..cli.running import assert_one_message, run
from ..needs import need
from .rooms import STALL_SECONDS, measured, open_room, retaken_after_a_stall, started, until
from .test_all_day import comes_to_hear, listening, plug_in
from .test_laptop import COMMAND, sources
from .test_left_on import recorders, removed_db, status

pytestmark = pytest.mark.xdist_group("room")
STUTTERING = """#!{}
import signal, subprocess, sys, time
process = subprocess.Popen([{!r}, *sys.argv[1:]])
signal.signal(signal.SIGTERM, lambda *_: process.kill())
while process.poll() is None:
    for name in signal.SIGSTOP, signal.SIGCONT:
        process.send_signal(name if "-c" in sys.argv else 0)
        time.sleep(0.03)
"""


def give_a_manager(room, folder):
    manager = Path(__file__).with_name("manager.py")
    (folder / "systemctl").write_text(f'#!/bin/sh\nexec "{sys.executable}" "{manager}" "$@"\n')
    (folder / "systemctl").chmod(0o755)
    room.environment["PATH"] = f"{folder}:{room.environment['PATH']}"
    room.environment["XDG_CONFIG_HOME"] = str(folder / "config")
    room.environment["XDG_DATA_HOME"] = str(folder / "my data")


@contextlib.contextmanager
def installed(room, folder, *options):
    """Gives what the command has said."""
    give_a_manager(room, folder)
    try:
        result = run("service", "install", *options, env=room.environment)
        assert result.returncode == 0, result.stderr
        yield result
    finally:
        removed = run("service", "remove", env=room.environment)
    assert "is removed" in removed.stdout
    assert not list((folder / "config").rglob("*.service"))
    assert not list((folder / "my data").rglob("*.*"))
    assert not status(room)["running"]
    assert until(lambda: "echocancel" not in sources(room))


@pytest.mark.parametrize("server", KINDS)
def test_it_is_the_default_until_it_is_removed(server, tmp_path):
    with open_room(server) as room:
        plug_in(room, "desk", 660)
        with installed(room, tmp_path, "--default", "--low-latency"):
            assert until(lambda: room.server.pactl("get-default-source") == "echocancel")
            with listening(room) as app:
                assert comes_to_hear(app, 660)
                assert until(lambda: status(room)["microphone"] == "desk.monitor")
            assert status(room)["plugin"] == (server == "pipewire")
            assert_one_message(run("live", *COMMAND, env=room.environment), "running already")
        assert until(lambda: room.server.pactl("get-default-source") == "desk.monitor")


@pytest.mark.parametrize(("server", "quantum"), [("pipewire", 32), ("pipewire", 1024)])
@retaken_after_a_stall
def test_the_plugin_cancels_at_any_least_quantum(room, tmp_path, server, quantum):
    setting = "pw-metadata", "-n", "settings", "0", "clock.min-quantum", str(quantum)
    quietly = {"env": room.environment, "capture_output": True, "check": True}
    subprocess.run(setting, **quietly)
    with installed(room, tmp_path) as result:
        assert not result.stderr
        with measured(room, stall_seconds=STALL_SECONDS + quantum / RATE):
            assert removed_db(room, tmp_path, 4) > 25
        subprocess.run([*setting[:4], "clock.force-quantum", "2048"], **quietly)
        with listening(room), measured(room, stall_seconds=STALL_SECONDS + 2048 / RATE):
            assert removed_db(room, tmp_path, 3) > 25
            during = status(room)
            assert during["plugin"]
            assert during["erle_db"] > 20
            assert until(lambda: status(room)["erle_db"] == 0)
            assert "reference is silent" in run("status", env=room.environment).stdout


def test_the_plugin_follows_the_default_rests_and_outlives_the_server(tmp_path):
    def state(name):
        rows = room.server.pactl("list", "short", "sources").splitlines()
        return next(row.split()[-1] for row in rows if row.split()[1] == name)

    with open_room("pipewire") as room, installed(room, tmp_path):
        room.server.add_sink("unused", "media.class=Audio/Source/Virtual")
        room.server.set_default("source", "unused")
        resting = recorders(room)
        assert "echocancel" not in room.server.pactl("list", "source-outputs")
        with listening(room):
            assert until(lambda: state("unused") == "RUNNING")
            with started(room, "pacat", "-d", "cable", "/dev/zero"):
                assert until(lambda: "plays on 'cable'" in " ".join(status(room)["warnings"]))
        assert until(lambda: state("unused") != "RUNNING")
        assert until(lambda: recorders(room) == resting)

        room.server.restart()
        room.server.add_sink("speaker")
        room.server.set_default("sink", "speaker")
        plug_in(room, "desk", 660)
        assert until(lambda: "echocancel" in sources(room))
        with listening(room) as app:
            assert comes_to_hear(app, 660)


def test_where_the_plugin_cannot_work_python_runs_and_the_command_says_why(tmp_path):
    with open_room("pipewire") as room, installed(room, tmp_path, "--tail-ms", 400) as result:
        assert "only the options" in result.stderr
        assert status(room)["plugin"] is False
        assert '"--tail-ms=400.0"' in next(tmp_path.rglob("*.service")).read_text()


def test_the_plugin_gives_silence_without_a_microphone_and_takes_one_that_comes(tmp_path):
    with open_room("pipewire") as room:
        with installed(room, tmp_path):
            pid = status(room)["pid"]
            room.server.pactl("unload-module", "module-null-sink")
            with listening(room) as app:
                assert app.stdout.read(4 * RATE) == bytes(4 * RATE)
                room.server.add_sink("speaker")
                room.server.set_default("sink", "speaker")
                plug_in(room, "desk", 660)
                assert comes_to_hear(app, 660, 8)
            assert status(room)["pid"] == pid
        assert "echocancel:" not in (tmp_path / "config" / "journal.txt").read_text()


def test_a_named_microphone_is_waited_for_and_no_other_stands_in(tmp_path):
    with open_room("pipewire") as room:
        headset = plug_in(room, "headset", 440)
        with installed(room, tmp_path, "--input-device", "headset"), listening(room) as app:
            assert comes_to_hear(app, 440)
            room.server.pactl("unload-module", headset)
            plug_in(room, "desk", 660)
            assert not comes_to_hear(app, 660, 2)
            assert "no microphone" in " ".join(status(room)["warnings"])
            plug_in(room, "headset", 880)
            assert comes_to_hear(app, 880, 8)


@pytest.mark.parametrize("server", KINDS)
def test_a_mistyped_microphone_is_refused_and_the_old_service_runs_on(server, tmp_path):
    with open_room(server) as room, installed(room, tmp_path):
        unit = next(tmp_path.rglob("*.service"))
        before = status(room)["pid"], unit.read_text()
        refused = run("service", "install", "--input-device", "hedset", env=room.environment)
        assert_one_message(refused, "'hedset'")
        assert (status(room)["pid"], unit.read_text()) == before
        assert not any("trial" in name for name in sources(room))


def test_a_plugin_that_breaks_the_tone_is_not_installed(tmp_path):
    """Here `pipewire` keeps stopping the plugin, which then misses most of its cycles."""
    (tmp_path / "pipewire").write_text(STUTTERING.format(sys.executable, shutil.which("pipewire")))
    (tmp_path / "pipewire").chmod(0o755)
    with open_room("pipewire") as room:
        room.environment.setdefault(
            "PIPEWIRE_MODULE_DIR", plugin._system_modules(shutil.which("pipewire"))
        )
        with installed(room, tmp_path) as result:
            assert "test tone came out of it broken" in result.stderr
            assert status(room)["plugin"] is False


@pytest.mark.parametrize("name", ["100% my python", "Ann's $python"])
def test_systemd_accepts_the_unit_whatever_its_paths_hold(tmp_path, name):
    need(shutil.which("systemd-analyze"), "systemd-analyze")
    program = tmp_path / name
    program.symlink_to(sys.executable)
    text = systemd.unit_text([str(program), '--input-device=a "$b" \\'], {"DIR": "/a b:/c%d"})
    (tmp_path / systemd.UNIT).write_text(text)
    verify = ["systemd-analyze", "verify", tmp_path / systemd.UNIT]
    result = subprocess.run(verify, capture_output=True, text=True, check=False)
    assert (result.returncode, result.stderr) == (0, "")


def test_a_unit_that_the_user_wrote_is_kept(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))
    monkeypatch.setattr(systemd, "_require", lambda *arguments: None)
    systemd.unit_file().parent.mkdir(parents=True)
    systemd.unit_file().write_text("mine")
    assert systemd.install(["ours"], {}).read_text() == "mine"
    assert systemd.install(["ours again"], {}) is None
    edited = systemd.unit_file().read_text().replace("ours again", "ours, edited")
    systemd.unit_file().write_text(edited)
    assert systemd.remove().read_text() == edited


@pytest.mark.parametrize(("platform", "text"), [("darwin", "Login Items"), ("win32", "startup")])
def test_other_systems_are_told_what_to_do_instead(monkeypatch, platform, text):
    monkeypatch.setattr(systemd, "sys", SimpleNamespace(platform=platform))
    with pytest.raises(DeviceError, match=text):
        systemd.check_manager()

"""The service's files as their first version was written, by commit 3fee944."""

import json
import struct

import pytest
from filelock import FileLock

from echocancel.live import status as live_status
from echocancel.live.service import systemd

from ..cli.running import run
from .rooms import open_room, until
from .test_all_day import listening, plug_in
from .test_left_on import status
from .test_service import give_a_manager

pytestmark = pytest.mark.xdist_group("room")

UNIT = """\
# Written by `echocancel service install`. `echocancel service remove` deletes it.
[Unit]
Description=A microphone without echo
After=pulseaudio.service pipewire-pulse.service
StartLimitIntervalSec=0

[Service]
{start}
Restart=always
RestartSec=2

[Install]
WantedBy=default.target
"""
PLUGIN = """\
Environment="PIPEWIRE_MODULE_DIR=/usr/lib/pipewire-0.3:{folder}"
ExecStart="/usr/bin/pipewire" "-c" "{folder}/echocancel.conf\""""
COMMAND = (
    'ExecStart="/opt/venv/bin/python" "-m" "echocancel" "live" "--reference-device" "system" '
    '"--virtual-mic" "--input-device=a \\"100%%\\" $$mic"'
)


def write_the_files(room, home):
    """`--default` had replaced the microphone `desk`. The libraries stand in for older ones."""
    plug_in(room, "desk", 660)
    room.server.set_default("source", "microphone.monitor")
    give_a_manager(room, home)
    folder, unit = home / "my data/echocancel/pipewire", home / "config/systemd/user" / systemd.UNIT
    folder.mkdir(parents=True)
    unit.parent.mkdir(parents=True)
    unit.write_text(UNIT.format(start=PLUGIN.format(folder=folder)))
    for name in "libpipewire-module-echocancel.so", "libechocancel.so":
        (folder / name).write_bytes(b"\x7fELF of an older build")
    (folder / "echocancel.conf").write_text(json.dumps({"context.modules": []}))
    (folder / "former-default.txt").write_text("desk.monitor")


def test_status_names_the_old_plugin_and_install_replaces_it(tmp_path):
    with open_room("pipewire") as room:
        write_the_files(room, tmp_path)
        assert "older than this package" in " ".join(status(room)["warnings"])
        try:
            result = run("service", "install", "--default", env=room.environment)
            assert (result.returncode, result.stderr) == (0, "")
            assert status(room)["warnings"] == []
            with listening(room):
                assert until(lambda: status(room)["microphone"] == "desk.monitor")
        finally:
            run("service", "remove", env=room.environment)
        assert not list(tmp_path.rglob("*.old"))


def test_remove_clears_them_and_brings_the_former_default_back(tmp_path):
    with open_room("pipewire") as room:
        write_the_files(room, tmp_path)
        assert "is removed" in run("service", "remove", env=room.environment).stdout
        assert until(lambda: room.server.pactl("get-default-source") == "desk.monitor")
    assert not [*tmp_path.rglob("*.service*"), *tmp_path.glob("my data/**/*.*")]


def test_the_old_plugins_report_is_read_and_its_drops_are_named(monkeypatch):
    with open_room("pipewire") as room:
        for name in "XDG_RUNTIME_DIR", "PULSE_SERVER":
            monkeypatch.setenv(name, room.environment[name])
        source = "source_name=echocancel", "master=microphone.monitor"
        room.server.pactl("load-module", "module-remap-source", *source)
        report = live_status.runtime_file("report")
        report.parent.mkdir()
        report.write_bytes(struct.pack("12d", 77, 96000, 0, 45, 30, 0, 1, 0, 0, 600, 0, 0))
        with FileLock(live_status.runtime_file("lock")), listening(room):
            assert until(lambda: status(room)["listeners"])
            found = status(room)
    assert (found["pid"], found["dropped_frames"], found["erle_db"]) == (77, 96000, 0)
    assert "has been dropped" in " ".join(found["warnings"])


@pytest.mark.parametrize("start", [PLUGIN, COMMAND], ids=["plugin", "command"])
@pytest.mark.parametrize(
    "edit", [None, ("RestartSec=2", "RestartSec=9"), ('"\nRestart=', '" --denoise\nRestart=')]
)
def test_a_unit_is_kept_only_if_it_was_edited(tmp_path, monkeypatch, start, edit):
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))
    monkeypatch.setattr(systemd, "_require", lambda *arguments: None)
    text = UNIT.format(start=start).replace(*edit or ("", ""))
    systemd.unit_file().parent.mkdir(parents=True)
    systemd.unit_file().write_text(text)
    kept = systemd.install(["new"], {})
    assert (kept and kept.read_text()) == (edit and text)

"""The three ways of running live, through real PortAudio and the virtual room."""

import json
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
import soundfile
from scipy.signal import correlate

from echocancel import cancel
from tools.virtual_room import RATE, RAW

from ..cli.running import REFERENCE, SAMPLES, assert_one_message, run
from ..scenes import ratio_db, speech
from .rooms import finish, live, measured, open_room, recorded, retaken_after_a_stall, started

# One at a time: real-time audio needs a core to itself.
pytestmark = pytest.mark.xdist_group("room")


@pytest.fixture
def room():
    """A new one each time, since a room that has stalled keeps the longer delay."""
    with open_room() as room:
        yield room


@retaken_after_a_stall
def test_we_play_and_a_talker_stays_clear(room, tmp_path):
    voice = 0.7 * speech("near", 3, RATE)
    with live(room, tmp_path, "--duration", 13) as process:
        room.voice = np.pad(voice, (int(8.5 * RATE), 0))
        summary, mic, reference, out = finish(process, tmp_path)
    assert len(mic) == len(out) == 13 * RATE
    with recorded(room, process, 0, 13):
        assert summary["erle_db"] > 25
        assert summary["verdict"]["echo_removed"]
        assert summary["verdict"]["voice_kept"]
    with recorded(room, process, 5, 8):
        assert ratio_db(mic, out, 5, 8, RATE) > 30
    with recorded(room, process, 8.5, 12):
        start = correlate(out, voice, "valid").argmax()
        assert ratio_db(voice, out[start : start + len(voice)] - voice) > 10
    np.testing.assert_allclose(out[:-RATE], cancel(mic, reference, RATE)[:-RATE], atol=1e-4)


@retaken_after_a_stall
def test_another_program_plays_and_the_cable_gets_the_result(room, tmp_path):
    devices = "--reference-device", "speaker.monitor", "--send-device", "cable"
    with (
        (tmp_path / "sent").open("wb") as sent,
        started(room, "parec", "-d", "cable.monitor", *RAW, stdout=sent),
        live(room, tmp_path, *devices, "--duration", 11) as process,
        started(room, "paplay", REFERENCE),
    ):
        room.voice = np.pad(speech("near", 1.5, RATE), (int(8.5 * RATE), 0))
        _, mic, _, out = finish(process, tmp_path)
    with recorded(room, process, 5, 8):
        assert ratio_db(mic, out, 5, 8, RATE) > 30
    with recorded(room, process, 8.5, 11):
        assert ratio_db(out, np.fromfile(tmp_path / "sent", "f4")) == pytest.approx(0, abs=2)


@retaken_after_a_stall
def test_the_agent_ignores_itself_and_stops_when_spoken_to(room, tmp_path):
    with started(room, sys.executable, SAMPLES / "voice_agent.py") as agent:
        agent.stdout.readline()
        began = time.monotonic()
        room.voice = np.pad(0.7 * speech("near", 2, RATE), (5 * RATE, 0))
        answer = agent.communicate(timeout=60)[0]
    with measured(room, began, began + 6.5):
        assert "stopped after" in answer
        assert 4.8 < float(answer.split()[-2]) < 6.5


@retaken_after_a_stall
def test_the_device_replays_no_samples_without_a_flag(room, tmp_path):
    noise = tmp_path / "noise.wav"
    soundfile.write(noise, 0.05 * np.random.default_rng(0).standard_normal(5 * RATE), RATE)
    with live(room, tmp_path, "--play", noise, "--latency-ms", 60, "--duration", 4) as process:
        summary, mic, reference, _ = finish(process, tmp_path)
    starts = range(2 * RATE, 4 * RATE, RATE // 2)
    delays = {n - correlate(reference, mic[n : n + RATE // 4], "valid").argmax() for n in starts}
    with recorded(room, process, 0, 4):
        assert summary["glitches"] == summary["dropped_frames"] == 0
    with recorded(room, process, 2, 4):
        assert len(delays) == 1


STALLS = """
import ctypes, json, time
from echocancel import LiveCanceller
from echocancel.simulate import builtin_speech

with LiveCanceller(16000, blocksize=320) as live:
    live.play(builtin_speech("far", 16000))
    sizes = {len(live.read()) for _ in range(100)}
    before = live.dropped_frames
    ctypes.PyDLL(None).sleep(3)  # holds the GIL, and so stalls the worker
    for _ in range(200):
        live.read()
    print(json.dumps([list(sizes), live.dropped_frames - before, live.stats.erle_db]))
"""


@retaken_after_a_stall
def test_after_a_stall_the_loss_is_counted_and_cancelling_goes_on(room, tmp_path):
    output = subprocess.check_output([sys.executable, "-c", STALLS], env=room.environment)
    ended = time.monotonic()
    sizes, dropped, erle_db = json.loads(output)
    assert sizes == [320]
    assert dropped / 16000 == pytest.approx(2.5, abs=0.3)
    with measured(room, ended - 2, ended):
        assert erle_db > 25


@pytest.mark.parametrize(("name", "status"), [("SIGINT", 0), ("SIGTERM", 0), ("SIGKILL", -9)])
def test_a_signal_leaves_a_playable_recording(room, tmp_path, name, status):
    with live(room, tmp_path, "--play", REFERENCE) as process:
        time.sleep(1.5)
        process.send_signal(getattr(signal, name))
        assert process.wait(10) == status
    assert soundfile.info(tmp_path / "out.wav").duration > 0.7


def test_a_full_disk_leaves_a_playable_recording(room, tmp_path):
    resource = pytest.importorskip("resource")
    with live(room, tmp_path, "--play", REFERENCE) as process:
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (200_001, 200_001))
        summary, mic, _, out = finish(process, tmp_path)
    assert "Free some disk space" in summary["error"]
    assert min(len(mic), len(out)) > 45_000


def test_a_vanished_device_leaves_a_playable_recording(tmp_path):
    with open_room() as room, live(room, tmp_path, "--play", REFERENCE) as process:
        time.sleep(2.5)
        room.server.kill()
        summary, *_, out = finish(process, tmp_path)
    assert process.returncode == 1
    assert "has stopped" in summary["error"]
    assert len(out) > RATE / 4


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        (["--input-device", "nothing"], "No input devices match"),
        (["--input-device", "monitor"], "Several input devices match"),
        (["--reference-device", "speaker.monitor", "--send-device", "speaker"], "feed it back"),
        (["--reference-device", "speaker.monitor", "--send-device", "pulse"], "feed it back"),
        (["--reference-device", "microphone.monitor"], "is the microphone itself"),
        (["--input-device", "cable.monitor", "--duration", 1], "only zeros"),
    ],
)
def test_a_wrong_device_gets_a_remedy(room, arguments, text):
    assert_one_message(run("live", *arguments, env=room.environment), text)


def test_devices_marks_what_can_be_a_reference(room):
    inputs = json.loads(run("devices", "--json", env=room.environment).stdout)["inputs"]
    marks = {device["name"]: device["can_be_reference"] for device in inputs}
    assert (marks["speaker.monitor"], marks["pulse"]) == (True, False)


def test_without_portaudio_only_the_live_commands_fail(tmp_path):
    (tmp_path / "sounddevice.py").write_text("raise OSError('PortAudio library not found')")
    assert_one_message(run("devices", cwd=tmp_path), "needs PortAudio")
    assert run("process", REFERENCE, REFERENCE, "-o", "out.wav", cwd=tmp_path).returncode == 0

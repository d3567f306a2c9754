"""One command for a clean microphone, under real PulseAudio and PipeWire."""

import signal
import subprocess
import sys
import time

import numpy as np
import pytest
import soundfile
from scipy.signal import correlate

from tools.sound_servers import KINDS
from tools.virtual_room import RATE, RAW

from ..cli.running import REFERENCE
from ..scenes import ratio_db, speech
from .rooms import finish, live, measured, open_room, recorded, retaken_after_a_stall, started

pytestmark = [pytest.mark.xdist_group("room"), pytest.mark.parametrize("server", KINDS)]
COMMAND = "--reference-device", "system", "--virtual-mic"


def sources(room):
    return [row.split()[1] for row in room.server.pactl("list", "short", "sources").splitlines()]


@retaken_after_a_stall
def test_an_app_hears_the_talker_and_not_the_stereo_that_another_plays(room, tmp_path, server):
    far, voice = speech("far", 16, RATE), speech("near", 2.5, RATE)
    soundfile.write(stereo := tmp_path / "stereo.wav", 2 * np.column_stack([far, far[::-1]]), RATE)
    with (
        live(room, tmp_path, *COMMAND, "--duration", 13) as process,
        (tmp_path / "app").open("wb") as app,
        started(room, "parec", "-d", "echocancel", *RAW, stdout=app),
        started(room, "paplay", stereo),
    ):
        room.voice = np.pad(voice, (int(9.5 * RATE), 0))
        room.server.set_default("source", "echocancel")
        _, mic, reference, _ = finish(process, tmp_path)
    heard = np.fromfile(tmp_path / "app", "f4")
    assert ratio_db(reference[:, 0], reference[:, 0] - reference[:, 1]) < 3
    with recorded(room, process, 6, 9):
        assert ratio_db(mic, heard, 6, 9, RATE) > 30
    # The cable's clock is followed by stretching, so each short piece is placed anew.
    pieces = sorted(np.split(voice, 25), key=np.std)[-12:]
    kept = [correlate(heard[9 * RATE :], p, "valid").max() / np.sum(p**2) for p in pieces]
    with recorded(room, process, 9.5, 12.5):
        assert np.median(kept) > 0.8
    assert "echocancel" not in sources(room)


def test_what_a_killed_run_left_is_reused_and_then_removed(tmp_path, server):
    with open_room(server) as room:
        for name, left in (signal.SIGKILL, 1), (signal.SIGTERM, 0), (signal.SIGINT, 0):
            (folder := tmp_path / name.name).mkdir()
            with live(room, folder, *COMMAND) as process:
                assert sum(source == "echocancel" for source in sources(room)) == 1
                room.server.set_default("source", "echocancel")
                time.sleep(1.2)
                process.send_signal(name)
                process.wait(10)
            assert any("echocancel" in source for source in sources(room)) == left
            if name == signal.SIGTERM:
                assert soundfile.read(folder / "mic.wav")[0][-RATE // 10 :].std() > 5e-5
                room.server.set_default("source", "microphone.monitor")
            time.sleep(0.2)


@retaken_after_a_stall
def test_the_reference_follows_the_default_output(room, tmp_path, server):
    with live(room, tmp_path, "--reference-device", "system", "--duration", 3) as process:
        room.server.set_default("sink", "cable")
        with started(room, "paplay", "-d", "cable", REFERENCE):
            _, _, reference, _ = finish(process, tmp_path)
    with recorded(room, process, 2, 3):
        assert reference[-RATE:].std() > 0.005


@retaken_after_a_stall
def test_a_monitor_is_not_the_microphone(room, tmp_path, server):
    with live(
        room, tmp_path, "--reference-device", "speaker.monitor", "--duration", 2.5
    ) as process:
        room.voice = speech("near", 2.5, RATE)
        _, mic, reference, out = finish(process, tmp_path)
    assert not reference.any()
    assert mic.std() > 0.01
    with recorded(room, process, 0, 2.5):
        assert ratio_db(mic, out) == pytest.approx(0, abs=0.1)


PLAYS = """
import time
from echocancel import LiveCanceller
from echocancel.simulate import builtin_speech

with LiveCanceller(output_device="speaker") as live:
    live.play(builtin_speech("far", 16000))
    time.sleep(3)
    erle_db, played = live.stats.erle_db, live.interrupt()
    time.sleep(0.5)
    print(erle_db, played, live.queued_seconds, live.stats.reference_silent_seconds)
"""


@retaken_after_a_stall
def test_a_named_output_plays_and_is_interrupted(room, tmp_path, server):
    printed = subprocess.check_output([sys.executable, "-c", PLAYS], env=room.environment)
    ended = time.monotonic()
    erle_db, played, queued, silent = map(float, printed.split())
    with measured(room, ended - 4, ended - 0.5):
        assert erle_db > 20
        assert played == pytest.approx(3, abs=0.2)
    assert queued == 0
    assert silent > 0.2


@retaken_after_a_stall
def test_an_input_and_an_output_are_both_honoured(room, tmp_path, server):
    devices = "--input-device", "cable.monitor", "--output-device", "cable"
    with live(room, tmp_path, *devices, "--play", REFERENCE, "--duration", 2) as process:
        _, mic, reference, _ = finish(process, tmp_path)
    with recorded(room, process, 0, 2):
        assert ratio_db(reference, mic) == pytest.approx(0, abs=3)

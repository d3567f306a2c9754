"""What an app hears of a held note, at both usual rates. A running process proves nothing."""

import subprocess

import numpy as np
import pytest

from echocancel.live.service import trial
from tools.virtual_room import RATE

from ..cli.running import assert_one_message, run
from .rooms import measured, open_room, retaken_after_a_stall, started
from .test_all_day import comes_to_hear, listening, plug_in, running
from .test_left_on import status
from .test_service import installed

pytestmark = pytest.mark.xdist_group("room")
HERTZ = 660
SECONDS = 3


def purities_db(sound, rate):
    """The note over all else, for each quarter second."""
    pieces = sound.reshape(-1, rate // 4)
    powers = np.abs(np.fft.rfft(pieces * np.hanning(rate // 4))) ** 2
    note = powers[:, HERTZ // 4 - 8 : HERTZ // 4 + 9].sum(axis=1)
    return 10 * np.log10((note + 1e-20) / (powers.sum(axis=1) - note + 1e-12))


@pytest.mark.parametrize("rate", [44100, 48000])
@pytest.mark.parametrize(
    ("server", "plugin"), [("pulseaudio", False), ("pipewire", False), ("pipewire", True)]
)
@retaken_after_a_stall
def test_a_note_comes_through_whole(room, tmp_path, server, plugin, rate):
    if server == "pipewire":
        setting = "pw-metadata", "-n", "settings", "0", "clock.force-rate", str(rate)
        subprocess.run(setting, env=room.environment, capture_output=True, check=True)
    plug_in(room, "desk", HERTZ, rate)
    form = "--raw", "--format=float32le", f"--rate={rate}", "--channels=1", "--latency-msec=50"
    with (
        installed(room, tmp_path) if plugin else running(room),
        started(room, "parec", "-d", "echocancel", *form, text=False) as app,
    ):
        app.stdout.read(4 * rate * 2)
        with measured(room):
            sound = np.frombuffer(app.stdout.read(4 * rate * SECONDS), "f4")
            during = status(room)
            assert during["plugin"] == plugin
            assert np.sort(purities_db(sound, rate))[1] > 40
            assert sound.std() == pytest.approx(0.2 / np.sqrt(2), rel=0.03)
            assert during["dropped_frames"] < RATE / 20


@pytest.mark.parametrize("server", ["pulseaudio", "pipewire"])
def test_a_boards_loopback_channel_can_be_left_out(server):
    """Of four channels, the second hears the user, and the fourth is a louder loopback."""
    form = "format=float32le", "channels=4", "channel_map=aux0,aux1,aux2,aux3"
    notes = np.sin(2 * np.pi * np.outer(np.arange(20 * RATE) / RATE, [0, 440, 0, 1000]))
    with open_room(server) as room:
        room.server.add_sink("board", f"rate={RATE}", *form)
        room.server.set_default("source", "board.monitor")
        room.server.play(
            "board", notes * [0, 0.2, 0, 0.9], RATE, "--channel-map=aux0,aux1,aux2,aux3"
        )
        with running(room, "--mic-channels", 2) as process, listening(room) as app:
            assert comes_to_hear(app, 440)
            process.terminate()
            process.wait()
        command = "--reference-device", "system", "--duration", 0.2
        assert (
            "has 4 channels. They are averaged"
            in run("live", *command, env=room.environment).stderr
        )
        refused = run("live", *command, "--mic-channels", 5, env=room.environment)
        assert_one_message(refused, "has no channel 5")


def test_the_trial_tells_a_whole_tone_from_a_broken_one():
    tone = trial.AMPLITUDE * np.sin(2 * np.pi * trial.HERTZ * np.arange(2 * RATE) / RATE)
    every_other_cycle = np.arange(len(tone)) // 1024 % 2
    assert trial.whole_pieces(tone) == trial.PIECES
    for broken in tone * every_other_cycle, tone[every_other_cycle > 0], 0.5 * tone, 0 * tone:
        assert trial.whole_pieces(broken) < trial.LEAST_WHOLE / 2

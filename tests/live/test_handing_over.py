"""No thread may write what another owns, or make the audio thread wait."""

import threading
from types import SimpleNamespace

import numpy as np
import pytest

from echocancel.live.backends.portaudio import stream
from echocancel.live.devices import Device
from echocancel.live.flow.playback import Playback

from ..scenes import RATE

BOARD = Device(0, "board", "input", 4, RATE, "ALSA", True)


@pytest.fixture
def portaudio(monkeypatch):
    """Its streams count how many run, and close only once `may_close` is set."""
    fake = SimpleNamespace(running=[], may_close=threading.Event(), PortAudioError=OSError)

    def open_stream(kind, channels, **arguments):
        fake.channels = channels
        return SimpleNamespace(
            latency=0.01,
            start=lambda: fake.running.append(kind),
            close=lambda: fake.may_close.wait() and fake.running.pop(),
        )

    fake._StreamBase = open_stream
    fake._ffi = SimpleNamespace(cast=lambda kind, address: address)
    monkeypatch.setattr(stream, "portaudio", lambda: fake)
    monkeypatch.setattr(stream, "CLOSING_SECONDS", 0.2)
    monkeypatch.setattr(stream.Sizing, "observe", lambda *arguments: True)
    yield fake
    fake.may_close.set()


@pytest.mark.parametrize("closes", [True, False])
def test_a_device_is_reopened_only_once_its_old_callback_has_ended(portaudio, closes):
    if closes:
        portaudio.may_close.set()
    end = stream.PortAudioBackend(BOARD, None, 1, RATE, 0.005, None, None).open("board")
    end.tune(quiet=True)
    assert len(portaudio.running) == 1
    assert (end.alive, end.restarts) == (closes, int(closes))


def test_a_device_gives_the_mean_of_the_chosen_channels(portaudio):
    end = stream.PortAudioBackend(BOARD, None, 3, RATE, 0.005, None, None, (1, 3)).open("board")
    end.ring.write(np.array([[0.25, 1, 0.75]], "f4"))
    assert portaudio.channels == 3
    assert end.read(0).tolist() == [[0.5]]


def test_the_audio_thread_does_not_wait_for_an_interruption():
    dropping, answered = threading.Event(), threading.Event()
    output = SimpleNamespace(samplerate=RATE, unplayed=0, played=0)
    output.drop_queued = lambda: dropping.set() or answered.wait()
    playback = Playback(output)
    threading.Thread(target=playback.interrupt).start()
    dropping.wait()
    audio = threading.Thread(target=playback.pump)
    audio.start()
    audio.join(5)
    waits = audio.is_alive()
    answered.set()
    assert not waits

"""Windows's loopback, on a stand-in for the `soundcard` package."""

import contextlib
import queue
from types import SimpleNamespace

import numpy as np
import pytest
from cffi import FFI

from echocancel import DeviceError
from echocancel.live.backends.wasapi import WasapiBackend
from echocancel.live.keeper import Keeper
from echocancel.live.rig import Job, Role

CABLE = "Speakers (VB-Audio Virtual Cable)"


class Speaker:
    """Its loopback gives what is put into `blocks`, and raises what is an error."""

    currentpadding = 0

    def __init__(self, name):
        self.name = self.id = name
        self.blocks = queue.Queue()
        self.played = []

    def recorder(self, *form):
        return contextlib.nullcontext(self)

    player = recorder

    def _render_buffer(self, frames):
        """As in WASAPI, it holds whatever was there."""
        self.buffer = FFI().new("unsigned char[]", b"\x7f" * 8 * frames)
        return [self.buffer]

    def _render_release(self, frames):
        self.played.append(np.frombuffer(bytes(self.buffer), "f4", 2 * frames))
        self.currentpadding += frames

    def record(self, frames):
        try:
            block = self.blocks.get(timeout=0.01)
        except queue.Empty:
            return np.zeros((0, 2), "f4")
        self.blocks.task_done()
        if isinstance(block, Exception):
            raise block
        return block


def windows(*names):
    """The first is the default."""
    speakers = [Speaker(name) for name in names]
    return speakers, SimpleNamespace(
        all_speakers=lambda: speakers[::-1],
        default_speaker=lambda: speakers[0],
        get_microphone=lambda name, include_loopback: next(s for s in speakers if s.id == name),
    )


def test_all_outputs_are_wanted_but_our_cable_and_a_headsets_telephone_end():
    _, library = windows("Speakers", "Headset (Hands-Free AG Audio)", CABLE, "HDMI")
    assert WasapiBackend(library, None, frozenset([CABLE[:31]])).wanted() == ["Speakers", "HDMI"]


def test_a_named_output_is_the_only_one_and_its_loss_is_an_error():
    speakers, library = windows("Speakers", "HDMI (Display Audio)")
    backend = WasapiBackend(library, "HDMI (Displ", frozenset())
    assert backend.wanted() == ["HDMI (Display Audio)"]
    speakers.pop()
    with pytest.raises(DeviceError, match="HDMI"):
        backend.wanted()


def test_a_loopback_is_kept_awake_and_is_reopened_after_an_error():
    (speaker,), library = windows("Speakers")
    backend = WasapiBackend(library, None, frozenset())
    with contextlib.closing(Keeper([Job(Role.REFERENCE, backend)], lambda rig: None)) as keeper:
        keeper.start()
        (first,) = keeper.rig.references
        speaker.blocks.put(np.array([[0.5, np.nan]], "f4"))
        speaker.blocks.put(RuntimeError("AUDCLNT_E_DEVICE_INVALIDATED"))
        first._thread.join()
        assert first.read(0).tolist() == [[0.5, 0]]
        assert len(np.concatenate(speaker.played)) > 0
        assert not np.concatenate(speaker.played).any()
        keeper.look(0.25)
        (second,) = keeper.rig.references
        assert second is not first
        assert second.alive

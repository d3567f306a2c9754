"""The npm package and the sample page in Chromium."""

import json
import re
from pathlib import Path

import pytest

from tools.browsers import calls
from tools.virtual_room import RATE

from ..cli.running import SAMPLES
from ..live.rooms import measured, retaken_after_a_stall, started
from ..scenes import speech
from .running import node

BROWSER = Path(__file__).with_name("browser")


@pytest.mark.xdist_group("js")
@pytest.mark.parametrize("suite", sorted(path.name for path in BROWSER.glob("*.test.js")))
def test_in_javascript(site, project, suite):
    node(BROWSER / suite, SITE=site, PROJECT=project, SAMPLES=SAMPLES)


@pytest.mark.xdist_group("room")
@retaken_after_a_stall
def test_in_a_room_the_echo_goes_and_the_voice_stays(room, folder, site):
    far, voice = calls.conversation()
    recording = calls.record(room, site, "chromium", "ours", far, voice)
    with measured(room, recording.began):
        figures = calls.figures(recording, voice)
        assert figures["echo removed at first"] > 30
        assert figures["once settled"] > 30
        assert figures["voice lost while both talk"] < 1
        (first, seconds), (second, _), *_ = recording.report["events"]
        assert (first, second) == ("nearactive", "nearinactive")
        assert calls.BOTH < seconds < calls.BOTH + 1.5
        assert recording.report["warnings"] == []


@pytest.mark.xdist_group("room")
@retaken_after_a_stall
def test_the_page_shows_the_echo_removed_and_the_person(room, folder, site):
    calls.add_microphone(room)
    with measured(room), started(room, "node", BROWSER / "visit.js", site) as visitor:
        assert visitor.stdout.readline() == "talk\n"
        room.voice = speech("near", 4, RATE)
        shown = json.loads(visitor.communicate()[0])
        assert (shown["notice"], shown["person"]) == ("", "Heard")
        assert int(re.search(r"(\d+) dB less echo", shown["ours"])[1]) > 30
        assert re.search(r"\d+ dB less echo", shown["theirs"])
        assert shown["isPlayingBack"]

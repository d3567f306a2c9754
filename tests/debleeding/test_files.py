"""The command: its choices, its table, and what it does to files and the disk."""

import shutil
import struct
import subprocess
import sys
import time
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile

from echocancel import EchoCancelError, debleed
from echocancel.aligning.search import Search
from echocancel.files import scratch
from echocancel.files.reading import riff
from echocancel.files.reading.reader import Recording

from ..cli.running import assert_one_message, figures, invoke, run
from ..hosts import mics, removed_db, voices
from ..scenes import RATE, echo_of, noise
from .test_debleed import assert_cleaned

IXML = (
    b"<BWFXML><TRACK_LIST><TRACK><CHANNEL_INDEX>5</CHANNEL_INDEX><INTERLEAVE_INDEX>2"
    b"</INTERLEAVE_INDEX><NAME>Q&amp;A</NAME></TRACK><TRACK><INTERLEAVE_INDEX>1</INTERLEAVE_INDEX>"
    b"<NAME>Host</NAME></TRACK></TRACK_LIST></BWFXML>\0"
)
CHUNKS = {
    b"bext": bytes(338) + struct.pack("<Q", 123_456_789) + bytes(257),
    b"iXML": IXML,
    b"cue ": struct.pack("<III4sIII", 1, 1, 8000, b"data", 0, 0, 8000),
    b"LIST": b"adtllabl" + struct.pack("<II", 10, 1) + b"Intro\0",
}


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(**signals):
    for name, signal in signals.items():
        soundfile.write(f"{name}.wav", signal, RATE, "FLOAT")
    return [f"{name}.wav" for name in signals]


def read(name):
    return soundfile.read(name)[0]


@pytest.mark.parametrize("suffix", ["wav", "rf64"])
def test_a_polywav_keeps_its_chunks_before_its_audio_and_lends_its_names(tmp_path, suffix):
    soundfile.write(path := tmp_path / f"table.{suffix}", np.column_stack(mics()), RATE, "PCM_24")
    with path.open("ab") as file:
        for name, content in CHUNKS.items():
            file.write(name + struct.pack("<I", len(content)) + content + bytes(len(content) % 2))
    printed = invoke("debleed", path, "-o", "out").stdout
    assert [line.split("  ")[0] for line in printed.splitlines()[1:3]] == [
        "channel 1 (Host)",
        "channel 2 (Q&A)",
    ]
    result = tmp_path / "out" / path.name
    for person, out in enumerate(read(result).T):
        assert_cleaned(person, 2, mics()[person], out)
    content = result.read_bytes()
    size = struct.unpack_from(*(("<I", content, 4) if suffix == "wav" else ("<Q", content, 20)))
    assert size == (len(content) - 8,)
    with result.open("rb") as file:
        found = {name: content[at : at + n] for name, at, n in riff.chunks(file)}
    assert list(found)[-5:] == [*CHUNKS, b"data"]
    assert all(found[name] in (content, content + b"\0") for name, content in CHUNKS.items())
    assert not Recording(result).notices


def test_the_pairs_are_printed_only_on_request():
    names = write(**dict(zip("abc", mics(3), strict=True)))
    assert len(invoke("debleed", *names, "-o", "out").stdout.splitlines()) == 1 + 3 + 2
    assert invoke("debleed", *names, "-o", "out", "--pairs").stdout.count("b.wav") == 1 + 4


def test_what_was_removed_and_what_is_left_add_up_to_the_track():
    names = write(a=mics()[0], b=mics()[1])
    result = figures("debleed", *names, "-o", "out", "--removed", "gone", "--in-sync")
    for name, track in zip(names, result["tracks"], strict=True):
        np.testing.assert_allclose(
            read(f"out/{name}") + read(f"gone/{name}"), read(name), atol=1e-6
        )
        assert track["before_db"] == pytest.approx(-15, abs=4)
        assert track["after_db"] < -40


def test_tracks_in_sync_are_cleaned_even_if_the_search_finds_nothing(monkeypatch):
    monkeypatch.setattr(Search, "everywhere", lambda *args: [])
    names = write(a=mics()[0], b=mics()[1])
    assert "--in-sync" in figures("debleed", *names, "-o", "out")["warnings"][0]
    assert not figures("debleed", *names, "-o", "out", "--in-sync")["warnings"]
    assert_cleaned(0, 2, mics()[0], read("out/a.wav"))


def with_a_remote_guest():
    first, second, guest = voices(3)
    tracks = [
        own + 0.1 * echo_of(other, 0.003, seed) + 0.3 * echo_of(guest, 0.2, seed + 2)
        for own, other, seed in ((first, second, 1), (second, first, 2))
    ]
    return [track + noise(len(track), -82, n) for n, track in enumerate(tracks)], guest


def assert_only_the_owner_is_left(person, mic, out):
    assert min(removed_db(other, 3, mic, out) for other in {0, 1, 2} - {person}) > 26
    assert removed_db(person, 3, mic, out) < 0.5


def test_a_pure_reference_is_taken_out_of_each_mic_and_is_not_written(tmp_path):
    tracks, guest = with_a_remote_guest()
    names = write(a=tracks[0], b=tracks[1], guest=guest)
    result = figures("debleed", *names, "--reference", "guest.wav", "-o", "out")
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == names[:2]
    assert not result["warnings"]
    for person, name in enumerate(names[:2]):
        assert_only_the_owner_is_left(person, tracks[person], read(f"out/{name}"))


def test_channels_that_are_no_mics_stay_as_they_are():
    tracks, guest = with_a_remote_guest()
    (name,) = write(table=np.column_stack([sum(tracks), tracks[0], guest, tracks[1]]))
    invoke("debleed", name, "--mic-channels", "2,4", "--reference-channels", 3, "-o", "out")
    out = read(f"out/{name}")
    np.testing.assert_array_equal(out[:, [0, 2]], read(name)[:, [0, 2]])
    for person, channel in enumerate((1, 3)):
        assert_only_the_owner_is_left(person, tracks[person], out[:, channel])
    both = run("debleed", name, "--mic-channels", "2,3", "--reference-channels", 3, "-o", "out")
    assert_one_message(both, "as a mic and as a reference")


@pytest.mark.parametrize("channels", [1, 2])
@pytest.mark.parametrize("command", ["process", "debleed"])
def test_one_mixed_track_is_said_at_once_to_be_beyond_cleaning(command, channels):
    host, guest = voices(2)
    (name,) = write(call=np.column_stack([host + guest + echo_of(guest, 0.2)] * channels))
    done = run(command, name, "-o", "out.wav" if command == "process" else "out")
    assert_one_message(done, "it cannot be cleaned")


def test_a_disk_that_is_too_small_is_named_before_any_work(monkeypatch, tmp_path):
    names = write(a=mics()[0], b=mics()[1])
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=2_000_000))
    with pytest.raises(EchoCancelError, match=r"needs about 6 MB in out.*only 2 MB are free"):
        debleed(names, folder="out")
    assert not list((tmp_path / "out").iterdir())


def test_what_a_killed_run_left_is_cleared_and_a_running_ones_files_are_not(tmp_path):
    (out := tmp_path / "out").mkdir()
    (out / ".echocancel-scratch-notes").mkdir()
    holding = (
        "import pathlib, time; from echocancel.files import scratch\n"
        "with scratch.folder(pathlib.Path('out')) as f: (f / 'big').touch(); time.sleep(60)"
    )
    with subprocess.Popen([sys.executable, "-c", holding]) as other:
        while not (held := list(out.glob("*/big"))):
            time.sleep(0.05)
        with scratch.folder(out):
            assert held[0].exists()
        other.kill()
    debleed(write(a=mics()[0], b=mics()[1]), folder=out)
    assert sorted(path.name for path in out.iterdir()) == [
        ".echocancel-scratch-notes",
        "a.wav",
        "b.wav",
    ]

"""A video keeps its time. The truth is a flash and a click that come together."""

import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pytest
import soundfile

from echocancel import EchoCancelError, InputError
from echocancel.files import ffmpeg as program
from echocancel.files.writing import spans

from ..files.media import decoded, ffmpeg, needs_ffmpeg, streams
from ..scenes import RATE, heard, later, noise, ratio_db, speech
from .running import figures, invoke
from .test_meetings import lag

pytestmark = needs_ffmpeg

SECONDS, FLASH = 10, 8
FAR = speech(seconds=SECONDS) * (np.arange(SECONDS * RATE) < 4 * RATE)
CLICK = later(np.pad(noise(160, -10, seed=3), (0, len(FAR) - 160)), FLASH)
MIC = heard(FAR) + CLICK
PICTURE = f"color=black:s=32x32:r=25:d={SECONDS},drawbox=c=white:t=fill:enable='gte(t,{FLASH})'"
CODECS = {  # each with the container that holds it bare
    ".mkv": [("aac", "adts"), ("mp2", "mp2"), ("flac", None), ("libopus", None)],
    ".mp4": [("aac", "adts")],
    ".ts": [("aac", "adts"), ("mp2", "mp2")],
}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, audio in {"mic": MIC, "far": FAR, "mix": MIC + FAR}.items():
        soundfile.write(f"{name}.wav", audio / 2, RATE)
    ffmpeg("-f", "lavfi", "-i", PICTURE, "-c:v", "mpeg4", "-g", 100, "picture.mp4")


def record(name, *tracks):
    inputs = [x for t in tracks for x in ("-i", f"{t}.wav")]
    maps = [x for n in range(len(tracks) + 1) for x in ("-map", n)]
    ffmpeg(
        "-i",
        "picture.mp4",
        *inputs,
        *maps,
        "-c:v",
        "copy",
        "-bsf:v",
        "dump_extra",
        "-c:a",
        "aac",
        name,
    )
    return name


def shown(path, *flags):
    """The log of a filter that describes each frame, on the file's own clock."""
    command = ["ffmpeg", "-nostdin", "-nostats", "-copyts", "-i", path, *flags, "-f", "null", "-"]
    return subprocess.run(command, capture_output=True, check=True).stderr.decode()


def frames(path):
    log = shown(path, "-map", "0:v", "-vf", "showinfo")
    return [(float(t), int(y)) for t, y in re.findall(r"pts_time:(\S+).*?mean:\[(\d+)", log, re.S)]


def click_after_flash(path):
    peak = "astats=metadata=1:reset=1:measure_perchannel=none:measure_overall=Peak_level"
    stamps = f"asetnsamples=160,{peak},ametadata=print"
    log = shown(path, "-map", "0:a:0", "-af", stamps)
    peaks = re.findall(r"pts_time:(\S+)\s.*?Overall.Peak_level=(\S+)", log, re.S)
    flash = next(time for time, light in frames(path) if light > 128)
    return max((float(db), float(time)) for time, db in peaks if float(time) > 6)[1] - flash


def untidy(rng):
    """A recording in which the click lies a known time after the flash."""
    suffix = rng.choice(list(CODECS))
    codec, bare = CODECS[suffix][rng.integers(len(CODECS[suffix]))]
    picture_at, mic_at = rng.choice([0, 0.6, 1.3], 2)
    parts = [("-ar", 48000), ("-ar", rng.choice([48000, 32000]), "-ac", rng.choice([1, 2]))]
    if not bare or suffix == ".mp4" or rng.random() < 0.4:
        ffmpeg("-i", "mic.wav", *parts[0], "-c:a", codec, sound := "sound.mkv")
    else:  # a transport stream stamps each part, so only there may the rate change
        for n, (cut, form) in enumerate(zip((("-t", 5), ("-ss", 5)), parts, strict=True)):
            form = form if suffix == ".ts" else (*form, "-ar", 48000)
            ffmpeg(
                *cut,
                "-i",
                "mic.wav",
                *form,
                "-c:a",
                codec,
                "-output_ts_offset",
                1 + 5.2 * n,
                f"{n}.ts",
            )
        Path(sound := "sound.ts").write_bytes(Path("0.ts").read_bytes() + Path("1.ts").read_bytes())

    def mux(name, stamps):
        ffmpeg("-i", sound, "-c", "copy", "-bsf:a", f"setts=ts='{stamps}'", "-y", f"set-{sound}")
        inputs = (
            "-itsoffset",
            picture_at,
            "-i",
            "picture.mp4",
            "-itsoffset",
            mic_at,
            "-i",
            f"set-{sound}",
        )
        ffmpeg(*inputs, "-map", 0, "-map", 1, "-c", "copy", "-bsf:v", "dump_extra", name)
        return name

    gap, jitter = rng.choice([0, 0.3, 1.1]), rng.choice([0, 0.018])
    steady = f"TS+{gap}/TB*gte((TS-STARTPTS)*TB,6.5)"
    late = click_after_flash(mux(f"steady{suffix}", steady))
    return mux(f"call{suffix}", f"{steady}+{jitter}/TB*random(0)"), late, gap


@pytest.mark.parametrize("seed", range(10))
def test_the_click_stays_with_the_flash(seed):
    rng = np.random.default_rng(seed)
    (call, late, gap), out = untidy(rng), f"out{rng.choice(['.mkv', '.mp4', '.mov'])}"
    result = figures("process", call, "far.wav", "-o", out)
    assert click_after_flash(out) == pytest.approx(late, abs=0.03)
    assert len(frames(out)) == 25 * SECONDS
    assert not [text for text in result["warnings"] if out in text]
    assert not gap or any("replaced by silence" in text for text in result["notices"])
    assert not any("go back" in text for text in result["notices"])


@pytest.mark.parametrize("out", ["out.mkv", "out.mp4"])
def test_what_was_trimmed_off_stays_off(out):
    ffmpeg("-ss", 1, "-i", record("whole.mp4", "mic", "far"), "-map", 0, "-c", "copy", "cut.mp4")
    result = figures("process", "cut.mp4", "-o", out)
    assert len(frames(out)) == len(frames("cut.mp4")) == 25 * (SECONDS - 1)
    assert len(decoded(out, "-map", "0:a:1")) / RATE == pytest.approx(SECONDS - 1, abs=0.2)
    assert click_after_flash(out) == pytest.approx(0, abs=0.07)
    assert any("trimmed" in text for text in result["notices"]) == (out == "out.mkv")
    assert not result["warnings"]


def test_an_output_that_differs_from_the_input_is_a_warning(monkeypatch):
    def cut_short(*arguments, **more):
        writes = arguments[-1].endswith(".part")
        return run(*arguments[:-1], *["-frames:v", "100"] * writes, arguments[-1], **more)

    run = program.run
    monkeypatch.setattr(program, "run", cut_short)
    warnings = figures("process", record("call.mkv", "mic", "far"), "-o", "out.mkv")["warnings"]
    assert "the picture lasts 4.00 s instead of 10.00 s" in warnings[0]


def test_a_stream_that_has_moved_or_gone_is_named():
    whole, late = spans.Span(0, 10, 250), spans.Span(1, 11, 250)
    pairs = {"a": (whole, whole), "b": (whole, late), "c": (whole, spans.Span())}
    assert list(spans.differences(pairs)) == ["b has moved by +1.00 s against a", "c is missing"]


def test_beside_a_recorders_own_mix_it_is_ours_that_plays():
    call = record("obs.mkv", "mix", "mic", "far")
    assert "track 1" in figures("process", call, "-o", "kept.mkv")["warnings"][0]
    assert not figures("process", call, "--mix", "-o", "out.mkv")["warnings"]
    marks = [stream["disposition"]["default"] for stream in streams("out.mkv")[1:]]
    assert marks == [1, 0]
    assert streams("out.mkv")[1]["codec_name"] == "flac"


@pytest.mark.parametrize("name", ["six.wav", "six.ogg"])
def test_a_mix_keeps_the_centre_of_surround_sound(name):
    ffmpeg("-i", "far.wav", "-af", "pan=5.1|FC=c0", name)
    invoke("process", "mic.wav", name, "--mix", "-o", "out.wav")
    for side in soundfile.read("out.wav")[0].T:
        assert ratio_db(FAR / 2, side, 0, 4) == pytest.approx(3, abs=0.5)


def test_in_a_mix_a_reference_that_started_late_lies_where_it_was_heard():
    soundfile.write("late.wav", FAR[round(0.8 * RATE) :], RATE)
    invoke("process", "mic.wav", "late.wav", "--mix", "-o", "out.wav")
    assert lag(soundfile.read("out.wav")[0], FAR) / RATE == pytest.approx(0.031, abs=0.005)


def test_a_folder_of_meetings_and_of_videos_stays_one():
    Path("in").mkdir()
    for name, tracks in {
        "a.mp4": ("far", "mic"),
        "b.ts": ("mic", "far"),
        "c_mic.mov": ("mic",),
    }.items():
        record(f"in/{name}", *tracks)
    shutil.copy("far.wav", "in/c_ref.wav")
    for _ in range(2):  # the second run finds the first's results there
        result = figures("process", "in", "-o", "in")
        outputs = [Path(pair["output"]) for pair in result["pairs"]]
        assert [path.name for path in outputs] == ["a_out.mp4", "b_out.mkv", "c_out.mov"]
    assert all(len(frames(path)) == 25 * SECONDS for path in outputs)
    assert min(pair["erle_db"] for pair in result["pairs"]) > 10


def test_a_track_that_cannot_be_decoded_is_passed_over():
    ffmpeg(
        "-i",
        record("a.mkv", "mic", "far"),
        "-i",
        "far.wav",
        "-map",
        0,
        "-map",
        1,
        "-c",
        "copy",
        "b.mkv",
    )
    Path("c.mkv").write_bytes(
        Path("b.mkv").read_bytes().replace(b"A_PCM/INT/LIT", b"A_NOT/A/CODEC")
    )
    result = figures("process", "c.mkv", "-o", "out.mkv")
    assert "cannot be decoded, and was passed over: track 3" in result["notices"][0]
    assert result["erle_db"] > 10


def test_an_mp4_without_its_index_is_called_that():
    whole = Path(record("call.mp4", "mic", "far")).read_bytes()
    Path("crashed.mp4").write_bytes(whole[: whole.rindex(b"moov") - 4])
    with pytest.raises(InputError, match="without its index"):
        invoke("process", "crashed.mp4", "-o", "out.wav")


def test_m4a_holds_no_picture():
    result = figures("process", record("call.mp4", "mic", "far"), "-o", "out.m4a")
    assert [stream["codec_type"] for stream in streams("out.m4a")] == ["audio", "audio"]
    assert any("has a picture" in text for text in result["notices"])


@pytest.mark.parametrize("room_for_the_sound", [True, False])
def test_a_full_disk_leaves_the_whole_sound_and_says_where(
    room_for_the_sound, tmp_path, monkeypatch
):
    def full(*arguments, **more):
        writes = arguments[-1].endswith(".part")
        return (
            program.Outcome(False, "No space left on device") if writes else run(*arguments, **more)
        )

    def copy_half(source, target):
        Path(target).write_bytes(b"RIFF")
        raise OSError(28, "No space left on device")

    run, call = program.run, record("call.mkv", "mic", "far")
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    monkeypatch.setattr(program, "run", full)
    if not room_for_the_sound:
        monkeypatch.setattr(shutil, "copyfile", copy_half)
    with pytest.raises(EchoCancelError, match="Free some disk space") as caught:
        invoke("process", call, "-o", "out.mkv")
    kept = Path(str(caught.value).rpartition(" is in ")[2][:-1])
    assert soundfile.info(kept).duration == pytest.approx(SECONDS, abs=0.2)
    assert [*tmp_path.glob("out.*"), *tmp_path.glob(".echo*")] == [
        tmp_path / kept
    ] * room_for_the_sound

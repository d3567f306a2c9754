"""Recordings as they are saved: tracks, video, pipes and raw samples."""

import io
import subprocess

import numpy as np
import pytest
import soundfile
import soxr
from scipy.signal import correlate

from echocancel import InputError

from ..files.media import decoded, ffmpeg, needs_ffmpeg, streams
from ..scenes import RATE, heard, later, ratio_db, speech
from .running import PROGRAM, figures, invoke

FAR, NEAR = speech(seconds=10), later(speech("near", 10), 7)
MIC = heard(FAR) + NEAR
PICTURE = "-f", "lavfi", "-i", "testsrc=duration=10:size=64x48:rate=5"
CODECS = {".mkv": ("mpeg4", "flac"), ".webm": ("libvpx", "libopus"), ".m2ts": ("mpeg2video", "ac3")}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, audio in {"mic": MIC, "far": FAR, "near": NEAR, "late": MIC[2 * RATE :]}.items():
        soundfile.write(f"{name}.wav", audio, RATE)


def record(name, *tracks):
    """As a screen recorder does. The track `late` starts 2 s in."""
    video, audio = CODECS.get(name[name.rindex(".") :], ("mpeg4", "aac"))
    inputs = [x for t in tracks for x in ("-itsoffset", 2 * (t == "late"), "-i", f"{t}.wav")]
    maps = [x for n in range(len(tracks) + 1) for x in ("-map", n)]
    titles = [x for n, t in enumerate(tracks) for x in (f"-metadata:s:a:{n}", f"title={t}")]
    ffmpeg(
        *PICTURE, *inputs, *maps, *titles, "-c:v", video, "-c:a", audio, "-ar", 48000, f"./{name}"
    )
    return f"./{name}"


def track(path, number):
    """On the file's timeline."""
    flags = "-map", f"0:a:{number - 1}", "-af", "aresample=first_pts=0", "-ac", 1, "-ar", RATE
    return decoded(f"file:{path}", *flags)


def lag(audio, original):
    return correlate(audio, original).argmax() - len(original) + 1


@needs_ffmpeg
@pytest.mark.parametrize("tracks", [("far", "mic"), ("mic", "far")])
def test_the_track_with_the_echo_is_found_and_named(tracks):
    result = figures("process", record("call.mkv", *tracks), "-o", "out.wav")
    assert (
        f"track {tracks.index('mic') + 1} (mic)" in result["notices"][0].partition("for the mic")[0]
    )
    out = track("out.wav", 1)
    assert ratio_db(MIC, out, 0, 7) > 30
    assert ratio_db(NEAR, out, 7) == pytest.approx(0, abs=1.5)


@pytest.mark.parametrize("mic_channel", [1, 2])
def test_the_channel_with_the_echo_is_found_and_named(mic_channel):
    soundfile.write("both.wav", np.roll(np.column_stack([MIC, FAR]), mic_channel - 1, 1), RATE)
    result = figures("process", "both.wav", "-o", "out.wav")
    assert result["notices"][0].startswith(f"Took channel {mic_channel} for the mic")
    assert ratio_db(MIC, soundfile.read("out.wav")[0], 0, 7) > 30


@needs_ffmpeg
def test_where_no_track_echoes_another_they_are_listed():
    with pytest.raises(InputError, match=r"(?s)--mic-track.*track 1 \(far\).*track 2 \(near\)"):
        invoke("process", record("call.mkv", "far", "near"), "-o", "out.wav")


@needs_ffmpeg
def test_no_track_is_ignored_without_a_word():
    call = record("call.mkv", "far", "mic", "near")
    flags = "--mic-track", 2, "--reference-track", 1, "-o", "out.wav"
    assert "track 3 (near)" in figures("process", call, *flags)["notices"][0]
    assert "3 audio tracks" in figures("erle", call, "out.wav")["notices"][0]
    assert figures("erle", call, "out.wav", "--track", 2, "--end", 7)["erle_db"] > 30


@needs_ffmpeg
@pytest.mark.parametrize("suffix", [".mkv", ".mp4", ".mov", ".webm"])
def test_a_video_keeps_its_picture_and_other_tracks_and_stays_in_sync(suffix):
    call, out = record(f"-a: $(b){suffix}", "far", "late"), f"./-out{suffix}"
    result = figures("process", call, "--mic-track", 2, "--reference-track", 1, "-o", out)
    assert result["delay_ms"] == pytest.approx(31, abs=25)
    assert [stream["codec_type"] for stream in streams(out)] == ["video", "audio", "audio"]
    for copied in ("0:v", "0:a:0"):
        digest = "-map", copied, "-c", "copy", "-f", "md5", "-"
        assert ffmpeg("-i", out, *digest) == ffmpeg("-i", call, *digest)
    before, after = track(call, 2), track(out, 2)
    assert ratio_db(before, after, 0, 7) > 20
    assert abs(lag(after, before) - lag(track(out, 1), track(call, 1))) <= RATE // 1000


@needs_ffmpeg
def test_start_times_count_in_a_transport_stream():
    result = figures("process", record("call.m2ts", "far", "late"), "-o", "out.wav")
    assert result["delay_ms"] == pytest.approx(31, abs=5)


@needs_ffmpeg
def test_a_mix_replaces_both_tracks():
    invoke("process", record("call.mkv", "far", "mic"), "--mix", "-o", "out.mkv")
    assert [stream["codec_type"] for stream in streams("out.mkv")] == ["video", "audio"]
    assert ratio_db(FAR, track("out.mkv", 1)[: len(FAR)] - FAR - NEAR) > 15


@needs_ffmpeg
def test_a_type_that_cannot_hold_the_picture_is_refused_before_the_work(tmp_path):
    with pytest.raises(InputError, match="cannot hold the picture"):
        invoke("process", record("call.mp4", "far", "mic"), "-o", "out.webm")
    assert not list(tmp_path.glob("*.webm")) + list(tmp_path.glob(".*"))


@needs_ffmpeg
def test_plain_audio_can_become_m4a():
    invoke("process", "mic.wav", "far.wav", "-o", "out.m4a")
    assert lag(track("out.m4a", 1), NEAR) == 0


def test_a_pipe_carries_wav_and_nothing_else(tmp_path):
    data = bytearray((tmp_path / "mic.wav").read_bytes())
    data[4:8] = data[40:44] = b"\xff" * 4  # a pipe's header has no length
    command = [*PROGRAM, "process", "-", "far.wav", "-o", "-"]
    result = subprocess.run(command, input=data, capture_output=True, check=True)
    invoke("process", "mic.wav", "far.wav", "-o", "out.wav")
    assert result.stdout == (tmp_path / "out.wav").read_bytes()
    assert soundfile.info(io.BytesIO(result.stdout)).frames == len(MIC)
    assert b"ERLE" in result.stderr
    assert b"Notice" not in result.stderr


def test_raw_files_may_differ_in_format():
    (32767 * MIC).astype("<i2").tofile("mic.pcm")
    soxr.resample(FAR, RATE, 24000).astype("<f4").tofile("tts.pcm")
    formats = "--raw", "s16le:16000", "--reference-raw", "f32le:24000"
    invoke("process", "mic.pcm", "tts.pcm", *formats, "-o", "out.wav")
    assert ratio_db(MIC, soundfile.read("out.wav")[0], 0, 7) > 30

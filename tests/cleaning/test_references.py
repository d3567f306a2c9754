"""`process` with several references, and with one that is not what a loudspeaker played."""

import numpy as np
import pytest
import soundfile
import soxr

from ..cli.running import assert_one_message, figures, invoke, run
from ..files.media import decoded, ffmpeg, needs_ffmpeg
from ..hosts import mics, removed_db, turns_of, voices
from ..scenes import RATE, echo_of, heard, later, noise, ratio_db, speech

HOST, FIRST, SECOND = voices(3)
HISS = noise(len(HOST), -80)
MIC = HOST + 0.4 * echo_of(FIRST, 0.08) + 0.4 * echo_of(SECOND, 0.53, seed=2) + HISS


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(subtype="FLOAT", **signals):
        for name, signal in signals.items():
            soundfile.write(f"{name}.wav", signal, RATE, subtype)
        return [f"{name}.wav" for name in signals]

    return write


def read(name="out.wav"):
    return soundfile.read(name)[0]


def assert_only_the_host_is_left(out):
    assert min(removed_db(guest, 3, MIC, out) for guest in (1, 2)) > 28
    assert abs(removed_db(0, 3, MIC, out)) < 0.5


def test_each_reference_has_its_own_offset_and_path(files):
    names = files(mic=MIC, first=FIRST, second=np.pad(SECOND, (3 * RATE, 0)))
    result = figures("process", *names, "-o", "out.wav", "--removed", "removed.wav")
    assert_only_the_host_is_left(read())
    delays = [echo["delay_ms"] for echo in result["references"]]
    assert delays == pytest.approx([81, 531 - 3000], abs=3)
    assert result["far_end_erle_db"] > 28
    assert (result["warnings"], result["notices"]) == ([], [])
    np.testing.assert_allclose(read() + read("removed.wav"), MIC, atol=1e-6)


@needs_ffmpeg
def test_several_tracks_are_references_and_a_mix_takes_them_all(files):
    inputs = [word for name in files(first=FIRST, mic=MIC, second=SECOND) for word in ("-i", name)]
    ffmpeg(*inputs, "-map", 0, "-map", 1, "-map", 2, "-c", "flac", "call.mkv")
    result = figures("process", "call.mkv", "--reference-track", "1,3", "-o", "out.wav")
    assert_only_the_host_is_left(read())
    assert not any("neither cleaned" in notice for notice in result["notices"])
    figures("process", "call.mkv", "--reference-track", "1,3", "--mix", "-o", "mix.mkv")
    everyone = HOST + FIRST + SECOND
    assert ratio_db(everyone, decoded("mix.mkv")[: len(MIC)] - everyone) > 15


@pytest.mark.parametrize("own", [0, 1])
@pytest.mark.parametrize("apart_seconds", [0, 2])
def test_another_hosts_mic_leaves_the_voice_alone_and_names_debleed(files, own, apart_seconds):
    names = files("PCM_16", mic=mics()[own], other=mics()[1 - own][apart_seconds * RATE :])
    (warning,) = figures("process", *names, "-o", "out.wav")["warnings"]
    assert "another microphone" in warning
    assert "debleed" in warning
    np.testing.assert_array_equal(read(), read("mic.wav"))


def test_a_far_end_that_sends_the_voice_back_is_still_cancelled(files):
    host, guest = voices(2)
    reference = guest + 0.1 * echo_of(host, 0.4, seed=3)
    mic = host + 0.5 * echo_of(reference, 0.05) + noise(len(host), -80)
    assert not figures("process", *files(mic=mic, far=reference), "-o", "out.wav")["warnings"]
    assert removed_db(1, 2, mic, read()) > 28
    assert abs(removed_db(0, 2, mic, read())) < 1


@pytest.mark.parametrize(("echo_gain", "mixed_gain", "rate"), [(0.5, 1, RATE), (0, 0.6, 48000)])
def test_a_mic_that_is_mixed_into_the_desktop_track_is_taken_out(
    files, echo_gain, mixed_gain, rate
):
    host, guest = voices(2)
    mic = host + echo_gain * echo_of(guest, 0.04) + noise(len(host), -75)
    desktop = soxr.resample(guest + mixed_gain * later(mic, 0.012), RATE, rate)
    soundfile.write("desktop.wav", np.column_stack([desktop, desktop]), rate)
    result = figures("process", *files(mic=mic), "desktop.wav", "-o", "out.wav")
    assert "was mixed into desktop.wav" in result["notices"][0]
    assert abs(removed_db(0, 2, mic, read())) < 0.5
    assert not echo_gain or removed_db(1, 2, mic, read()) > 28


def test_echo_over_a_wire_is_not_taken_for_a_mixed_in_mic(files):
    host, guest = voices(2)
    mic = host + 0.5 * guest + noise(len(host), -75)
    result = figures("process", *files(mic=mic, far=guest), "-o", "out.wav")
    assert (result["notices"], result["warnings"]) == ([], [])
    assert removed_db(1, 2, mic, read()) > 28


@pytest.mark.parametrize(("stated", "real"), [(48000, 44100), (16000, 24000)])
def test_a_reference_with_the_wrong_rate_is_read_at_the_right_one(files, stated, real):
    soundfile.write("far.wav", soxr.resample(speech(), RATE, real), stated)
    result = figures("process", *files(mic=heard(speech())), "far.wav", "-o", "out.wav")
    assert f"only at {real} Hz" in result["notices"][0]
    assert result["far_end_erle_db"] > 35
    assert not result["warnings"]


def test_room_tone_keeps_the_noise_at_its_level(files):
    host, guest = voices(2)
    room = noise(len(host), -56)
    names = files(mic=host + 0.3 * echo_of(guest, 0.08) + room, far=guest)
    invoke("process", *names, "-o", "out.wav", "--room-tone")
    assert removed_db(1, 2, room, read()) == pytest.approx(0, abs=1.5)
    assert_one_message(run("process", *names, "-o", "o.wav", "--room-tone", "--denoise"), "one")


@pytest.mark.parametrize("subtype", ["PCM_16", "PCM_24", "FLOAT"])
def test_with_no_echo_the_output_is_the_input(files, subtype):
    mic = speech("near") + noise(len(speech()), -50)
    names = files(subtype, mic=mic, far=speech())
    assert figures("process", *names, "-o", "out.wav")["far_end_erle_db"] is None
    np.testing.assert_array_equal(read(), read("mic.wav"))
    invoke("process", *names, "-o", "out.wav", "--denoise")
    assert turns_of(0, 1, read() - read("mic.wav")).any()


def with_a_gap(name, seconds):
    stamps = f"asetnsamples=160,asetpts='PTS+gte(T,2)*{seconds}/TB'"
    ffmpeg("-f", "lavfi", "-i", "anoisesrc=d=4:r=16000:a=0.1", "-af", stamps, name)


@needs_ffmpeg
def test_a_gap_of_a_day_is_refused_and_one_that_is_closed_is_named(files):
    (far,) = files(far=speech(seconds=4))
    with_a_gap("day.mka", 86400)
    assert_one_message(run("process", "day.mka", far, "-o", "out.wav"), "gap of 24.0 hours")
    with_a_gap("minute.ts", 60)
    assert "60.0 s of gaps" in figures("process", "minute.ts", far, "-o", "out.wav")["notices"][0]

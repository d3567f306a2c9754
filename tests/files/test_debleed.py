import struct

import numpy as np
import pytest
import soundfile
import soxr

from echocancel import InputError, debleed
from echocancel.files.debleeding.alignment import Clock
from echocancel.files.reading import riff
from echocancel.files.reading.reader import Recording

from ..cli.running import assert_one_message, figures, invoke, run
from ..scenes import RATE, later, noise, ratio_db, speech
from .hosts import TURN, across_the_table, mics, removed_db, turns_of, voices
from .media import decoded, ffmpeg, needs_ffmpeg


def assert_cleaned(person, people, mic, out):
    for other in set(range(people)) - {person}:
        assert removed_db(other, people, mic, out) > 26
    own = turns_of(person, people, mic)
    assert ratio_db(own, turns_of(person, people, out) - own) > 22


@pytest.mark.parametrize("people", [2, 3])
def test_the_others_go_and_the_own_voice_stays(people):
    gains = [1, 0.1, 0.5][:people]
    results = debleed([gain * mic for gain, mic in zip(gains, mics(people), strict=True)], RATE)
    both = slice(TURN * people * RATE, TURN * (people + 1) * RATE)
    for person, result in enumerate(results):
        mic, out, own = mics(people)[person], result.audio / gains[person], voices(people)[person]
        assert_cleaned(person, people, mic, out)
        if person < 2:  # Where two talk at once, the own voice stays and the other is turned down.
            parts = np.column_stack([own[both], (mic - own)[both]])
            own_share, other_share = np.linalg.lstsq(parts, out[both], rcond=None)[0]
            assert own_share > 0.9
            assert other_share < 0.5
        assert (result.notices, result.warnings, len(result.bleed)) == ([], [], people - 1)
        for bleed in result.bleed:
            assert bleed.before_db == pytest.approx(-15, abs=4)
            assert bleed.after_db < bleed.before_db - 25


def test_the_rooms_noise_stays_at_its_level():
    room = noise(len(mics()[0]), -60, seed=7)
    out = debleed([mics()[0] + room, mics()[1]], RATE)[0].audio
    assert removed_db(1, 2, room, out) == pytest.approx(0, abs=1.5)


@pytest.mark.parametrize("early_seconds", [3.3, 70])
def test_files_keep_their_rate_format_length_and_timing(tmp_path, early_seconds):
    first, second = mics()
    drifting = soxr.resample(np.pad(second, (round(early_seconds * RATE), 0)), RATE, 44100 * 1.0001)
    soundfile.write(tmp_path / "a.wav", first, RATE, "PCM_24")
    soundfile.write(tmp_path / "b.flac", drifting, 44100, "PCM_24")
    out = tmp_path / "out"
    tracks = tmp_path / "a.wav", tmp_path / "b.flac"
    result = figures("debleed", *tracks, "-o", out, "--plot", out / "plot.png")
    assert [track["bleed"][0]["source"] for track in result["tracks"]] == ["b.flac", "a.wav"]
    assert sorted(path.name for path in out.iterdir()) == ["a.wav", "b.flac", "plot.png"]
    for path in tracks:
        before, after = (vars(soundfile.info(file)) for file in (path, out / path.name))
        for key in ("samplerate", "frames", "format", "subtype", "channels"):
            assert after[key] == before[key]
    assert_cleaned(0, 2, first, soundfile.read(out / "a.wav")[0])
    back = soxr.resample(soundfile.read(out / "b.flac")[0], 44100 * 1.0001, RATE)
    assert_cleaned(1, 2, second, back[round(early_seconds * RATE) :])


def test_a_long_drift_and_a_dropout_are_followed():
    speeds = 0.8 + 0.04 * np.arange(10)  # So that no stretch comes twice.
    first, second = (
        np.concatenate([soxr.resample(mic, RATE, RATE * speed) for speed in speeds])
        for mic in mics()
    )
    second = np.delete(soxr.resample(second, RATE, RATE * 1.0003), slice(80 * RATE, 83 * RATE))
    results = debleed([first, second], RATE)
    last = len(soxr.resample(mics()[0], RATE, RATE * speeds[-1]))
    mic, out = (
        soxr.resample(s[-last:], RATE * speeds[-1], RATE) for s in (first, results[0].audio)
    )
    assert_cleaned(0, 2, mic, out)
    assert "at about 8" in results[1].notices[0]


def test_a_clock_leads_into_the_room_and_back():
    sound = soxr.resample(speech(seconds=6), RATE, 8000)
    track = Recording.of(sound, 8000, "a track")
    clock = Clock(starts=[0, 2], places=[1.5, 4], stretch=1.001, seconds=6)
    there = np.concatenate(list(clock.into_the_room(track, RATE)))
    assert np.abs(there[: int(1.45 * RATE)]).max() < 1e-6
    back = np.concatenate(list(clock.out_of_the_room(Recording.of(there, RATE, "a voice"), 8000)))
    assert ratio_db(sound, back[: len(sound)] - sound, 0.1, 5.9, 8000) > 25


def test_one_file_with_a_channel_for_each_keeps_its_time_reference(tmp_path):
    soundfile.write(path := tmp_path / "table.wav", np.column_stack(mics()), RATE, "PCM_24")
    bext = bytes(338) + struct.pack("<Q", 123_456_789) + bytes(257)
    whole = path.read_bytes()
    body = whole[8:12] + b"bext" + struct.pack("<I", len(bext)) + bext + b"\0" + whole[12:]
    path.write_bytes(b"RIFF" + struct.pack("<I", len(body)) + body)
    invoke("debleed", path, "-o", tmp_path / "out")
    result = tmp_path / "out" / "table.wav"
    for person, out in enumerate(soundfile.read(result)[0].T):
        assert_cleaned(person, 2, mics()[person], out)
    content = result.read_bytes()
    assert struct.unpack_from("<I", content, 4) == (len(content) - 8,)
    with result.open("rb") as file:
        assert [content[at : at + n] for name, at, n in riff.chunks(file) if name == b"bext"] == [
            bext
        ]
    assert not Recording(result).notices


@needs_ffmpeg
def test_one_file_with_a_track_for_each(tmp_path):
    for n, mic in enumerate(mics()):
        soundfile.write(tmp_path / f"{n}.wav", mic, RATE, "PCM_24")
    inputs = "-i", tmp_path / "0.wav", "-i", tmp_path / "1.wav", "-map", 0, "-map", 1
    ffmpeg(*inputs, "-c", "flac", tmp_path / "show.mkv")
    invoke("debleed", tmp_path / "show.mkv", "-o", tmp_path / "out")
    for n, mic in enumerate(mics()):
        assert_cleaned(n, 2, mic, decoded(tmp_path / "out" / "show.mkv", "-map", f"0:{n}"))


def extra_tracks():
    first, second = mics()
    hiss = noise(len(first), -82, seed=8)
    empty_chair = sum(across_the_table(v, -14 - 3 * n, 20 + n) for n, v in enumerate(voices(2)))
    return {
        "no voice of its own": 4 * (empty_chair + hiss),
        "no bleed": soxr.resample(speech("far", 20), RATE, 0.77 * RATE),
        "is a mix": (first + second) / 2,
    }


@pytest.mark.parametrize("notice", extra_tracks())
def test_a_track_with_nothing_to_clean_is_unchanged_and_named(notice):
    extra = extra_tracks()[notice]
    *hosts, result = debleed([*mics(), extra], RATE)
    np.testing.assert_array_equal(result.audio, extra)
    assert not result.changed
    assert notice in " ".join(result.notices)
    for person, host in enumerate(hosts):
        assert_cleaned(person, 2, mics()[person], host.audio)


def test_a_host_who_talks_alone_is_unchanged_and_so_is_the_listener():
    voice = voices(2)[0]
    hiss = noise(2 * len(voice), -82).reshape(2, -1)
    results = debleed([voice + hiss[0], 5 * (across_the_table(voice, -15, 1) + hiss[1])], RATE)
    assert not any(result.changed for result in results)
    assert "no bleed" in results[0].notices[0]
    assert "no voice of its own" in results[1].notices[0]


def test_a_stereo_pair_is_named_and_both_of_its_tracks_are_cleaned():
    own, other = voices(2)
    twin = 0.8 * later(own, 0.0003) + across_the_table(other, -16, 30) + noise(len(own), -82, 9)
    first, _, second = debleed([*mics(), twin], RATE)
    assert "same sound" in " ".join(first.notices + second.notices)
    assert_cleaned(0, 2, mics()[0], first.audio)
    assert_cleaned(0, 2, twin, second.audio)


@pytest.mark.parametrize("frames", [1, 5000])
def test_short_or_silent_tracks_come_back_as_they_were(frames):
    tracks = np.column_stack([noise(frames, -30), np.zeros(frames)]).astype("f4")
    for result, track in zip(debleed(tracks, RATE), tracks.T, strict=True):
        np.testing.assert_array_equal(result.audio, track, strict=True)


@pytest.mark.parametrize("count", [1, 17])
def test_too_few_or_too_many_tracks_are_refused(count):
    with pytest.raises(InputError, match="2 to 16"):
        debleed([np.zeros(100)] * count, RATE)


def test_an_input_is_never_overwritten(tmp_path):
    for name, mic in zip("ab", mics(), strict=True):
        soundfile.write(tmp_path / f"{name}.wav", mic, RATE)
    assert_one_message(run("debleed", "a.wav", "b.wav", "-o", ".", cwd=tmp_path), "would overwrite")

import io
import struct
import tempfile
from pathlib import Path

import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st

from echocancel import InputError
from echocancel.files.blocks import Cursor
from echocancel.files.reading.pcm import Format
from echocancel.files.reading.reader import Recording

from ..scenes import RATE, ratio_db, speech
from .media import decoded, ffmpeg, needs_ffmpeg

AUDIO = np.column_stack([speech(seconds=3), speech("near", 3)])


def encoded(container="WAV", subtype="PCM_16", audio=AUDIO, **more):
    soundfile.write(file := io.BytesIO(), audio, RATE, subtype, format=container, **more)
    return file.getvalue()


def piped(*flags, audio=AUDIO, seekable=False):
    """What ffmpeg writes. To a pipe, it cannot go back and fill in the length."""
    with tempfile.TemporaryDirectory() as folder:
        target = Path(folder, "out") if seekable else "-"
        data = ffmpeg("-i", "-", *flags, target, input=encoded(audio=audio))
        return target.read_bytes() if seekable else data


@pytest.fixture
def read(tmp_path):
    def read(data, name="in.WAV", raw=None):
        (tmp_path / name).write_bytes(data)
        recording = Recording(tmp_path / name, raw=raw and Format.parse("--raw", raw))
        return np.concatenate(list(recording.blocks())), recording.notices

    return read


@pytest.mark.parametrize(
    "subtype", ["PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE", "ULAW", "ALAW"]
)
@pytest.mark.parametrize(
    ("container", "endian"), [("WAV", "FILE"), ("WAV", "BIG"), ("WAVEX", "FILE"), ("RF64", "FILE")]
)
def test_wav_agrees_with_libsndfile(read, container, endian, subtype):
    data = encoded(container, subtype, endian=endian)
    audio, notices = read(data)
    np.testing.assert_array_equal(audio, soundfile.read(io.BytesIO(data))[0])
    assert not notices


@pytest.mark.parametrize("name", ["in.WAV", "in.raw", "in.mp3", "in"])
@pytest.mark.parametrize(
    ("container", "subtype"),
    [
        ("FLAC", "PCM_24"),
        ("AIFF", "PCM_16"),
        ("NIST", "PCM_16"),
        ("OGG", "VORBIS"),
        ("OGG", "OPUS"),
        ("MP3", "MPEG_LAYER_III"),
    ],
)
def test_the_content_decides_the_format(read, container, subtype, name):
    data = encoded(container, subtype)
    audio, notices = read(data, name)
    np.testing.assert_allclose(audio, soundfile.read(io.BytesIO(data))[0], atol=1e-4)
    assert not notices


@pytest.mark.parametrize("size", [0, 4000, 10**9, 0xFFFFFFFF])
@pytest.mark.parametrize("subtype", ["PCM_16", "IMA_ADPCM"])
def test_a_wrong_length_is_read_to_the_end_with_a_notice(read, size, subtype):
    data = encoded(subtype=subtype)
    at = data.index(b"data") + 4
    audio, notices = read(
        data[:4] + bytes(4) + data[8:at] + struct.pack("<I", size) + data[at + 4 :]
    )
    np.testing.assert_array_equal(audio, soundfile.read(io.BytesIO(data))[0])
    assert "wrong length" in notices[0]


@pytest.mark.parametrize("tail", [b"LIST\4\0\0\0INFO", b"id3 \1\0\0\0x\0", b"TAG" + bytes(125)])
def test_chunks_and_tags_are_not_samples(read, tail):
    data = encoded()
    audio, notices = read(data[:12] + b"odd \3\0\0\0abc\0" + data[12:] + tail)
    assert (audio.shape, notices) == (AUDIO.shape, [])


@pytest.mark.parametrize("shift", [0, 8])
def test_24_bits_are_found_at_either_end_of_4_bytes(read, shift):
    values, data = np.rint(AUDIO * 2**23).astype("<i4"), encoded(subtype="PCM_32")
    header = data[:34] + b"\x18\0" + data[36:44]
    np.testing.assert_array_equal(read(header + (values << shift).tobytes())[0], values / 2**23)


def test_a_cut_flac_is_read_as_far_as_it_goes(read):
    data = encoded("FLAC")
    audio, notices = read(data[: len(data) // 2])
    assert len(audio) > len(AUDIO) / 3
    np.testing.assert_allclose(audio, AUDIO[: len(audio)], atol=1e-4)
    assert "cut off" in notices[0]


@needs_ffmpeg
@pytest.mark.parametrize("container", ["ipod", "matroska", "flac", "aiff", "w64"])
def test_what_ffmpeg_writes_is_read(read, container):
    codecs = {"ipod": "-movflags frag_keyframe+empty_moov -c:a alac", "matroska": "-c:a flac"}
    flags = codecs.get(container, "").split()
    audio, _ = read(piped(*flags, "-f", container), "a $(b) [c].m4a")
    assert ratio_db(AUDIO, audio - AUDIO) > 60


@needs_ffmpeg
@pytest.mark.parametrize(
    "flags",
    [
        "-ar 44100 -q:a 4 -f mp3",
        "-f mp3",
        "-c:a libmp3lame -f wav",
        "-f caf",
        "-f au",
        "-ar 48000 -c:a ac3 -mpegts_m2ts_mode 1 -f mpegts",
        "-ar 48000 -ac 1 -f mxf_opatom -mxf_audio_edit_rate 25 -y",
    ],
)
def test_a_file_written_to_a_pipe_is_read_as_ffmpeg_reads_it(read, tmp_path, flags):
    data = piped(*flags.split(), audio=np.vstack([AUDIO[::-1], 0 * AUDIO]), seekable="mxf" in flags)
    audio, notices = read(data)
    expected = decoded(tmp_path / "in.WAV").reshape(-1, audio.shape[1])
    assert len(audio) == pytest.approx(len(expected), abs=1200 * ("wav" in flags))
    assert ratio_db(expected, audio, 0, 3) == pytest.approx(0, abs=0.1)
    assert not any("damaged" in notice for notice in notices)


@pytest.mark.parametrize(
    ("container", "subtype"),
    [("WAV", "PCM_16"), ("FLAC", "PCM_16"), ("AIFF", "PCM_16"), ("OGG", "OPUS"), ("OGG", "VORBIS")],
)
def test_joined_files_are_all_read(read, monkeypatch, container, subtype):
    monkeypatch.setenv("PATH", "")
    parts = [encoded(container, subtype, part) for part in np.split(AUDIO, [20_000, 20_400])]
    audio, notices = read(b"".join(parts))
    expected = np.concatenate([soundfile.read(io.BytesIO(part))[0] for part in parts])
    np.testing.assert_allclose(audio, expected, atol=1e-4)
    assert not notices


def test_joined_files_may_differ_in_rate_and_channels(read):
    soundfile.write(slow := io.BytesIO(), AUDIO[:8000, 0], RATE // 2, format="FLAC")
    assert read(slow.getvalue() + encoded("FLAC"))[0].shape == (4 * RATE, 2)


@needs_ffmpeg
def test_joined_mp3s_are_all_read_in_silence(read, tmp_path, capfd):
    audio, notices = read(3 * piped("-f", "mp3", seekable=True))
    np.testing.assert_allclose(audio.ravel(), decoded(tmp_path / "in.WAV"), atol=1e-6)
    assert len(audio) >= 3 * len(AUDIO) - 1200
    assert (notices, capfd.readouterr().err) == ([], "")


@needs_ffmpeg
def test_without_ffmpeg_an_mp3_is_read_whole_or_refused(read, monkeypatch, capfd):
    loud_first = np.vstack([np.random.default_rng(0).uniform(-1, 1, (RATE, 2)), 0 * AUDIO, AUDIO])
    unstated = piped("-ar", "44100", "-q:a", "4", "-f", "mp3", audio=loud_first)
    whole = piped("-f", "mp3", seekable=True)
    monkeypatch.setenv("PATH", "")
    assert len(read(whole)[0]) == len(AUDIO)
    for data in (unstated, 2 * whole):
        with pytest.raises(InputError, match="all of it needs ffmpeg"):
            read(data)
    assert not capfd.readouterr().err


def test_a_length_that_is_stated_too_short_is_not_believed(read):
    flac, aiff = bytearray(encoded("FLAC")), bytearray(encoded("AIFF"))
    flac[22:26] = struct.pack(">I", 5000)
    at = aiff.index(b"SSND") + 4
    aiff[at : at + 4] = struct.pack(">I", 40_008)
    for data in flac, aiff:
        np.testing.assert_allclose(read(data)[0], AUDIO, atol=1e-4)


@needs_ffmpeg
@pytest.mark.parametrize(
    "name", ["s16le", "s16be", "s24le", "s32le", "f32le", "u8", "mulaw", "alaw"]
)
def test_headerless_samples_are_read_when_their_format_is_given(read, name):
    data = piped("-f", name)
    expected = ffmpeg("-f", name, "-i", "-", "-f", "f64le", "-", input=data)
    audio, _ = read(data, "in.pcm", f"{name}:{RATE}:2")
    np.testing.assert_array_equal(audio.ravel(), np.frombuffer(expected))
    with pytest.raises(InputError, match="--raw"):
        read(data, "in.pcm")


@pytest.mark.parametrize("text", ["s16le", "s17le:8000", "s16le:fast", "s16le:0", "u8:8000:0"])
def test_a_wrong_raw_format_is_refused(read, text):
    with pytest.raises(InputError, match=r"FORMAT:RATE|limits"):
        read(bytes(100), raw=text)


def test_without_ffmpeg_the_message_names_it(read, monkeypatch):
    monkeypatch.setenv("PATH", "")
    with pytest.raises(InputError, match="needs ffmpeg"):
        read(b"\0\0\0\x18ftypM4A " + bytes(100))


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (encoded(subtype="FLOAT", audio=AUDIO * 32768), "full scale is 1"),
        (b"plain text " * 99, "not audio"),
        (encoded()[:30], "cut off"),
        (encoded(audio=AUDIO[:0]), "no samples"),
        (encoded()[:22] + b"\xff\xff" + encoded()[24:], "65535 channels"),
        (encoded()[:24] + b"\xff\xff\xff\x7f" + encoded()[28:], "sample rate"),
        (encoded()[:32] + b"\3\0" + encoded()[34:], "contradicts"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_names_the_cause(read, data, cause):
    with pytest.raises(InputError, match=cause):
        read(data)


@settings(max_examples=400)
@given(
    container=st.sampled_from(["WAV", "WAVEX", "RF64"]),
    damage=st.dictionaries(
        st.integers(12, 110), st.sampled_from([0, 1, 3, 7, 24, 127, 255]), max_size=5
    ),
    length=st.integers(12, 400),
)
def test_a_damaged_header_gives_samples_or_a_message(read, monkeypatch, container, damage, length):
    monkeypatch.setenv("PATH", "")
    data = bytearray(encoded(container, audio=AUDIO[:80]))
    for position, byte in damage.items():
        data[position] = byte
    try:
        audio, _ = read(data[:length])
    except InputError as error:
        assert "in.WAV" in str(error)
    else:
        assert np.isfinite(audio).all()
        assert 0 < audio.size < 100 * length


@given(start=st.integers(-30, 60), sizes=st.lists(st.integers(0, 20), min_size=1))
def test_a_cursor_is_a_slice_of_the_endlessly_padded_stream(start, sizes):
    stream = np.arange(1.0, 51)
    cursor = Cursor(np.split(stream, [3, 3, 20]), start)
    taken = np.concatenate([cursor.take(size) for size in sizes])
    np.testing.assert_array_equal(taken, np.pad(stream, (30, 9999))[30 + start :][: sum(sizes)])

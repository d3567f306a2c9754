import io
import shutil
import struct
import subprocess

import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st

from echocancel import InputError
from echocancel.files.reader import Cursor, Recording

from ..scenes import RATE, ratio_db, speech

AUDIO = np.column_stack([speech(seconds=3), speech("near", 3)])
needs_ffmpeg = pytest.mark.skipif(not shutil.which("ffmpeg"), reason="ffmpeg is not installed")


def encoded(container="WAV", subtype="PCM_16", audio=AUDIO, **more):
    soundfile.write(file := io.BytesIO(), audio, RATE, subtype, format=container, **more)
    return file.getvalue()


@pytest.fixture
def read(tmp_path):
    def read(data, name="in.WAV"):
        (tmp_path / name).write_bytes(data)
        recording = Recording(tmp_path / name)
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
@pytest.mark.parametrize("container", ["ipod", "matroska", "flac"])
def test_what_ffmpeg_writes_is_read(read, container):
    flags = (
        ["-movflags", "frag_keyframe+empty_moov", "-c:a", "alac"]
        if container == "ipod"
        else ["-c:a", "flac"]
    )
    command = ["ffmpeg", "-v", "error", "-i", "-", *flags, "-f", container, "-"]
    audio, _ = read(subprocess.check_output(command, input=encoded()), "a $(b) [c].m4a")
    assert ratio_db(AUDIO, audio - AUDIO) > 60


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

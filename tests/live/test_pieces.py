import ctypes

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from echocancel.files.reading.reader import Recording
from echocancel.live import rings
from echocancel.live.outbox import Outbox
from echocancel.live.playback import Playback
from echocancel.live.recorder import GrowingWav
from echocancel.live.stream import ClockWatch
from echocancel.pairing.place import Block

from ..scenes import sine


def duplex(priming=0):
    return rings.Rings(48000, 2, 2, rings.MIC + rings.PLAYED, priming)


def call_back(ring, heard, flags=0):
    """As PortAudio would, with two channels each way."""
    heard, out = np.column_stack([heard, 0 * heard]).astype("f4"), np.empty((len(heard), 2), "f4")
    pointer, number = ctypes.c_void_p, ctypes.c_ulong
    kind = ctypes.CFUNCTYPE(ctypes.c_int, pointer, pointer, number, pointer, number, pointer)
    kind(ring.callback_address)(
        heard.ctypes.data, out.ctypes.data, len(heard), None, flags, ring.address
    )
    return out


def test_callback_pairs_what_is_heard_with_what_is_played_across_the_rings_end():
    ring, sound = duplex(), sine(440, 48000, 5)
    for _ in range(3):
        ring.enqueue(sound[:-10])
        played = np.append(sound[:-10], np.zeros(10))
        np.testing.assert_array_equal(call_back(ring, -sound, flags=2).T, [played, played])
        np.testing.assert_array_equal(ring.read().T, [-sound, played, played])
    assert ring.count("glitches") == 3


def test_garbage_from_a_device_is_heard_as_silence():
    ring = duplex()
    heard = np.array([0.5, np.nan, -np.inf, 3e38, -0.25], "f4")
    with np.errstate(invalid="ignore"):
        call_back(ring, heard)
    np.testing.assert_array_equal(ring.read()[:, 0], [0.5, 0, 0, 0, -0.25])


def test_flags_are_not_counted_while_the_stream_starts():
    ring = duplex(priming=960)
    for _ in range(5):
        call_back(ring, np.zeros(480), flags=1)
    assert ring.count("glitches") == 3


def test_streamed_chunks_join_without_a_gap_and_an_interruption_says_how_far():
    ring = duplex()
    playback, out = Playback(ring), []
    for chunk in np.array_split(sine(300, 22050, 2), 77):
        playback.add(chunk, 22050)
        playback.pump()
        out.append(call_back(ring, np.zeros(480))[:, 0])
    expected = sine(300, 48000, 0.77)
    assert np.abs(np.concatenate(out) - expected)[100:].max() < 1e-3
    assert playback.interrupt() == pytest.approx(0.77)
    playback.pump()
    assert not call_back(ring, np.zeros(480)).any()
    assert playback.queued_seconds == 0


def test_playback_keeps_its_stereo_and_takes_bytes_cut_anywhere():
    ring, tone = duplex(), sine(440, 48000, 0.01)
    playback, data = Playback(ring), np.arange(480, dtype="<i2").tobytes()
    for piece in (stereo := np.column_stack([tone, -tone / 2]), data[:333], data[333:]):
        playback.add(piece, 48000)
    playback.pump()
    np.testing.assert_array_equal(call_back(ring, np.zeros(480)), stereo)
    np.testing.assert_array_equal(32768 * call_back(ring, np.zeros(480))[:, 1], np.arange(480))


def block_of(audio):
    return Block(audio, np.column_stack([2 * audio, 3 * audio]), -audio)


@given(cuts=st.lists(st.integers(0, 95), max_size=9).map(sorted))
def test_the_outbox_gives_whole_blocks_however_the_audio_came(cuts):
    outbox, audio = Outbox(10, 100), np.arange(95, dtype="f4")
    for piece in np.split(audio, cuts):
        outbox.put(block_of(piece))
    blocks = Block.joined([outbox.get(0) for _ in range(9)])
    np.testing.assert_array_equal(np.column_stack(blocks), np.column_stack(block_of(audio[:90])))
    assert outbox.get(0) is None


def test_a_full_outbox_drops_its_oldest_and_counts_it():
    outbox = Outbox(10, 30)
    outbox.put(block_of(np.arange(55, dtype="f4")))
    assert outbox.dropped_frames == 20
    assert outbox.get(0).mic[0] == 20


@pytest.mark.parametrize("lost", [0, 0.2])
def test_the_clock_tells_loss_from_jitter_and_drift(lost):
    watch, rng = ClockWatch(48000, 0.025), np.random.default_rng(0)
    for now in np.arange(0.1, 100, 0.005):
        arrived = now * (1 - 300e-6) - rng.uniform(0, 0.08) - lost * (now > 50)
        watch.observe(int(arrived * 100) * 480, now)
    assert watch.lost_seconds == pytest.approx(lost, abs=0.015)


def test_a_recording_is_playable_while_it_grows_and_past_4_gb(tmp_path):
    path = tmp_path / "a.wav"
    file = GrowingWav(path, 8000, "<f4")
    file.write(sine(100, 8000))
    np.testing.assert_array_equal(soundfile.read(path, dtype="f4")[0], sine(100, 8000))
    file._size = 2**32  # leaves a hole in the file, which takes no space
    file.write(sine(100, 8000))
    file.close()
    assert soundfile.info(path).frames == Recording(path).frames == 2**30 + 4000
    path.unlink()


def test_a_stereo_recording_keeps_its_time_through_mono_blocks(tmp_path):
    file = GrowingWav(tmp_path / "a.wav", 16000, "<f4", 2)
    file.write(np.zeros(100, "f4"))  # as a silent reference comes
    file.write(np.full((100, 2), [0.5, -0.5], "f4"))
    file.close()
    expected = [[0, 0]] * 100 + [[0.5, -0.5]] * 100
    assert soundfile.read(tmp_path / "a.wav")[0].tolist() == expected

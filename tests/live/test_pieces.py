"""The buffers between a device and the user."""

import ctypes

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from echocancel.live.backends.clock import ClockWatch
from echocancel.live.backends.portaudio.callback import Buffers
from echocancel.live.backends.portaudio.queue import Queue
from echocancel.live.flow.outbox import Outbox
from echocancel.live.flow.playback import Playback
from echocancel.live.ring import Ring
from echocancel.pairing.tracked import Block

from ..scenes import sine


def duplex(priming=0):
    return Buffers(48000, 2, 2, 1, priming)


def call_back(buffers, heard, flags=0):
    """As PortAudio would, with two channels each way."""
    heard, out = np.column_stack([heard, 0 * heard]).astype("f4"), np.empty((len(heard), 2), "f4")
    pointer, number = ctypes.c_void_p, ctypes.c_ulong
    kind = ctypes.CFUNCTYPE(ctypes.c_int, pointer, pointer, number, pointer, number, pointer)
    kind(buffers.callback_address)(
        heard.ctypes.data, out.ctypes.data, len(heard), None, flags, buffers.handle.address
    )
    return out


def test_callback_pairs_what_is_heard_with_what_is_played_across_the_rings_end():
    buffers, sound = duplex(), sine(440, 48000, 2.5)
    for _ in range(3):
        Queue(buffers).enqueue(sound[:-10])
        played = np.append(sound[:-10], np.zeros(10))
        np.testing.assert_array_equal(call_back(buffers, -sound, flags=2).T, [played, played])
        np.testing.assert_array_equal(buffers.capture.read().T, [-sound, played, played])
    assert buffers.shared.glitches == 3


def test_garbage_from_a_device_is_heard_as_silence():
    buffers = duplex()
    heard = np.array([0.5, np.nan, -np.inf, 3e38, -0.25], "f4")
    with np.errstate(invalid="ignore"):
        call_back(buffers, heard)
    np.testing.assert_array_equal(buffers.capture.read()[:, 0], [0.5, 0, 0, 0, -0.25])


def test_flags_are_not_counted_while_the_stream_starts():
    buffers = duplex(priming=960)
    for _ in range(5):
        call_back(buffers, np.zeros(480), flags=1)
    assert buffers.shared.glitches == 3


def test_streamed_chunks_join_without_a_gap_and_an_interruption_says_how_far():
    buffers = duplex()
    playback, out = Playback(Queue(buffers)), []
    for chunk in np.array_split(sine(300, 22050, 2), 77):
        playback.add(chunk, 22050)
        playback.pump()
        out.append(call_back(buffers, np.zeros(480))[:, 0])
    expected = sine(300, 48000, 0.77)
    assert np.abs(np.concatenate(out) - expected)[100:].max() < 1e-3
    assert playback.interrupt() == pytest.approx(0.77)
    playback.pump()
    assert not call_back(buffers, np.zeros(480)).any()
    assert playback.queued_seconds == 0


def test_playback_keeps_its_stereo_and_takes_bytes_cut_anywhere():
    buffers, tone = duplex(), sine(440, 48000, 0.01)
    playback, data = Playback(Queue(buffers)), np.arange(480, dtype="<i2").tobytes()
    for piece in (stereo := np.column_stack([tone, -tone / 2]), data[:333], data[333:]):
        playback.add(piece, 48000)
    playback.pump()
    np.testing.assert_array_equal(call_back(buffers, np.zeros(480)), stereo)
    np.testing.assert_array_equal(32768 * call_back(buffers, np.zeros(480))[:, 1], np.arange(480))


def test_floats_on_an_integer_scale_draw_a_warning_and_are_not_played():
    buffers = duplex()
    playback = Playback(Queue(buffers))
    with pytest.warns(RuntimeWarning, match="divide 16-bit values"):
        playback.add(3000 * sine(440, 48000, 0.01), 48000)
    playback.add(20 * sine(440, 48000, 0.01), 48000)
    playback.pump()
    assert not call_back(buffers, np.zeros(960)).any()


@given(sizes=st.lists(st.tuples(st.integers(0, 30), st.integers(0, 5)), max_size=12))
def test_a_ring_gives_what_was_written_but_for_what_is_skipped(sizes):
    ring, written = Ring(10, 2), 0
    for size, skip in sizes:
        frames = np.arange(2 * written, 2 * (written + size), dtype="f4").reshape(-1, 2)
        ring.write(frames)
        written += size
        np.testing.assert_array_equal(ring.read(skip), frames[skip:])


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

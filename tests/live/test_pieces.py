import ctypes

import numpy as np
import pytest
import soundfile
from echocancel.live.paired import Block
from echocancel.live.resampler import Resampler
from hypothesis import given
from hypothesis import strategies as st

from echocancel.files.reader import Recording
from echocancel.live import rings
from echocancel.live.devices import Device, feeds
from echocancel.live.outbox import Outbox
from echocancel.live.playback import Playback
from echocancel.live.recorder import GrowingWav
from echocancel.live.stream import ClockWatch

from ..scenes import ratio_db


def sine(hertz, rate, seconds=0.5):
    return np.sin(2 * np.pi * hertz * np.arange(int(seconds * rate)) / rate).astype("f4")


def call_back(ring, heard, flags=0):
    """As PortAudio would, with two channels each way."""
    heard, out = np.column_stack([heard, 0 * heard]).astype("f4"), np.empty((len(heard), 2), "f4")
    pointers = (array.ctypes.data_as(ctypes.POINTER(ctypes.c_float)) for array in (heard, out))
    rings.callback().ctypes(*pointers, len(heard), None, flags, ring.address)
    return out


@given(
    rates=st.sampled_from([(48000, 16000), (44100, 16000), (22050, 48000), (8000, 44100)]),
    cuts=st.lists(st.integers(0, 4000), max_size=9).map(sorted),
)
def test_resampler_gives_the_same_sine_at_the_new_rate(rates, cuts):
    resampler = Resampler(*rates)
    pieces = [resampler.process(piece) for piece in np.split(sine(1000, rates[0]), cuts)]
    out, expected = np.concatenate([*pieces, resampler.flush()]), sine(1000, rates[1])
    assert len(out) == len(expected)
    assert ratio_db(expected[200:-200], (out - expected)[200:-200]) > 60


def test_resampler_does_not_alias():
    assert np.abs(Resampler(48000, 16000).process(sine(9000, 48000))[100:]).max() < 1e-3


def test_callback_pairs_what_is_heard_with_what_is_played_across_the_rings_end():
    ring, sound = rings.Rings(2, 1, 2), sine(440, 48000, 5)
    for _ in range(3):
        ring.enqueue(sound[:-10])
        played = np.append(sound[:-10], np.zeros(10))
        np.testing.assert_array_equal(call_back(ring, -sound, flags=2).T, [played, played])
        np.testing.assert_array_equal(ring.read(ring.unread).T, [-sound, played])
    assert ring.count("glitches") == 3


def test_garbage_from_a_device_is_heard_as_silence():
    ring = rings.Rings(2, 1, 2)
    heard = np.array([0.5, np.nan, -np.inf, 3e38, -0.25], "f4")
    with np.errstate(invalid="ignore"):
        call_back(ring, heard)
    np.testing.assert_array_equal(ring.read(5)[:, 0], [0.5, 0, 0, 0, -0.25])


def test_flags_are_not_counted_while_the_stream_starts():
    ring = rings.Rings(2, 1, 2, priming_frames=960)
    for _ in range(5):
        call_back(ring, np.zeros(480), flags=1)
    assert ring.count("glitches") == 3


def test_streamed_chunks_join_without_a_gap_and_an_interruption_says_how_far():
    ring = rings.Rings(2, 1, 2)
    playback, out = Playback(ring, 48000), []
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


@given(cuts=st.lists(st.integers(0, 95), max_size=9).map(sorted))
def test_the_outbox_gives_whole_blocks_however_the_audio_came(cuts):
    outbox, audio = Outbox(10, 100), np.arange(3 * 95, dtype="f4").reshape(95, 3).T
    for piece in np.split(audio, cuts, axis=1):
        outbox.put(Block(*piece))
    np.testing.assert_array_equal(np.hstack([outbox.get(0) for _ in range(9)]), audio[:, :90])
    assert outbox.get(0) is None


def test_a_full_outbox_drops_its_oldest_and_counts_it():
    outbox = Outbox(10, 30)
    outbox.put(Block(*[np.arange(55, dtype="f4")] * 3))
    assert outbox.dropped_frames == 20
    assert outbox.get(0).out[0] == 20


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


@pytest.mark.parametrize(
    ("output", "source", "loops"),
    [
        ("speaker", "speaker.monitor", True),
        ("BlackHole 2ch", "BlackHole 2ch", True),
        ("CABLE Input (VB-Audio Virtual C", "CABLE Output (VB-Audio Virtual ", True),
        ("BlackHole 16ch", "BlackHole 2ch", False),
        ("cable", "speaker.monitor", False),
    ],
)
def test_the_two_ends_of_a_cable_are_recognised(output, source, loops):
    api = "MME" if "VB" in output else ""
    ends = (
        Device(0, name, kind, 2, 48000, api, False, 0)
        for name, kind in ((output, "output"), (source, "input"))
    )
    assert feeds(*ends) == loops

"""The tape and the timeline, beside one plain array that holds the same."""

import numpy as np
import pytest
import soxr
from hypothesis import given
from hypothesis import strategies as st

from echocancel.compiled.handle import Handle
from echocancel.pairing import queue, tape, timeline
from echocancel.pairing.tape import PIECE

from ..scenes import ratio_db, sine

FRAMES = st.integers(1, PIECE + 500)
KINDS = st.sampled_from(["mono", "stereo", "silence", "pause", "cut", "forget"])


def read(line, start, frames):
    out = np.full(2 * frames, np.nan, "f4")
    channels = timeline.read(line, start, frames, out)
    return np.broadcast_to(out[: channels * frames].reshape(frames, channels), (frames, 2))


@given(st.lists(st.tuples(KINDS, FRAMES), max_size=6))
def test_it_reads_as_a_plain_array_does(steps):
    rng, line, plain = (
        np.random.default_rng(0),
        timeline.create(tape.create(8 * PIECE)),
        np.zeros((0, 2)),
    )
    for kind, frames in steps:
        if kind == "cut":
            plain = plain[: max(len(plain) - frames, 0)]
            timeline.cut(line, len(plain), 0)
        elif kind == "forget":
            plain[:frames] = 0
            timeline.forget(line, frames)
        elif kind == "pause":
            plain = np.pad(plain, ((0, frames), (0, 0)))
            timeline.pause_until(line, len(plain))
        else:
            audio = rng.random((frames, 1 + (kind == "stereo")), "f4") * (kind != "silence")
            plain = np.vstack([plain, np.broadcast_to(audio, (frames, 2))])
            timeline.append(line, audio.reshape(-1), audio.shape[1])
    assert line.end[0] == len(plain)
    np.testing.assert_array_equal(read(line, -5, len(plain) + 9), np.pad(plain, ((5, 4), (0, 0))))
    half = len(plain) // 2
    assert timeline.is_silent(line, half, len(plain)) == (not plain[half:].any())


def test_silence_takes_no_memory_and_what_is_forgotten_is_used_again():
    line = timeline.create(tape.create(100 * PIECE))
    timeline.append(line, np.zeros(3 * PIECE, "f4"), 1)
    assert line.tape.slots_used[0] == 0
    for _ in range(6):
        timeline.append(line, np.ones(PIECE, "f4"), 1)
        timeline.forget(line, line.end[0] - PIECE)
    assert line.tape.slots_used[0] == 2


def test_a_full_tape_loses_its_oldest_frames():
    line, audio = timeline.create(tape.create(PIECE)), np.linspace(1, 2, 5 * PIECE, dtype="f4")
    timeline.append(line, audio, 1)
    out = read(line, 0, len(audio))[:, 0]
    assert not out[:PIECE].any()
    np.testing.assert_array_equal(out[-2 * PIECE :], audio[-2 * PIECE :])


def test_the_frames_spared_by_a_cut_last_until_others_replace_them():
    line = timeline.create(tape.create(PIECE))
    timeline.append(line, np.ones(8, "f4"), 1)
    timeline.cut(line, 2, 3)
    assert list(read(line, 0, 7)[:, 0]) == [1, 1, 1, 1, 1, 0, 0]
    timeline.append(line, np.full(1, 2, "f4"), 1)
    assert list(read(line, 0, 7)[:, 0]) == [1, 1, 2, 0, 0, 0, 0]


def test_unusable_samples_are_silence_and_more_channels_are_mixed():
    left = np.zeros(2, "f4")
    audio = np.array([0.3, 0.6, np.nan, 1e9, 0.3, 0], "f4")
    assert timeline.split(audio, 3, left, left) == 2
    np.testing.assert_allclose(left, [0.3, 0.1])


@pytest.mark.parametrize("rate", [8000, 22050, 44100, 192000])
def test_the_queue_resamples_as_soxr_does_however_the_pushes_are_cut(rate):
    made, tone = queue.create(16000, tape.create(16000)), sine(1000, rate)
    push = queue.push.on(Handle(made))
    for part in np.split(tone, [1, 300, 1111]):
        push(part, 1, rate, True)
    out, expected = made.tape.left[: made.tape.written[0]], soxr.resample(tone, rate, 16000, "VHQ")
    assert len(out) == len(expected)
    # The filter delays the tone by a little, and that is a change of its phase.
    phases = np.column_stack([expected, np.roll(expected, 4)])[500:-500]
    weights = np.linalg.lstsq(phases, out[500:-500], rcond=None)[0]
    assert np.hypot(*weights) == pytest.approx(1, abs=0.01)
    assert ratio_db(out[500:-500], out[500:-500] - phases @ weights) > 55

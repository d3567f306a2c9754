import copy
import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from echocancel import EchoCancelError, EchoCanceller, InputError, cancel
from echocancel.filters import create
from echocancel.options import MODES, SUBBAND_ALGORITHMS

from .scenes import RATE, heard, noise, ratio_db, speech

FAR = speech(seconds=6)
MIC = heard(FAR)


@pytest.mark.parametrize("mode", MODES)
@given(cuts=st.lists(st.integers(0, 9000), max_size=30), rate=st.sampled_from([16000, 22050]))
def test_output_does_not_depend_on_how_the_signal_is_cut(mode, cuts, rate):
    mic, far = MIC[:9000], np.column_stack([FAR[:9000], 0.3 * FAR[100:9100], FAR[:9000]])
    whole = EchoCanceller(rate, mode=mode, tail_ms=60).process(mic, far)
    canceller, cuts = EchoCanceller(rate, mode=mode, tail_ms=60), sorted([*cuts, 7, 8, 8])
    pieces = map(canceller.process, np.split(mic, cuts), np.split(far, cuts))
    np.testing.assert_array_equal(np.concatenate(list(pieces)), whole)


@pytest.mark.parametrize("rate", [8000, 11025, 16000, 22050, 44100, 48000, 96000, 192000])
def test_latency_is_true_and_the_whole_band_passes(rate):
    canceller, mic = EchoCanceller(rate), noise(rate, -20)
    out, latency = canceller.process(mic, np.zeros(rate)), canceller.latency_samples
    assert latency <= 0.02 * rate
    assert ratio_db(mic, out[latency:] - mic[:-latency]) > 27


@pytest.mark.parametrize("rate", [8000, 22050, 44100, 192000])
def test_cancels_at_any_rate(rate):
    far = speech(seconds=5, rate=rate)
    mic = heard(far, rate=rate)
    assert ratio_db(mic, cancel(mic, far, rate, mode="linear"), 3, rate=rate) > 24


def test_cancels_the_top_octave():
    far = noise(3 * 48000, -26, seed=2)
    mic = heard(far, rate=48000)
    signals = (mic, cancel(mic, far, 48000, mode="linear"))
    assert ratio_db(*(np.fft.rfft(s[-48000:])[10000:20000].view(float) for s in signals)) > 20


def test_every_algorithm_cancels_in_its_own_way():
    outs = [cancel(MIC, FAR, RATE, mode="linear", algorithm=name) for name in SUBBAND_ALGORITHMS]
    assert min(ratio_db(MIC, out, 4) for out in outs) > 18
    assert len({out.tobytes() for out in outs}) == len(outs)


@pytest.mark.parametrize("algorithm", ["vss-apl", "ap", "apl-i"])
@pytest.mark.parametrize("order", [1, 3, 32])
def test_any_order_cancels(algorithm, order):
    mic, far = MIC[: 3 * RATE], FAR[: 3 * RATE]
    out = cancel(mic, far, RATE, mode="linear", algorithm=algorithm, order=order)
    assert ratio_db(mic, out, 2) > 15


def test_textbook_mode_is_the_published_filter():
    options = {"tail_ms": 50, "order": 3, "parameters": {"step": 0.5}}
    canceller = EchoCanceller(RATE, mode="textbook", algorithm="ap", **options)
    expected = create("ap", 800, order=3, step=0.5).process(MIC, FAR)
    np.testing.assert_array_equal(canceller.process(MIC, FAR), expected)
    assert canceller.latency_samples == 0
    assert canceller.stats.delay_ms == pytest.approx(31, abs=0.5)


@pytest.mark.parametrize("mode", ["full", "textbook"])
@pytest.mark.parametrize("dtype", ["f4", "f8", "i2", "i4", ">i2"])
@pytest.mark.parametrize("channels", [(), (1,), (2,)])
def test_type_and_shape_follow_the_mic_and_inputs_stay(mode, dtype, channels):
    scale = np.iinfo(dtype).max if "i" in dtype else 1
    mic = (np.multiply.outer(MIC[:4000], np.ones(channels)) * scale).astype(dtype)
    far, before = FAR[:4000], mic.copy()
    out = cancel(mic, far, RATE, mode=mode, tail_ms=50)
    assert (out.dtype, out.shape) == (mic.dtype, mic.shape)
    np.testing.assert_array_equal(mic, before)
    expected = cancel(mic / (scale + ("i" in dtype)), far, RATE, mode=mode, tail_ms=50)
    assert ratio_db(mic / scale, out / scale - expected) > 40


@pytest.mark.parametrize("mode", ["full", "textbook"])
@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_the_memory_layout_of_a_block_does_not_matter(mode, dtype):
    layouts = [
        lambda block: block,
        lambda block: np.repeat(block, 2)[::2],
        lambda block: block[::-1].copy()[::-1],
        lambda block: np.frombuffer(block.tobytes(), dtype),
        lambda block: block.astype(block.dtype.newbyteorder()),
    ]
    mic, far = MIC[:10000].astype(dtype), FAR[:10000].astype(dtype)
    canceller, out = EchoCanceller(RATE, mode=mode, tail_ms=50), []
    for heard_block, played, layout in zip(
        np.split(mic, 10), np.split(far, 10), 2 * layouts, strict=True
    ):
        out += [canceller.process(layout(heard_block), layout(played))]
        out += [canceller.process(mic[:0], far[:0])]
    whole = EchoCanceller(RATE, mode=mode, tail_ms=50).process(mic, far)
    np.testing.assert_array_equal(np.concatenate(out), whole)
    with pytest.raises(InputError, match="Pad the shorter"):
        canceller.process(mic, far[1:])


def test_integers_saturate():
    square = np.where(np.arange(RATE) // 4000 % 2, 32767, -32768).astype(np.int16)
    out = cancel(square, np.zeros(RATE), RATE)
    assert (out[4010], out[8010]) == (32767, -32768)


def test_each_mic_channel_is_cancelled_alone():
    other = heard(FAR, 0.1, seed=2)
    out = cancel(np.column_stack([MIC, other]), FAR, RATE)
    np.testing.assert_array_equal(out[:, 1], cancel(other, FAR, RATE))


def test_bytes_give_what_their_samples_do():
    mic, far = ((32767 * audio[:RATE]).astype("<i2") for audio in (MIC, FAR))
    out = EchoCanceller(RATE).process(mic.tobytes(), bytearray(far.tobytes()))
    assert out == EchoCanceller(RATE).process(mic, far).tobytes()
    assert cancel(mic.tobytes(), far.tobytes(), RATE) == cancel(mic, far, RATE).tobytes()


def test_reset_starts_anew():
    canceller = EchoCanceller(RATE)
    first = canceller.process(MIC, FAR)
    canceller.reset()
    assert not canceller.stats.echo_detected
    np.testing.assert_array_equal(canceller.process(MIC, FAR), first)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("fault", [np.nan, np.inf, -1e300, 1e6])
@pytest.mark.parametrize("side", [0, 1])
def test_a_faulty_sample_reaches_neither_output_nor_state(mode, fault, side):
    signals = [MIC.copy(), FAR.copy()]
    signals[side][2 * RATE : 2 * RATE + 100] = fault
    out = cancel(*signals, RATE, mode=mode, tail_ms=200)
    assert np.abs(out).max() < 2
    assert (
        ratio_db(MIC, out, 4) > ratio_db(MIC, cancel(MIC, FAR, RATE, mode=mode, tail_ms=200), 4) - 6
    )


@pytest.mark.filterwarnings("ignore:Float samples")
@pytest.mark.parametrize("algorithm", SUBBAND_ALGORITHMS)
@given(exponents=st.lists(st.tuples(*[st.integers(-40, 2)] * 2), min_size=2, max_size=6))
def test_no_jump_in_level_breaks_it(algorithm, exponents):
    gains = np.repeat(10.0 ** np.array(exponents), 2400, axis=0)
    mic, far = (s[RATE:][: len(gains)] * g for s, g in zip((MIC, FAR), gains.T, strict=True))
    canceller = EchoCanceller(RATE, algorithm=algorithm)
    assert np.isfinite(canceller.process(mic, far)).all()
    out = canceller.process(MIC[:RATE] + speech("near", 1), FAR[:RATE])
    assert np.isfinite(out).all()
    assert out.any()
    assert np.isfinite(canceller.stats.erle_db)


def test_floats_on_an_integer_scale_draw_a_warning():
    with pytest.warns(RuntimeWarning, match="divide 16-bit values"):
        cancel(MIC * 32768, FAR * 32768, RATE)


@pytest.mark.parametrize(
    ("mic", "reference", "remedy"),
    [
        (np.zeros(10), np.zeros(11), "Pad the shorter"),
        (np.zeros((2, 160)), np.zeros((2, 160)), r"mic\.T"),
        (np.zeros((2, 40)), np.zeros(40), "transposed"),
        (np.zeros((4, 2, 2)), np.zeros(4), "frames, channels"),
        (np.zeros(4, np.uint8), np.zeros(4), "int16"),
        (b"\0\0\0", np.zeros(1), "16-bit"),
    ],
)
def test_bad_arrays_name_the_remedy(mic, reference, remedy):
    with pytest.raises(InputError, match=remedy):
        EchoCanceller(RATE).process(mic, reference)


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ({"mode": "fast"}, "full, linear, textbook"),
        ({"algorithm": "nmls"}, "Did you mean 'nlms'"),
        ({"algorithm": "lms"}, "textbook mode only"),
        ({"tail": 3}, "Did you mean 'tail_ms'"),
        ({"tail_ms": float("nan")}, "from 1 to 2000"),
        ({"order": 2.5}, "whole number"),
        ({"samplerate": 10**9}, "192000"),
        ({"parameters": {"step": 1}}, "textbook"),
        ({"denoise": True, "mode": "linear"}, "Choose full mode"),
    ],
)
def test_bad_options_name_the_remedy(options, remedy):
    with pytest.raises(InputError, match=remedy):
        EchoCanceller(**{"samplerate": RATE, **options})


@pytest.mark.parametrize(("first", "second"), [((8,), (8, 2)), ((8, 2), (8,))])
def test_a_change_of_channels_is_refused(first, second):
    canceller, reference = EchoCanceller(RATE), np.zeros(8, np.float32)
    canceller.process(np.zeros(first, np.float32), reference)
    with pytest.raises(InputError, match="reset"):
        canceller.process(np.zeros(second, np.float32), reference)


def test_a_copy_cannot_share_its_memory():
    with pytest.raises(TypeError, match="Make a new one"):
        copy.deepcopy(EchoCanceller(RATE))


def test_a_second_thread_is_refused_and_spoils_nothing():
    entered, go_on, out = threading.Event(), threading.Event(), []

    class SlowBlock:
        def __array__(self, *_, **__):
            entered.set()
            go_on.wait()
            return MIC

    canceller = EchoCanceller(RATE)
    first = threading.Thread(target=lambda: out.append(canceller.process(SlowBlock(), FAR)))
    first.start()
    entered.wait()
    try:
        for intrude in (lambda: canceller.process(MIC, FAR), canceller.reset):
            with pytest.raises(EchoCancelError, match="Another thread"):
                intrude()
    finally:
        go_on.set()
        first.join()
    np.testing.assert_array_equal(out[0], EchoCanceller(RATE).process(MIC, FAR))
    canceller.reset()


def test_textbook_mode_can_be_copied():
    canceller = EchoCanceller(RATE, mode="textbook", tail_ms=50)
    canceller.process(MIC[:RATE], FAR[:RATE])
    twin = copy.deepcopy(canceller)
    np.testing.assert_array_equal(twin.process(MIC, FAR), canceller.process(MIC, FAR))

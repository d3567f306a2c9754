import numpy as np
import pytest
import soundfile
import soxr

from echocancel import cancel
from echocancel.files.process import process
from echocancel.files.reader import Recording

from ..scenes import RATE, echo_of, heard, later, noise, ratio_db, speech

FAR = speech(seconds=16)
MIC = heard(FAR)


@pytest.fixture
def clean(tmp_path):
    def clean(mic, reference, options=None, rates=(RATE, RATE), **more):
        paths = [tmp_path / name for name in ("mic.wav", "reference.wav", "out.wav")]
        for path, audio, rate in zip(paths, (mic, reference), rates, strict=False):
            soundfile.write(path, audio, rate, "DOUBLE")
        result = process(Recording(paths[0]), Recording(paths[1]), paths[2], options or {}, **more)
        return soundfile.read(paths[2])[0], result

    return clean


@pytest.mark.parametrize("frames", [1, 300, 16384, 16500, 50_000])
def test_streaming_gives_exactly_what_the_library_does(clean, frames):
    mic = np.column_stack([MIC, -MIC])[RATE:][:frames]
    out, _ = clean(mic, FAR[RATE:], streaming=True)
    np.testing.assert_array_equal(out, cancel(mic, FAR[RATE:][:frames], RATE))


def test_looking_ahead_cleans_the_opening(clean):
    out, result = clean(MIC, FAR, {"mode": "linear"})
    assert ratio_db(MIC, out, 0, 1) > ratio_db(MIC, cancel(MIC, FAR, RATE, mode="linear"), 0, 1) + 8
    assert result.erle_db == pytest.approx(ratio_db(MIC, out))
    assert (result.warnings, result.notices) == ([], [])


def test_the_reference_may_differ_in_rate_channels_and_length(clean):
    stereo = soxr.resample(np.column_stack([FAR, FAR])[: 10 * RATE], RATE, 44100)
    out, _ = clean(MIC, stereo, rates=(RATE, 44100))
    assert out.shape == MIC.shape
    assert ratio_db(MIC, out, 0, 10) > 35


@pytest.mark.parametrize(
    ("mic_start", "reference_start"), [(30, 0), (0, 30), (0, 0.036), (130, 112.5)]
)
def test_the_offset_is_found(clean, mic_start, reference_start):
    mic = np.pad(echo_of(FAR), (int(mic_start * RATE), 0))
    out, result = clean(mic + noise(len(mic)), np.pad(FAR, (int(reference_start * RATE), 0)))
    assert result.offset_seconds == pytest.approx(mic_start - reference_start + 0.031, abs=0.008)
    assert result.delay_ms == pytest.approx(1000 * (mic_start - reference_start) + 31, abs=3)
    assert ratio_db(mic, out) > 35
    assert not result.warnings


def test_an_offset_can_be_given(clean):
    mic = heard(np.pad(FAR, (40 * RATE, 0)))
    assert ratio_db(mic, clean(mic, FAR, offset_seconds=40)[0]) > 30


def test_a_repeated_prompt_does_not_mislead(clean):
    far = np.tile(FAR[: 3 * RATE], 5)
    assert clean(heard(far), far)[1].offset_seconds == pytest.approx(0.031, abs=0.008)


def test_double_talk_is_a_good_run(clean):
    assert not clean(MIC + later(speech("near", 16), 2), FAR)[1].warnings


@pytest.mark.parametrize(
    ("mic", "reference", "more", "cause"),
    [
        (FAR, MIC, {}, "swapped"),
        (MIC, MIC / 2, {}, "identical"),
        (MIC, 0 * FAR, {}, "reference is silent"),
        (0 * MIC, FAR, {}, "mic is silent"),
        (MIC, speech("near", 16), {}, "unrelated"),
        (np.clip(30 * MIC, -1, 1), FAR, {}, "clips"),
        (heard(FAR, 3), FAR, {"streaming": True}, "out of range"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_likely_cause_is_named(clean, mic, reference, more, cause):
    (warning,) = clean(mic, reference, **more)[1].warnings
    assert cause in warning

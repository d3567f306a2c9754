import re

import numpy as np
import pytest
import soundfile
import soxr
from scipy.signal import correlate

from echocancel import cancel
from echocancel.cleaning.process import process
from echocancel.files.reading.reader import Recording

from ..scenes import RATE, echo_of, heard, later, noise, ratio_db, speech, unrepeated, without

FAR = speech(seconds=16)
MIC = heard(FAR)


def numbers(text):
    return [float(number) for number in re.findall(r"\d+\.\d+", text)]


@pytest.fixture
def clean(tmp_path):
    def clean(mic, reference, options=None, rates=(RATE, RATE), **more):
        paths = [tmp_path / name for name in ("mic.wav", "reference.wav", "out.wav")]
        for path, audio, rate in zip(paths, (mic, reference), rates, strict=False):
            soundfile.write(path, audio, rate, "DOUBLE")
        result = process(
            Recording(paths[0]), [Recording(paths[1])], paths[2], options or {}, **more
        )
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


@pytest.mark.parametrize("seconds", [0.02, 0.2, 2, 30])
@pytest.mark.parametrize("loser", ["mic", "reference"])
def test_a_dropout_is_followed_and_told(clean, loser, seconds):
    far = unrepeated(60)
    mic, reference, resumes = without(heard(far), 15, seconds), far, 15
    if loser == "reference":
        mic, reference, resumes = heard(far), without(far, 15, seconds), 15 + seconds
    out, result = clean(mic, reference)
    if loser == "mic":  # What a reference has lost rings on, and nothing can predict that.
        assert ratio_db(mic, out, resumes + 0.03, resumes + 0.3) > 30
    assert ratio_db(mic, out, resumes + 0.3, resumes + 1) > 35
    assert ratio_db(mic, out, resumes + 1, resumes + 3) > 35
    (notice,) = result.notices
    at, by = numbers(notice)
    assert at == pytest.approx(15, abs=0.2)
    assert by == pytest.approx(seconds, abs=0.001)
    assert ("later" in notice) == (loser == "reference")
    if loser == "mic" or seconds < 0.1 or ratio_db(mic, out, 15, resumes) > 10:
        assert not result.warnings
    else:  # The echo of what the reference lost stays.
        (warning,) = result.warnings
        assert numbers(warning) == pytest.approx([15, resumes], abs=0.5)


def test_many_dropouts_are_followed(clean):
    far = unrepeated(80)
    mic = heard(far)
    for start in range(70, 0, -10):
        mic = without(mic, start, 0.7)
    out, result = clean(mic, far, {"mode": "linear"})
    assert len(result.notices) == 7
    assert ratio_db(mic, out, 67, 75) > 25


def test_drift_is_followed_beyond_the_headroom(clean):
    far = speech(seconds=400)
    mic = soxr.resample(heard(far), RATE, RATE * (1 - 400e-6), "VHQ")
    out, result = clean(mic, far, {"mode": "linear"})
    assert ratio_db(mic, out, 380) > 22
    assert (result.warnings, result.notices) == ([], [])


@pytest.mark.parametrize(("start", "end", "bare"), [(0, 20, [20, 30]), (10, 30, [0, 10])])
def test_a_stretch_with_no_reference_is_named(clean, start, end, bare):
    far = unrepeated(30)
    (warning,) = clean(heard(far), far[start * RATE : end * RATE])[1].warnings
    assert numbers(warning) == pytest.approx(bare, abs=0.3)


def test_a_stretch_in_which_echo_stays_is_named(clean):
    reference = unrepeated(70)
    mic = heard(reference)
    reference[25 * RATE : 50 * RATE] = speech("near", 25)
    (warning,) = clean(mic, reference)[1].warnings
    assert numbers(warning) == pytest.approx([25, 50], abs=3)


def test_a_talker_who_never_pauses_draws_no_warning(clean):
    voices = speech("near") + np.roll(speech("near"), 3 * RATE // 2)
    assert not clean(heard(speech()) / 3 + noise(len(voices), -42) + voices, speech())[1].warnings


def test_two_loudspeakers_are_two_paths(clean):
    left, right = unrepeated(20), speech("near", 20)
    mic = heard(left) + echo_of(right, 0.031, seed=5)
    assert ratio_db(mic, clean(mic, np.column_stack([left, right]), {"mode": "linear"})[0], 10) > 22


@pytest.mark.parametrize("start", [0, 5])
def test_a_mix_holds_the_voice_and_the_reference_in_step(clean, start):
    near = later(speech("near", 21), 12)
    mic = np.pad(MIC, (start * RATE, 5 * RATE))[: len(near)] + near
    out, _ = clean(mic, FAR, mix=True)
    lag = correlate(out, FAR, "full").argmax() - len(FAR) + 1
    assert lag / RATE == pytest.approx(start, abs=0.04)
    rest = out - np.pad(FAR, (lag, 6 * RATE))[: len(out)]
    assert ratio_db(near, rest[: len(near)] - near) > 10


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


def conversation(reply_seconds, pause_seconds=1.7):
    """What was played, its replies end to end, and the frames of each reply."""
    joined = unrepeated(40)[RATE // 2 :][: round(sum(reply_seconds) * RATE)]
    played, spans = [np.zeros(RATE)], []
    for n, reply in enumerate(np.split(joined, (RATE * np.cumsum(reply_seconds)[:-1]).astype(int))):
        spans.append(slice(start := sum(map(len, played)), start + len(reply)))
        played += [reply, np.zeros(round(pause_seconds * RATE) + 137 * n)]
    return np.concatenate(played), joined, spans


@pytest.mark.parametrize(
    ("reply_seconds", "pause_seconds"),
    [([3, 4, 2.5, 5, 3], 1.7), ([4, 0.7, 3, 0.6, 4, 0.7, 3], 0.5), ([3, 3, 3, 3], 40)],
    ids=["replies", "single words", "long pauses"],
)
def test_pauses_that_the_reference_lacks_are_put_back(clean, reply_seconds, pause_seconds):
    played, joined, spans = conversation(reply_seconds, pause_seconds)
    mic = heard(played)
    out, result = clean(mic, joined)
    assert min(ratio_db(mic[span], out[span]) for span in spans) > 30
    assert f"lacks {len(spans) - 1} pauses" in result.notices[0]
    assert (len(result.notices), result.warnings) == (1, [])


def test_a_mix_has_each_reply_where_it_was_heard(clean):
    played, joined, _ = conversation([3, 4, 2.5, 5])
    out, _ = clean(heard(played), joined, mix=True)
    lag = correlate(out, played).argmax() - len(played) + 1
    assert lag / RATE == pytest.approx(0.031, abs=0.003)
    assert ratio_db(played, out[: len(played)] - later(played, lag / RATE)) > 15


@pytest.mark.parametrize(("real", "until"), [(24000, 40), (48000, 40), (22050, 28)])
def test_a_rate_that_changes_midway_is_followed_and_told(clean, real, until):
    far = unrepeated(40)
    before, during, after = np.split(far, [14 * RATE, until * RATE])
    mic = heard(far)
    out, result = clean(mic, np.concatenate([before, soxr.resample(during, RATE, real), after]))
    assert min(ratio_db(mic, out, start, start + 2) for start in (11, 15, 25, 29, 37)) > 30
    assert f"only at {real} Hz" in result.notices[0]
    assert numbers(result.notices[0]) == pytest.approx([14], abs=0.3)
    assert not result.warnings


def test_echo_that_the_canceller_misses_is_named_from_where_it_starts(clean):
    far = unrepeated(30)
    mic = heard(far)
    # No filter of 250 ms reaches from the one loudspeaker's echo to the other's.
    mic[14 * RATE : 16 * RATE] += echo_of(far, 0.7, seed=4)[14 * RATE : 16 * RATE]
    out, result = clean(mic, far, {"mode": "linear"})
    assert ratio_db(mic, out, 14, 16) < 6
    assert numbers(result.warnings[0])[0] == pytest.approx(14, abs=0.5)

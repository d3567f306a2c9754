"""What is said while a run goes wrong, and the self-test's verdict."""

import numpy as np
import pytest

from echocancel import EchoCanceller, measure
from echocancel.cli.self_test import judge
from echocancel.live import advisor
from echocancel.live.flow.levels import Levels, Meter
from echocancel.live.remedies import only_zeros
from echocancel.stats import Stats

from ..scenes import RATE, heard, noise, speech

FAR = speech(seconds=16)
VOICE = np.pad(speech("near", 6), (10 * RATE, 0))
SILENCE = np.zeros(len(FAR))


def said(mic, reference, caplog, stats=None):
    canceller, levels = EchoCanceller(RATE), Levels()
    adviser = advisor.Advisor(expects_a_reference=True)
    for pair in zip(np.split(mic, 64), np.split(reference, 64), strict=True):
        canceller.process(*pair)
        levels = levels.after(pair[0], RATE)
        adviser.look(levels, stats or canceller.stats)
    return caplog.messages


@pytest.mark.parametrize(
    ("mic", "reference", "expected"),
    [
        pytest.param(heard(FAR) + VOICE, FAR, [], id="a call"),
        pytest.param(FAR[::-1] + noise(len(FAR)), FAR, [], id="a headset"),
        pytest.param(noise(len(FAR)), SILENCE, [], id="an empty room"),
        pytest.param(heard(FAR), SILENCE, [advisor.SILENT_REFERENCE], id="no reference"),
        pytest.param(SILENCE, FAR, [only_zeros()], id="muted"),
        pytest.param(heard(FAR) * (VOICE.cumsum() == 0), FAR, [only_zeros()], id="muted later"),
    ],
)
def test_each_cause_is_named_once_and_nothing_else(caplog, mic, reference, expected):
    assert said(mic, reference, caplog) == expected


@pytest.mark.parametrize(("talking", "expected"), [(False, [advisor.ECHO_STAYS]), (True, [])])
def test_echo_that_stays_is_named_unless_a_voice_explains_it(caplog, talking, expected):
    stats = Stats(erle_db=3, echo_detected=True, near_active=talking)
    assert said(heard(FAR), FAR, caplog, stats) == expected


@pytest.mark.parametrize(
    ("mic", "out", "expected", "remedy"),
    [
        (heard(FAR) + VOICE, VOICE + noise(len(FAR)), (True, True, True), ""),
        (heard(FAR) + VOICE, heard(FAR) + VOICE, (True, False, True), "voice processing"),
        (heard(FAR) + VOICE, (heard(FAR) + VOICE) / 30, (True, True, False), "sit closer"),
        (heard(FAR), noise(len(FAR)), (True, True, None), "talk when it asks"),
        (VOICE + noise(len(FAR)), VOICE, (False, None, True), "Turn the loudspeaker up"),
    ],
)
def test_the_verdict_says_what_went_wrong_and_what_to_change(mic, out, expected, remedy):
    verdict = judge(measure(mic, out, FAR, RATE), echo_detected=False)
    assert (verdict.loudspeaker_heard, verdict.echo_removed, verdict.voice_kept) == expected
    assert remedy in " ".join(verdict.advice)
    assert len(verdict.advice) == bool(remedy)


def test_the_meter_counts_each_block_once_however_they_are_batched():
    meter = Meter(RATE)
    loud, silent = np.full(RATE // 100, 0.1, np.float32), np.zeros(RATE // 100, np.float32)
    for block in [loud] * 70 + [silent] * 30:
        meter.add(block)
    assert meter.levels == pytest.approx(Levels(seconds=1.0, loud_seconds=0.7, sound_at=0.7))


def test_dropped_audio_is_named_until_it_lies_minutes_back():
    adviser = advisor.Advisor(expects_a_reference=False)

    def warns(seconds, lost_seconds):
        adviser.look(Levels(seconds=seconds, sound_at=seconds), Stats(), lost_seconds)
        return advisor.DROPS in adviser.present

    assert [warns(1, 0.02), warns(2, 1.0), warns(20, 1.0), warns(120, 1.0)] == [0, 1, 1, 0]

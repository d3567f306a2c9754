"""Outputs whose truth is known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import butter, sosfilt

from echocancel import InputError, measure
from echocancel.aligning import matching
from echocancel.aligning.search import Search
from echocancel.aligning.sketch import Sketch
from echocancel.files.reading.reader import Recording
from echocancel.measuring import spectra
from echocancel.measuring.running import erle_between

from ..scenes import RATE, echo_of, later, noise, speech
from .call import ECHO, FAR, MIC, NEAR, NOISE, PLAYS, TIME, with_less_echo

OUTPUTS = {  # Each with its ERLE, its loss in double talk, and its loss with the near end alone.
    "untouched": (MIC, 0, 0, 0),
    "30 dB less echo": (with_less_echo(30), 30, 0, 0),
    "turned down": (MIC / 10, 20, 20, 20),
    "half duplex": (
        MIC / np.where(np.convolve(PLAYS, np.ones(4000))[: len(MIC)], 10, 1),
        20,
        20,
        0,
    ),
}


@pytest.mark.parametrize("near", [None, NEAR], ids=["model", "true voice"])
@pytest.mark.parametrize("name", OUTPUTS)
def test_erle_and_the_voices_loss_are_told_apart(name, near):
    out, *expected = OUTPUTS[name]
    result = measure(MIC, out, FAR, RATE, near=near)
    figures = result.far_end_erle_db, result.double_talk_loss_db, result.near_end_loss_db
    assert figures == pytest.approx(expected, abs=0.7)
    assert 6 < result.far_end_seconds < 9
    assert (result.output_delay_ms, result.warnings) == (0, [])


def test_a_voice_that_comes_back_in_the_reference_is_not_measured_as_echo():
    reference = FAR + 0.5 * later(MIC, 0.012)  # A recorder has mixed the mic in.
    result = measure(MIC, with_less_echo(30), reference, RATE)
    assert result.far_end_erle_db == pytest.approx(30, abs=1)
    assert "was mixed into" in result.notices[0]


def test_a_swapped_mic_and_reference_give_no_figures():
    result = measure(FAR, FAR / 10, echo_of(FAR, 0.06) + NOISE, RATE)
    assert (result.far_end_erle_db, result.near_end_loss_db) == (None, None)
    assert "swapped" in result.warnings[0]
    assert result.reasons["far_end_erle_db"] == result.warnings[0]


def test_levels_and_the_echo_return_loss():
    result = measure(MIC, with_less_echo(30), FAR, RATE)
    high = sosfilt(butter(8, 200, "high", fs=RATE, output="sos"), [FAR, ECHO])[:, : 8 * RATE]
    played, echo = 10 * np.log10(np.mean(high**2, axis=1))
    assert result.echo_dbfs == pytest.approx(echo, abs=1)
    assert result.residual_dbfs == pytest.approx(echo - 30, abs=1)
    assert result.echo_return_loss_db == pytest.approx(played - echo, abs=0.5)
    assert result.noise_dbfs == pytest.approx(-85, abs=1.5)


def test_the_worst_seconds_and_the_time_to_converge():
    leaks = (TIME < 1.5) * 0.3 + ((TIME > 5) & (TIME < 6)) * 0.7
    cut = np.where((TIME > 17) & (TIME < 18), 0.1, 1)
    result = measure(MIC, ECHO * (0.01 + leaks) + cut * NEAR + NOISE, FAR, RATE)
    assert result.converge_seconds == pytest.approx(5.6, abs=0.4)  # Only then does it stay.
    assert (result.worst_erle_db, result.worst_erle_at_seconds) == pytest.approx((3, 5), abs=0.4)
    assert result.worst_loss_db > 15
    assert result.worst_loss_at_seconds == pytest.approx(17, abs=0.3)


@pytest.mark.parametrize("seconds", [0.008, 0.3, 5])
def test_a_late_output_and_an_early_reference_are_put_in_step(seconds):
    out = np.pad(with_less_echo(30), (round(seconds * RATE), 0))
    result = measure(MIC, out, np.pad(FAR, (7 * RATE, 0)), RATE)
    assert result.output_delay_ms == pytest.approx(1000 * seconds, abs=0.3)
    assert result.far_end_erle_db == pytest.approx(30, abs=0.5)
    assert result.double_talk_loss_db < 0.7


@pytest.mark.parametrize(
    ("out", "word"), [(0 * MIC, "silent"), (noise(len(MIC), -70, seed=9), "nothing of the mic")]
)
def test_an_output_that_is_not_of_the_mic_gets_a_warning_and_no_erle(out, word):
    result = measure(MIC, out, FAR, RATE)
    assert result.far_end_erle_db is None
    assert word in result.reasons["far_end_erle_db"]
    assert word in result.warnings[0]


def test_comfort_noise_in_place_of_echo_alone_is_a_good_output():
    result = measure(ECHO + NOISE, noise(len(MIC), -85, seed=9), FAR, RATE)
    assert result.far_end_erle_db > 45
    assert not result.warnings
    assert result.double_talk_loss_db is None
    assert "only 0.0 s" in result.reasons["double_talk_loss_db"]


def test_a_headset_has_no_erle_but_its_voice_is_measured():
    result = measure(NEAR + NOISE, (NEAR + NOISE) / 2, FAR, RATE)
    assert result.far_end_erle_db is None
    assert "No echo" in result.reasons["far_end_erle_db"]
    assert result.double_talk_loss_db == pytest.approx(6, abs=0.1)


def test_an_output_that_stops_early_is_named():
    result = measure(MIC, with_less_echo(30)[: 12 * RATE], FAR, RATE)
    assert "from 0.0 to 12.0 s" in result.warnings[0]
    assert result.near_end_loss_db is None


@pytest.mark.parametrize("frames", [1, 700, 9000])
def test_every_figure_of_a_short_call_is_null_with_a_reason(frames):
    result = measure(MIC[RATE:][:frames], MIC[RATE:][:frames], FAR[RATE:][:frames], RATE)
    assert result.far_end_erle_db is None
    assert all(key in result.reasons for key, value in vars(result).items() if value is None)


@pytest.mark.parametrize(
    ("arguments", "keywords", "remedy"),
    [
        ((MIC, MIC), {"samplerate": RATE}, "pass the reference"),
        ((MIC, MIC, FAR), {}, "Pass samplerate"),
        ((MIC, MIC, FAR, RATE), {"near": later(NEAR, 0.05)}, "not the voice as it lies"),
    ],
)
def test_mistakes_name_the_remedy(arguments, keywords, remedy):
    with pytest.raises(InputError, match=remedy):
        measure(*arguments, **keywords)


@given(st.sampled_from([8000, 11025, 44100]), st.lists(st.integers(0, 16000), max_size=6))
def test_the_bands_add_up_to_the_power_however_the_signal_is_cut(rate, cuts):
    tone = np.sin(2 * np.pi * 1000 * np.arange(16000) / rate)
    analyser = spectra.Analyser(rate)
    bands = np.concatenate([analyser.add(piece) for piece in np.split(tone, sorted(cuts))])
    assert spectra.row_powers(bands)[1:] == pytest.approx(0.5, abs=0.005)


def test_cutting_rumble_is_no_echo_cancellation():
    voice = speech()
    rumble = 0.3 * np.sin(2 * np.pi * 40 * TIME[: len(voice)])
    assert erle_between(voice + rumble, voice, RATE) == pytest.approx(0, abs=0.1)


def test_an_outputs_delay_is_found_from_a_voice_that_comes_after_minutes_of_quiet(monkeypatch):
    lengths = []
    search = matching.best
    monkeypatch.setattr(matching, "best", lambda a, b: lengths.append(len(b)) or search(a, b))
    hiss = np.random.default_rng(0).normal(0, 1e-4, (2, 400 * RATE))
    mic = Recording.of(np.concatenate([hiss[0], MIC]), RATE, "mic")
    out = Recording.of(np.concatenate([hiss[1], later(NEAR, 0.25)]), RATE, "out")
    assert Search(Sketch(out), Sketch(mic), lambda: None).steady_offset() == pytest.approx(
        0.25, abs=0.001
    )
    assert sum(length > 200_000 for length in lengths) < 100  # The hiss alone has 200 stretches.

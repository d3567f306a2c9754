"""Outputs whose truth is known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import butter, istft, sosfilt, sosfiltfilt, stft

from echocancel import InputError, cancel, measure
from echocancel.aligning import matching
from echocancel.aligning.search import Search
from echocancel.aligning.sketch import Sketch
from echocancel.files.reading.reader import Recording
from echocancel.measuring import spectra
from echocancel.measuring.running import erle_between
from tools.benchmarks import ranking
from tools.survey import outputs
from tools.survey.material import Material

from ..scenes import RATE, echo_of, heard, later, noise, speech, unrepeated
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


TALKS = (TIME >= 10) & (TIME < 19.5)


@pytest.mark.parametrize("near", [None, NEAR], ids=["model", "true voice"])
@pytest.mark.parametrize(("removed_db", "warns"), [(0, True), (8, True), (18, False)])
def test_the_echo_that_stays_while_both_talk_is_measured(removed_db, warns, near):
    out = np.where(TALKS, with_less_echo(removed_db), with_less_echo(40))
    result = measure(MIC, out, FAR, RATE, near=near)
    assert result.double_talk_erle_db == pytest.approx(removed_db, abs=1.5)
    assert ["While both talk" in text for text in result.warnings] == [True] * warns


def test_the_erle_of_double_talk_stops_at_its_limit_and_at_the_far_ends():
    perfect = measure(MIC, NEAR + NOISE, FAR, RATE)
    assert 20 < perfect.double_talk_erle_db == perfect.double_talk_erle_limit_db <= 25
    easy_bands_only = np.where(TALKS, with_less_echo(40), with_less_echo(12))
    assert measure(MIC, easy_bands_only, FAR, RATE).double_talk_erle_db == pytest.approx(12, abs=1)


@pytest.mark.parametrize("end", [21, 14.5], ids=["a voice alone", "only double talk"])
def test_a_gain_after_the_canceller_is_named_and_allowed_for(end):
    frames = round(end * RATE)
    softer = np.where(PLAYS, 0.316 if end == 21 else 1, 1)
    out = 4 * (ECHO / 31.6 + softer * NEAR + NOISE)
    result = measure(MIC[:frames], out[:frames], FAR[:frames], RATE)
    assert result.output_gain_db == pytest.approx(12, abs=0.7)
    assert result.far_end_erle_db == pytest.approx(30, abs=0.7)
    assert result.double_talk_loss_db == pytest.approx(10 * (end == 21), abs=1)
    assert any("gain of 1" in notice for notice in result.notices)


def test_a_gain_that_keeps_changing_draws_a_warning():
    wobble = 10 ** (0.4 * np.sin(2 * TIME))
    (warning,) = measure(MIC, wobble * with_less_echo(30), FAR, RATE).warnings
    assert "keeps changing" in warning


def test_an_output_that_is_cut_off_shows_in_its_worst_octave():
    out = sosfiltfilt(butter(8, 1000, fs=RATE, output="sos"), with_less_echo(30))
    result = measure(MIC, out, FAR, RATE)
    assert result.near_end_loss_db < 3
    assert result.worst_octave_loss_db > 40
    assert result.worst_octave_hz > 2000
    assert "filtered" in result.warnings[-1]


def test_a_good_first_moment_is_no_convergence_and_the_settled_erle_leaves_the_start_out():
    out = np.where((TIME > 0.9) & (TIME < 2.2), with_less_echo(5), with_less_echo(40))
    result = measure(MIC, out, FAR, RATE)
    assert result.converge_seconds == pytest.approx(2, abs=0.4)
    assert result.far_end_erle_db < 15
    assert result.settled_erle_db == pytest.approx(40, abs=0.7)


def test_converging_late_does_not_improve_the_settled_erle():
    out = np.where(TIME < 6.5, with_less_echo(8), with_less_echo(50))
    assert measure(MIC, out, FAR, RATE).settled_erle_db < 13


def test_echo_that_our_own_canceller_misses_still_counts_and_is_named():
    far = unrepeated(20)
    mic = heard(far)
    # No filter of 250 ms reaches from the one loudspeaker's echo to the other's.
    mic[10 * RATE : 12 * RATE] += echo_of(far, 0.7, seed=4)[10 * RATE : 12 * RATE]
    out = cancel(mic, far, RATE, mode="linear")
    result = measure(mic, out, far, RATE)
    assert result.far_end_erle_db == pytest.approx(erle_between(mic, out, RATE), abs=1.5)
    assert "in doubt from 9." in result.warnings[0] or "in doubt from 10." in result.warnings[0]


def test_a_voice_that_is_never_heard_alone_puts_the_erle_in_doubt():
    far = speech(seconds=14)
    near = np.roll(speech("near", 14), 6 * RATE) * (np.abs(TIME[: len(far)] - 7) < 1)
    result = measure(heard(far) + near, heard(far) / 100 + near, far, RATE)
    assert result.far_end_erle_db == pytest.approx(40, abs=1)
    assert "If nobody spoke" in result.notices[0]


def test_a_sound_that_only_ever_follows_the_reference_counts_as_echo():
    far = unrepeated(20)
    mic = heard(far)
    # The spectrum stays, but not the waveform, as when a device has coded or gated the echo.
    bands = stft(mic, nperseg=512)[2]
    phases = np.exp(2j * np.pi * np.random.default_rng(0).random(bands.shape))
    burst = slice(10 * RATE, 12 * RATE)
    mic[burst] = 4 * istft(bands * phases)[1][burst]
    out = cancel(mic, far, RATE)
    result = measure(mic, out, far, RATE)
    assert result.far_end_erle_db == pytest.approx(erle_between(mic, out, RATE), abs=2)
    assert "counts as echo" in result.notices[0]


def test_random_bad_outputs_are_ranked_rightly():
    comparisons = [each for n in range(10) for each in ranking.compare(Material(), 0, n)]
    figures = ranking.summary(comparisons)
    assert figures["Pairs"] > 200
    assert figures["Ranked wrongly, %"] < 2
    assert figures["With no figure, %"] < 10
    assert {kind for each in comparisons for kind in each.kinds} == set(outputs.KINDS)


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
    ("out", "word"),
    [
        (0 * MIC, "silent"),
        (0 * MIC + 0.3, "constant"),
        (noise(len(MIC), -70, seed=9), "nothing of the mic"),
    ],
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

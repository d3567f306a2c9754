import numpy as np
import pytest
import soxr
from hypothesis import given, settings
from hypothesis import strategies as st

from echocancel.aligning import matching
from echocancel.aligning.matching import MARGIN
from echocancel.aligning.relation import Kind, relation
from echocancel.aligning.sketch import Sketch
from echocancel.files.reading.reader import Recording

from ..hosts import across_the_table, mics, voices
from ..scenes import RATE, echo_of, heard, later, noise, ratio_db, speech, unrepeated, without

HOST, GUEST = voices(2)
MIC = HOST + 0.5 * echo_of(GUEST, 0.04) + noise(len(HOST))
FAR = unrepeated(30)


def sketch(audio):
    return Sketch(Recording.of(audio, RATE, "a recording"))


def related(first, second):
    return relation(sketch(first), sketch(second))


@pytest.mark.parametrize(
    ("first", "second", "kind"),
    [
        (MIC, MIC / 3, Kind.IDENTICAL),
        (MIC, MIC + GUEST, Kind.MIX),
        (HOST + 0.5 * later(GUEST, 0.01) + noise(len(HOST)), GUEST, Kind.COPY),
        (MIC, GUEST, Kind.ECHO),
        (GUEST, MIC, Kind.SWAPPED),
        (GUEST, later(GUEST, 0.01) + HOST, Kind.MIX),
        (*mics(), Kind.ONE_ROOM),
        (HOST + later(GUEST, 0.003) / 4, GUEST + later(HOST, 0.003) / 4, Kind.ONE_ROOM),
        (speech("near"), speech("far"), Kind.UNRELATED),
        (MIC, 0 * MIC, Kind.UNRELATED),
    ],
    ids=lambda value: value.name if isinstance(value, Kind) else "",
)
def test_each_kind_is_told_from_the_others(first, second, kind):
    assert related(first, second).kind == kind


def test_bleed_that_is_all_reverberation_is_found():
    times = np.arange(RATE // 2) / RATE
    ringing = noise(len(times), -45) * 10 ** (-6 * times)
    first, second = (
        own + np.convolve(other, ringing)[: len(own)] + noise(len(own), seed=seed)
        for own, other, seed in ((HOST, GUEST, 2), (GUEST, HOST, 3))
    )
    assert related(first, second).kind == Kind.ONE_ROOM


def test_a_farther_mic_is_no_copy():
    second = across_the_table(MIC, -6, 1) + noise(len(MIC), seed=2)
    assert related(MIC, second).kind == Kind.SWAPPED


@settings(max_examples=12, deadline=None)
@given(
    offset=st.integers(-5 * RATE, 5 * RATE),
    ppm=st.sampled_from([0, -150, 40]),
    lost=st.integers(80, 3 * RATE),
    mic_loses=st.booleans(),
)
def test_one_echo_path_explains_the_mic_on_both_sides_of_any_jump(offset, ppm, lost, mic_loses):
    mic = soxr.resample(heard(FAR), RATE, RATE * (1 + ppm * 1e-6), "VHQ")
    mic, reference = (
        (without(mic, 15, lost / RATE), FAR) if mic_loses else (mic, without(FAR, 15, lost / RATE))
    )
    mic = np.pad(mic, (max(offset, 0), 0))
    reference = Recording.of(np.pad(reference, (max(-offset, 0), 0)), RATE, "a reference")
    found = relation(sketch(mic), Sketch(reference))
    assert found.kind == Kind.ECHO
    assert 1e6 * found.drift == pytest.approx(ppm, abs=2)
    (jump,) = found.map.jumps()
    assert jump.missing - jump.skipped == pytest.approx(lost / RATE * (-1) ** mic_loses, abs=1e-3)

    placed = found.map.later(-0.05).place(reference, RATE).read(RATE)
    before, after = (max(offset, 0) + seconds * RATE for seconds in (10, 19))
    spectra = [
        np.fft.rfft(np.hanning(3 * RATE) * audio[start : start + 3 * RATE])
        for start in (before, after)
        for audio in (mic, placed)
    ]
    paths = [a * b.conj() / (abs(a * b) + 1e-9) for a, b in (spectra[:2], spectra[2:])]
    # The two paths' phases agree up to 4 kHz, so they lie within a quarter of a sample.
    band = slice(3 * 3000, 3 * 4000)
    assert abs(np.angle(np.vdot(paths[0][band], paths[1][band]))) < 0.4


def test_a_phrase_that_comes_twice_does_not_send_the_map_back():
    far = unrepeated(50)
    reference = np.concatenate([far[: 20 * RATE], far[4 * RATE : 12 * RATE], far[20 * RATE :]])
    mic = heard(reference)
    reference[20 * RATE : 28 * RATE] = 0  # Now only the first time fits what the mic hears there.
    assert not related(mic, reference).map.jumps()


def test_the_flank_of_a_peak_outside_the_search_is_no_match():
    stretch = sketch(heard(FAR)).read(40_000, 16_000)
    source, peak = sketch(FAR), 40_000 - 248

    def found_from(first):
        return matching.best(stretch, source.read(first - MARGIN, 16_000 + 2 * MARGIN + 400))

    assert found_from(peak - 200).lag == pytest.approx(200, abs=2)
    assert found_from(peak - 500) is None


def test_recordings_that_start_minutes_apart_are_found():
    mic = np.concatenate([noise(150 * RATE), heard(FAR)])
    found = related(mic, FAR)
    assert found.offset == pytest.approx(150.031, abs=0.002)
    placed = found.map.place(Recording.of(FAR, RATE, "a reference"), RATE).read(RATE)
    assert ratio_db(FAR, placed[-len(FAR) :] - FAR) > 100

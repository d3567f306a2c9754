import numpy as np
import pytest
import soundfile
import soxr
from scipy.signal import lfilter

from echocancel import InputError, debleed
from echocancel.aligning.sketch import ROW_SECONDS, Sketch
from echocancel.debleeding import alignment
from echocancel.debleeding.people import find
from echocancel.engine import Engine
from echocancel.files.reading.reader import Recording
from tools.benchmarks import shows
from tools.survey.material import Material

from ..cli.running import assert_one_message, figures, invoke, run
from ..files.media import decoded, ffmpeg, needs_ffmpeg
from ..hosts import TURN, across_the_table, mics, removed_db, turns_of, voices
from ..scenes import RATE, later, noise, ratio_db, speech, unrepeated, without


def assert_cleaned(person, people, mic, out):
    for other in set(range(people)) - {person}:
        assert removed_db(other, people, mic, out) > 26
    own = turns_of(person, people, mic)
    assert ratio_db(own, turns_of(person, people, out) - own) > 22


@pytest.mark.parametrize("people", [2, 3])
def test_the_others_go_and_the_own_voice_stays(people):
    gains = [1, 0.1, 0.5][:people]
    results = debleed([gain * mic for gain, mic in zip(gains, mics(people), strict=True)], RATE)
    both = slice(TURN * people * RATE, TURN * (people + 1) * RATE)
    for person, result in enumerate(results):
        mic, out, own = mics(people)[person], result.audio / gains[person], voices(people)[person]
        assert_cleaned(person, people, mic, out)
        if person < 2:  # Where two talk at once, the own voice stays and the other is turned down.
            parts = np.column_stack([own[both], (mic - own)[both]])
            own_share, other_share = np.linalg.lstsq(parts, out[both], rcond=None)[0]
            assert own_share > 0.9
            assert other_share < 0.5
        assert (result.notices, result.warnings, len(result.bleed)) == ([], [], people - 1)
        for bleed in result.bleed:
            assert bleed.before_db == pytest.approx(-15, abs=4)
            assert bleed.after_db < bleed.before_db - 25


def test_the_rooms_noise_stays_at_its_level():
    room = noise(len(mics()[0]), -60, seed=7)
    out = debleed([mics()[0] + room, mics()[1]], RATE)[0].audio
    assert removed_db(1, 2, room, out) == pytest.approx(0, abs=1.5)


def test_the_rooms_noise_is_known_even_under_a_talker_who_never_pauses():
    own, other = voices(2)
    other = np.where(other != 0, other + np.resize(speech()[::-1], len(other)), 0)
    own[: RATE // 2] = 0
    room = noise(len(own), -75)
    tracks = [own + across_the_table(other, -12, 1) + room, other + across_the_table(own, -12, 2)]
    out = debleed([tracks[0], tracks[1] + room[::-1]], RATE)[0].audio
    assert ratio_db(room, out, TURN + 1, 2 * TURN - 0.5) == pytest.approx(0, abs=2.5)


@pytest.mark.parametrize("early_seconds", [3.3, 70])
def test_files_keep_their_rate_format_length_and_timing(tmp_path, early_seconds):
    first, second = mics()
    drifting = soxr.resample(np.pad(second, (round(early_seconds * RATE), 0)), RATE, 44100 * 1.0001)
    soundfile.write(tmp_path / "a.wav", first, RATE, "PCM_24")
    soundfile.write(tmp_path / "b.flac", drifting, 44100, "PCM_24")
    out = tmp_path / "out"
    tracks = tmp_path / "a.wav", tmp_path / "b.flac"
    result = figures("debleed", *tracks, "-o", out, "--plot", out / "plot.png")
    assert [track["bleed"][0]["source"] for track in result["tracks"]] == ["b.flac", "a.wav"]
    assert sorted(path.name for path in out.iterdir()) == ["a.wav", "b.flac", "plot.png"]
    for path in tracks:
        before, after = (vars(soundfile.info(file)) for file in (path, out / path.name))
        for key in ("samplerate", "frames", "format", "subtype", "channels"):
            assert after[key] == before[key]
    assert_cleaned(0, 2, first, soundfile.read(out / "a.wav")[0])
    back = soxr.resample(soundfile.read(out / "b.flac")[0], 44100 * 1.0001, RATE)
    assert_cleaned(1, 2, second, back[round(early_seconds * RATE) :])


def test_a_long_drift_and_a_dropout_are_followed():
    speeds = 0.8 + 0.04 * np.arange(10)  # So that no stretch comes twice.
    first, second = (
        np.concatenate([soxr.resample(mic, RATE, RATE * speed) for speed in speeds])
        for mic in mics()
    )
    second = np.delete(soxr.resample(second, RATE, RATE * 1.0003), slice(80 * RATE, 83 * RATE))
    results = debleed([first, second], RATE)
    last = len(soxr.resample(mics()[0], RATE, RATE * speeds[-1]))
    mic, out = (
        soxr.resample(s[-last:], RATE * speeds[-1], RATE) for s in (first, results[0].audio)
    )
    assert_cleaned(0, 2, mic, out)
    assert "moves against the other tracks at 80.0 s" in results[1].notices[0]
    assert "track 2 has no recording" in results[0].warnings[0]


@needs_ffmpeg
def test_one_file_with_a_track_for_each(tmp_path):
    for n, mic in enumerate(mics()):
        soundfile.write(tmp_path / f"{n}.wav", mic, RATE, "PCM_24")
    inputs = "-i", tmp_path / "0.wav", "-i", tmp_path / "1.wav", "-map", 0, "-map", 1
    ffmpeg(*inputs, "-c", "flac", tmp_path / "show.mkv")
    invoke("debleed", tmp_path / "show.mkv", "-o", tmp_path / "out")
    for n, mic in enumerate(mics()):
        assert_cleaned(n, 2, mic, decoded(tmp_path / "out" / "show.mkv", "-map", f"0:{n}"))


def test_what_the_longest_track_has_lost_is_named_in_the_other():
    first, second = mics()
    longer = np.concatenate([without(first, 13, 1.5), noise(5 * RATE, -82)])
    (warning,) = debleed([longer, second], RATE)[1].warnings
    assert "runs from 13.0 to 14.5 s, where track 1 has no recording" in warning


def extra_tracks():
    first, second = mics()
    hiss = noise(len(first), -82, seed=8)
    empty_chair = sum(across_the_table(v, -14 - 3 * n, 20 + n) for n, v in enumerate(voices(2)))
    elsewhere = soxr.resample(speech("far", 30), RATE, 0.77 * RATE)[: len(first)]
    in_the_overlap = np.arange(len(first)) // (TURN * RATE) == 2
    return {
        "nobody was found who is nearer": (4 * (empty_chair + hiss), "warnings"),
        "may still hold their voices": (elsewhere, "warnings"),
        "so it has no bleed": (elsewhere * in_the_overlap + hiss, "notices"),
        "is a mix": ((first + second) / 2, "notices"),
    }


@pytest.mark.parametrize("words", extra_tracks())
def test_a_track_with_nothing_to_clean_is_unchanged_and_named(words):
    extra, kind = extra_tracks()[words]
    *hosts, result = debleed([*mics(), extra], RATE)
    np.testing.assert_array_equal(result.audio, extra)
    assert not result.changed
    (remark,) = result.notices + result.warnings
    assert words in remark
    assert getattr(result, kind)
    for person, host in enumerate(hosts):
        assert_cleaned(person, 2, mics()[person], host.audio)
        assert not host.warnings


def test_a_host_who_talks_alone_is_unchanged_and_so_is_the_listener():
    voice = voices(2)[0]
    hiss = noise(2 * len(voice), -82).reshape(2, -1)
    results = debleed([voice + hiss[0], 5 * (across_the_table(voice, -15, 1) + hiss[1])], RATE)
    assert not any(result.changed for result in results)
    assert "nobody was found to talk into another mic" in results[0].warnings[0]
    assert "a person who never speaks" in results[1].warnings[0]


@pytest.mark.parametrize("in_sync", [False, True])
def test_a_track_from_elsewhere_costs_the_hosts_nothing(in_sync):
    elsewhere = soxr.resample(speech("near", 40), RATE, 0.6 * RATE)[: 20 * RATE] + noise(
        20 * RATE, seed=5
    )
    alone = debleed(mics(), RATE)
    for person, host in enumerate(debleed([*mics(), elsewhere], RATE, in_sync=in_sync)[:2]):
        assert removed_db(1 - person, 2, alone[person].audio, host.audio) > -3


def test_hosts_in_booths_have_no_bleed():
    tracks = [voice + noise(len(voice), seed=n) for n, voice in enumerate(voices(2))]
    for result in debleed(tracks, RATE):
        assert (result.changed, result.warnings) == (False, [])
        assert "no bleed" in result.notices[0]


def test_bleed_that_cannot_be_cancelled_is_never_called_gone():
    # Each hears the other with its spectrum turned over, which no filter can do.
    turned = (-1.0) ** np.arange(voices(2).shape[1])
    tracks = [
        own + 0.3 * turned * other + noise(len(own), seed=n)
        for n, (own, other) in enumerate([voices(2), voices(2)[::-1]])
    ]
    for in_sync in (False, True):
        for person, result in enumerate(debleed(tracks, RATE, in_sync=in_sync)):
            assert result.warnings or removed_db(1 - person, 2, tracks[person], result.audio) > 10
            assert "no bleed" not in " ".join(result.notices)


def levelled(track):
    """A recorder's automatic gain, of 3 to 1."""
    power = np.maximum(*(lfilter([1 / n], [1, 1 / n - 1], track**2) for n in (RATE, 160)))
    return 4 * track * np.maximum(power / 1e-5, 1) ** (-1 / 3)


@pytest.mark.parametrize(
    ("bleed_db", "softer_db", "recorder"),
    [(-3, 0, np.asarray), (-12, 14, np.asarray), (-12, 0, levelled)],
    ids=["within 3 dB", "14 dB softer", "automatic gain"],
)
def test_hosts_whom_level_alone_cannot_tell_apart(bleed_db, softer_db, recorder):
    own = voices(2) * [[1], [10 ** (-softer_db / 20)]]
    tracks = [
        recorder(own[n] + across_the_table(own[1 - n], bleed_db, n) + noise(len(own[n]), -82, n))
        for n in range(2)
    ]
    for person, result in enumerate(debleed(tracks, RATE)):
        assert removed_db(1 - person, 2, tracks[person], result.audio) > 15
        assert removed_db(person, 2, tracks[person], result.audio) < 0.5


def test_bleed_that_grows_as_a_talker_turns_round_is_not_taken_for_the_owner():
    own, other = voices(2)
    turned = np.where(np.abs(np.arange(len(own)) / RATE - 18) < 1.5, 2.5, 1)
    tracks = [own + turned * across_the_table(other, -15, 1), mics()[1]]
    sketches = [Sketch(Recording.of(t + noise(len(t), -82), RATE, "a track")) for t in tracks]
    talks = find(alignment.seat(sketches, in_sync=True)).talks[0]
    assert not talks[round(16.7 / ROW_SECONDS) :].any()


def test_an_owner_who_is_interrupted_keeps_their_voice_from_the_first_moment():
    own, other = unrepeated(40), np.zeros(40 * RATE)
    own[: 8 * RATE] = 0
    other[: 7 * RATE] = speech("near")[: 7 * RATE]
    starts = range(12, 38, 3)
    for start in starts:
        other[start * RATE :][: RATE // 2] = speech("near")[RATE:][: RATE // 2]
    tracks = [
        a + across_the_table(b, -12, n) + noise(len(a), -82, n)
        for n, (a, b) in enumerate([(own, other), (other, own)])
    ]
    out = debleed(tracks, RATE)[0].audio
    assert max(ratio_db(own, out, s - 0.1, s + 0.2) for s in starts) < 1


def test_a_host_who_says_one_sentence_is_found():
    main, shy = unrepeated(60), np.zeros(60 * RATE)
    main[30 * RATE : 33 * RATE] = 0
    shy[round(30.5 * RATE) : round(32.5 * RATE)] = speech("near")[RATE : 3 * RATE]
    tracks = [
        own + across_the_table(other, -12, n) + noise(len(own), -82, n)
        for n, (own, other) in enumerate([(main, shy), (shy, main)])
    ]
    first, second = debleed(tracks, RATE)
    assert ratio_db(tracks[0], first.audio, 30.5, 32.5) > 20
    assert ratio_db(tracks[1], second.audio, 34) > 26
    assert ratio_db(tracks[1], second.audio, 30.5, 32.5) < 0.5


def test_a_canceller_runs_only_during_its_voices_turns(monkeypatch):
    frames = []
    process = Engine.process
    monkeypatch.setattr(Engine, "process", lambda *a: frames.append(len(a[1])) or process(*a))
    debleed(mics(3), RATE)
    assert sum(frames) < 0.7 * 6 * len(mics(3)[0])  # There are six pairs.


def test_random_shows_lose_their_bleed_and_keep_their_voices():
    scores = [shows.score(Material(), 0, number) for number in range(10)]
    figures = shows.summary([row for _, rows in scores for row in rows])
    assert figures["Tracks"] >= 20
    assert figures["Bleed removed, median dB"] > 30
    assert figures["Under 10 dB, %"] <= 5
    assert figures["With no warning, %"] == 0
    assert figures["Own voice hurt, %"] <= 5
    drawn = {trait for traits, _ in scores for trait in traits}
    assert drawn >= {"says a few seconds", "14 dB softer", "automatic gain", "own recorders"}


@pytest.mark.parametrize(
    "number", [22, 26, 28], ids=["levels are balanced", "a lead must last", "bands are blurred"]
)
def test_a_voice_is_kept_in_a_show_that_needs_one_precaution(number):
    _, rows = shows.score(Material(), 0, number)
    assert max(outcome.hurt_share for outcome, _ in rows) < shows.HURT_SHARE


def test_a_stereo_pair_is_named_and_both_of_its_tracks_are_cleaned():
    own, other = voices(2)
    twin = 0.8 * later(own, 0.0003) + across_the_table(other, -16, 30) + noise(len(own), -82, 9)
    first, _, second = debleed([*mics(), twin], RATE)
    assert "same sound" in " ".join(first.notices + second.notices)
    assert_cleaned(0, 2, mics()[0], first.audio)
    assert_cleaned(0, 2, twin, second.audio)


def test_two_mics_of_one_person_who_sways_are_not_cancelled_against_each_other():
    voice = unrepeated(28)
    nearer_to_the_first = np.arange(len(voice)) // (7 * RATE) % 2 == 0
    early, late = voice, 0.97 * later(voice, 0.001)
    tracks = [np.where(nearer_to_the_first, *order) for order in ((early, late), (late, early))]
    tracks = [track + noise(len(track), -82, n) for n, track in enumerate(tracks)]
    for track, result in zip(tracks, debleed(tracks, RATE), strict=True):
        assert ratio_db(track, result.audio) < 0.1


@pytest.mark.parametrize("frames", [1, 5000])
def test_short_or_silent_tracks_come_back_as_they_were(frames):
    tracks = np.column_stack([noise(frames, -30), np.zeros(frames)]).astype("f4")
    for result, track in zip(debleed(tracks, RATE), tracks.T, strict=True):
        np.testing.assert_array_equal(result.audio, track, strict=True)


@pytest.mark.parametrize("count", [1, 17])
def test_too_few_or_too_many_tracks_are_refused(count):
    with pytest.raises(InputError, match="2 to 16"):
        debleed([np.zeros(100)] * count, RATE)


def test_an_input_is_never_overwritten(tmp_path):
    for name, mic in zip("ab", mics(), strict=True):
        soundfile.write(tmp_path / f"{name}.wav", mic, RATE)
    assert_one_message(run("debleed", "a.wav", "b.wav", "-o", ".", cwd=tmp_path), "would overwrite")

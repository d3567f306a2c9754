import sys
import threading
from pathlib import Path

import numpy as np
import pytest
import soxr

from echocancel import EchoCanceller, PairedCanceller
from echocancel.pairing.states import TABLE, Event

from ..scenes import RATE, echo_of, heard, later, noise, ratio_db, speech, switch
from .schedules import random_call

FAR = speech(seconds=16)


def replay(mic, pushes, **options):
    """`pushes` holds (seconds, block). The mic arrives every 10 ms."""
    paired, out, pushes = PairedCanceller(RATE, mode="linear", **options), [], list(pushes)[::-1]
    for start in range(0, len(mic), 160):
        while pushes and pushes[-1][0] * RATE <= start + 160:
            paired.push_reference(pushes.pop()[1])
        out.append(paired.process_mic(mic[start : start + 160]))
    return np.concatenate(out)[paired.latency_samples :]


def paced(far, size=320, speed=1.0, lateness=lambda seconds: 0):
    for start in range(0, len(far), size):
        yield start / RATE / speed + lateness(start / RATE), far[start : start + size]


def test_in_step_it_is_the_plain_canceller():
    mic, plain = heard(FAR), EchoCanceller(RATE, mode="linear")
    expected = plain.process(mic, FAR)[plain.latency_samples :]
    np.testing.assert_array_equal(replay(mic, paced(FAR, 160, lateness=lambda _: 0.005)), expected)


@pytest.mark.parametrize("size", [37, 1600, len(FAR)])
def test_the_reference_may_come_in_any_size_even_all_at_once(size):
    mic = heard(FAR, 0.08)
    assert ratio_db(mic, replay(mic, paced(FAR, size)), 6, 15) > 28


def test_jitter_and_a_stall_do_not_move_the_echo():
    rng, mic = np.random.default_rng(0), heard(FAR, 0.15)
    pushes = paced(FAR, lateness=lambda t: rng.uniform(0, 0.04) + 0.07 * (9 < t < 9.03))
    assert ratio_db(mic, replay(mic, pushes), 6, 15) > 27


def test_a_reference_that_is_late_for_a_while_does_not_move_the_echo():
    mic, pushes = heard(FAR, 0.2), paced(FAR, lateness=lambda t: 0.11 * (6 < t < 9))
    assert ratio_db(mic, replay(mic, pushes), 6, 15) > 27


def test_a_reference_that_started_earlier_is_caught_up_with():
    mic = heard(FAR, 0.08)[3 * RATE :]
    assert ratio_db(mic, replay(mic, paced(FAR, lateness=lambda _: -3)), 7, 12) > 25


def test_a_pause_in_the_pushes_is_silence():
    far = np.concatenate([FAR[: 6 * RATE], np.zeros(2 * RATE), FAR[6 * RATE :]])
    mic, pushes = heard(far, 0.08), paced(FAR, lateness=lambda t: 2 * (t >= 6))
    assert ratio_db(mic, replay(mic, pushes), 10, 17) > 25


def test_holdback_saves_a_reference_that_comes_after_its_echo():
    mic = heard(FAR, 0.005)
    out = replay(mic, paced(FAR, 160, lateness=lambda _: 0.045), holdback_ms=60)
    assert ratio_db(mic, out, 6, 15) > 28


@pytest.mark.parametrize(("ppm", "size"), [(-300, 320), (300, 320), (-300, 4000)])
def test_different_clocks_stay_paired(ppm, size):
    far, speed = speech(seconds=240), 1 + ppm * 1e-6
    mic = soxr.resample(echo_of(far, 0.04), RATE * speed, RATE, "VHQ")
    mic += noise(len(mic))
    out = replay(mic, paced(far, size, speed))
    assert min(ratio_db(mic, out, start, start + 5) for start in range(15, 230, 5)) > 24


@pytest.mark.parametrize("seed", range(24))
def test_any_schedule_of_replies_is_cleaned_and_raises_no_flag(seed):
    outcome = random_call(seed)
    # Where a player keeps running dry, timing places its gaps only to within a block.
    assert sorted(outcome.erles)[outcome.stutters] > 25
    assert min(outcome.erles) > 18
    assert sum(outcome.flagged) <= outcome.stutters


def test_the_docs_hold_the_table_of_states():
    page = Path(__file__).parents[2] / "docs" / "how-it-works.md"
    rows = [line.replace("`", "").split("|")[1:-1] for line in page.read_text("utf-8").splitlines()]
    rows = [[cell.strip().upper() for cell in row] for row in rows]
    header = next(row for row in rows if row[1:] == [event.name for event in Event])
    for state, moves in TABLE.items():
        assert [
            state.name,
            *(moves[Event[e]].name if Event[e] in moves else "" for e in header[1:]),
        ] in rows


@pytest.mark.parametrize("pause", [0.5, 3, 20])
def test_the_path_outlasts_a_pause_of_the_microphone(pause):
    far = np.concatenate([FAR[: 8 * RATE], speech("near", pause), FAR[8 * RATE :]])
    mic = np.delete(heard(far, 0.08), slice(8 * RATE, int((8 + pause) * RATE)))
    pushes = paced(far, lateness=lambda t: -np.clip(t - 8, 0, pause))
    assert ratio_db(mic, replay(mic, pushes), 8.6, 10) > 22


def test_an_interruption_keeps_the_path_and_says_what_was_played():
    paired, played = PairedCanceller(RATE, mode="linear"), FAR.copy()
    played[8 * RATE : 9 * RATE], played[9 * RATE :] = 0, FAR[: 7 * RATE]
    first, gap, second = np.split(heard(played), [8 * RATE, 9 * RATE])
    paired.push_reference(FAR)
    paired.process_mic(first)
    assert paired.interrupt() == pytest.approx(8 - 0.03, abs=0.01)  # The echo is 30 ms late.
    assert paired.queued_seconds == paired.interrupt() == 0
    paired.process_mic(gap)
    paired.push_reference(FAR)
    assert ratio_db(second, paired.process_mic(second)[paired.latency_samples :], 0, 0.5) > 20


def test_the_end_of_a_repeated_prompt_does_not_misplace_the_next_reply():
    """The devices play on after an interruption, and only the earlier prompt matches that."""
    prompt, pause = FAR[: 4 * RATE], np.zeros(RATE)
    played = np.concatenate([prompt, pause, prompt[: 2 * RATE], pause, FAR[5 * RATE : 8 * RATE]])
    pushes = {0: prompt, 50: prompt, 80: played[8 * RATE :]}
    paired, flags = PairedCanceller(RATE), []
    for number, block in enumerate(np.split(heard(played), 110)):
        if number in pushes:
            paired.push_reference(pushes[number])
        if number == 65:
            paired.interrupt()
        paired.process_mic(block)
        flags.append(paired.stats.near_active)
    assert not any(flags[80:])
    assert paired.queued_seconds < 0.1


def test_a_voice_at_the_start_of_a_reply_is_heard():
    played = np.concatenate([FAR[: 6 * RATE], np.zeros(2 * RATE), FAR[6 * RATE : 8 * RATE]])
    paired, flags = PairedCanceller(RATE), []
    for number, block in enumerate(np.split(heard(played) + later(speech("near", 10), 8), 100)):
        if number in (0, 80):
            paired.push_reference(played[number * 1600 :][: 6 * RATE])
        paired.process_mic(block)
        flags.append(paired.stats.near_active)
    assert 80 < flags.index(True) < 87


def test_bytes_give_what_their_samples_do():
    mic, far = ((32767 * audio[:RATE]).astype("<i2") for audio in (heard(FAR), FAR))
    arrays, chunks = PairedCanceller(RATE), PairedCanceller(RATE)
    arrays.push_reference(far)
    for chunk in (far.tobytes()[:777], far.tobytes()[777:]):
        chunks.push_reference(chunk)
    assert chunks.process_mic(mic.tobytes()) == arrays.process_mic(mic).tobytes()


def test_stats_show_a_reference_that_is_missing_or_wrong():
    paired = PairedCanceller(RATE)
    paired.process_mic(heard(FAR)[: 3 * RATE])
    assert paired.stats.reference_silent_seconds == pytest.approx(3, abs=0.1)
    paired.push_reference(speech("near", 6))
    paired.process_mic(heard(FAR)[3 * RATE : 8 * RATE])
    assert paired.stats.reference_silent_seconds < 1
    assert paired.stats.reference_unmatched_seconds > 2
    paired.interrupt()
    paired.push_reference(FAR[8 * RATE :])
    paired.process_mic(heard(FAR)[8 * RATE : 12 * RATE])
    assert paired.stats.reference_unmatched_seconds < 0.5


def test_two_threads():
    paired, mic, pushed = PairedCanceller(RATE), heard(FAR), threading.Semaphore(0)

    def push():
        for block in np.split(FAR, 100):
            paired.push_reference(block)
            pushed.release()

    threading.Thread(target=push).start()
    out = [paired.process_mic(block) for block in np.split(mic, 100) if pushed.acquire()]
    assert ratio_db(mic, np.concatenate(out), 4) > 35


def test_five_minutes_can_be_queued_and_more_draws_a_warning(caplog):
    paired = PairedCanceller(8000)
    paired.push_reference(np.ones(300 * 8000, np.int16))
    assert (paired.queued_seconds, caplog.messages) == (300, [])
    for _ in range(2):
        paired.push_reference(np.ones(5 * 8000, np.int16))
    assert paired.dropped_frames == 10 * 8000
    assert len(caplog.messages) == 1


@pytest.mark.parametrize("late", [0.05, 0.6, 2])
def test_the_seconds_heard_allow_for_a_slow_loudspeaker(late):
    paired = PairedCanceller(RATE)
    paired.push_reference(FAR)
    paired.process_mic(heard(FAR, late)[: 6 * RATE])
    assert paired.queued_seconds == pytest.approx(16 - (6 - late), abs=0.02)
    assert paired.interrupt() == pytest.approx(6 - late, abs=0.02)


@pytest.mark.parametrize("late", [1.5, 2])
def test_a_loudspeaker_that_is_always_late_is_soon_expected(late):
    paired, erles, flagged = PairedCanceller(RATE), [], []
    for reply in np.split(FAR[: 15 * RATE], 5):
        mic, out, flags = heard(np.pad(reply, (0, 4 * RATE)), late), [], []
        paired.push_reference(reply)
        for block in np.split(mic, 350):
            out.append(paired.process_mic(block))
            flags.append(paired.stats.near_active)
        erles.append(ratio_db(mic, np.concatenate(out)))
        flagged.append(any(flags))
    assert min(erles[2:]) > 35
    assert not any(flagged[2:])


@pytest.mark.parametrize("stall", [3, 20])
def test_a_player_that_stalls_is_found_again(stall):
    played = np.concatenate([FAR[: 8 * RATE], np.zeros(stall * RATE), FAR[8 * RATE :]])
    mic = heard(played)
    assert ratio_db(mic, replay(mic, [(0, FAR)]), 8 + stall + 1.5, 8 + stall + 4) > 25


def test_streams_that_stay_in_step_through_a_rest_are_left_to_the_canceller():
    """The delay jumps after the rest, and no search may move the place for that."""
    far = np.concatenate([FAR[: 3 * RATE], np.zeros(4 * RATE), FAR[3 * RATE : 11 * RATE]])
    mic, plain = switch(heard(far), heard(far, 0.3), 11), EchoCanceller(RATE, mode="linear")
    expected = plain.process(mic, far)[plain.latency_samples :]
    np.testing.assert_array_equal(replay(mic, paced(far, 160, lateness=lambda _: 0.005)), expected)


def test_every_channel_of_the_mic_follows_the_first_move():
    paired, mic = PairedCanceller(RATE, mode="linear"), np.column_stack([heard(FAR)] * 3)
    # The mic starts late, so its first block moves the place.
    for _, block in paced(FAR[:9600]):
        paired.push_reference(block)
    out = [paired.process_mic(mic[9600:9760])]
    paired.push_reference(FAR[9600:])
    out = np.vstack([*out, paired.process_mic(mic[9760 : 4 * RATE])])
    assert ratio_db(mic[9600 : 4 * RATE], out, 2) > 20
    np.testing.assert_array_equal(out, out[:, [0, 0, 0]])


@pytest.mark.parametrize("kind", ["bytes", "i2", "f8", "stereo"])
def test_flush_gives_the_end_of_the_recording_in_the_blocks_type(kind):
    voice = np.rint(32767 * speech("near", 1)).astype("i2")
    others = {"bytes": voice.tobytes(), "f8": voice / 32768, "stereo": np.column_stack([voice] * 2)}
    block = others.get(kind, voice)
    paired = PairedCanceller(RATE, holdback_ms=200)
    out, rest = paired.process_mic(block), paired.flush()
    assert type(rest) is type(block)
    if kind == "bytes":
        block, out, rest = (np.frombuffer(each, "i2") for each in (block, out, rest))
    assert (rest.dtype, len(rest)) == (block.dtype, paired.latency_samples)
    assert ratio_db(block, np.concatenate([out, rest])[len(rest) :] - block) > 40


@pytest.mark.skipif(sys.platform != "linux", reason="Other systems count page faults otherwise.")
def test_the_first_block_does_not_wait_for_the_filter_s_memory():
    import resource

    block = noise(480, dbfs=-20).astype(np.float32)
    PairedCanceller(48000).process_mic(block)  # This maps the library's code.
    paired = PairedCanceller(48000)
    paired.push_reference(block)
    before = resource.getrusage(resource.RUSAGE_THREAD).ru_minflt
    paired.process_mic(block)
    assert resource.getrusage(resource.RUSAGE_THREAD).ru_minflt - before < 120  # It can be 250.

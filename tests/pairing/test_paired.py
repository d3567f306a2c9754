import threading

import numpy as np
import pytest
import soxr

from echocancel import EchoCanceller, PairedCanceller

from ..scenes import RATE, echo_of, heard, noise, ratio_db, speech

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


def test_two_threads():
    paired, mic, pushed = PairedCanceller(RATE), heard(FAR), threading.Semaphore(0)

    def push():
        for block in np.split(FAR, 100):
            paired.push_reference(block)
            pushed.release()

    threading.Thread(target=push).start()
    out = [paired.process_mic(block) for block in np.split(mic, 100) if pushed.acquire()]
    assert ratio_db(mic, np.concatenate(out), 4) > 35


def test_the_queue_is_bounded():
    paired = PairedCanceller(8000)
    paired.push_reference(np.zeros(70 * 8000, np.int16))
    assert paired.dropped_frames == 10 * 8000

"""A loopback's pairing, on ring buffers that are filled by a schedule."""

import numpy as np
import pytest
import soxr

from echocancel import DeviceError
from echocancel.engine import Engine
from echocancel.live.flow.choice import Choice
from echocancel.live.flow.cleaner import Cleaner
from echocancel.live.rig import Rig
from echocancel.options import Options
from echocancel.pairing.tracked import Block

from ..scenes import RATE, echo_of, heard, noise, ratio_db, speech
from .scripted import ScriptedEnd

FAR, HOLDBACK = speech(seconds=12), 0.012


def on_time(seconds):
    return seconds


def held_up(start, seconds):
    return lambda now: start if start < now < start + seconds else now


def run(mic, *references, mic_arrived=on_time, reference_arrived=on_time):
    """Each function says how many seconds of its signal have come by a given time."""
    ends = [ScriptedEnd(str(number)) for number in range(1 + len(references))]
    engine = Engine(RATE, Options(mode="linear"))
    cleaner, rig = Cleaner(engine, 1000 * HOLDBACK), Rig(ends[0], tuple(ends[1:]))
    arrivals = [mic_arrived] + [reference_arrived] * len(references)
    blocks, done, waits = [], 0, []
    for now in np.arange(1, len(mic) // 160) / 100:
        for end, signal, arrived in zip(ends, (mic, *references), arrivals, strict=True):
            end.record(signal[end.ring.written : max(round(arrived(now) * RATE), 0)])
        if block := cleaner.step(rig, 0.01):
            blocks.append(block)
            done += len(block.mic)
        waits.append((ends[0].ring.written - done) / RATE)
    mic, reference, out = Block.joined(blocks)
    return Block(mic, reference, out[engine.latency :]), np.array(waits)


@pytest.mark.parametrize("seconds", [0.03, 0.1, 0.4])
@pytest.mark.parametrize("late", ["mic_arrived", "reference_arrived"])
def test_a_stream_that_is_held_up_changes_nothing(late, seconds):
    undisturbed, _ = run(heard(FAR), FAR)
    disturbed, waits = run(heard(FAR), FAR, **{late: held_up(6.1, seconds)})
    np.testing.assert_array_equal(disturbed.out, undisturbed.out)
    assert waits[700:] == pytest.approx(HOLDBACK)


def test_a_reference_in_bursts_has_no_holes_and_stays_ahead_of_its_echo():
    far = noise(len(FAR), -26)
    block, waits = run(heard(far, 0.002), far, reference_arrived=lambda now: now // 0.04 * 0.04)
    assert block.reference[RATE // 10 :].all()
    assert ratio_db(block.mic, block.out, 5, 11) > 25
    assert waits.max() < 0.06 + HOLDBACK


@pytest.mark.parametrize("phase", np.arange(7) * 0.009)
def test_core_audios_bursts_never_put_the_reference_behind_its_echo(phase):
    def bursts(start):
        return lambda now: (now - start) // 0.06 * 0.06 + start

    block, _ = run(
        heard(FAR, 0.004), FAR, mic_arrived=bursts(0.02), reference_arrived=bursts(phase)
    )
    assert ratio_db(block.mic, block.out, 6, 11) > 25


def test_a_reference_that_is_the_microphone_is_refused():
    with pytest.raises(DeviceError, match="microphone itself"):
        run(heard(FAR), heard(FAR))


def test_a_very_dry_echo_is_no_copy():
    block, _ = run(np.pad(FAR, (RATE // 50, 0))[: len(FAR)] + noise(len(FAR), -80), FAR)
    assert ratio_db(block.mic, block.out, 5, 11) > 25


@pytest.mark.parametrize("late", [2.6, 8])
def test_an_echo_that_is_seconds_late_stays_cancelled(late):
    far = speech(seconds=16)
    mic = np.pad(heard(far), (round(late * RATE), 0))
    block, _ = run(mic, np.pad(far, (0, len(mic) - len(far))))
    assert min(ratio_db(block.mic, block.out, late + at, late + at + 3) for at in (6, 9, 12)) > 20


SILENCE, OTHER = np.zeros(len(FAR)), noise(len(FAR), -26)[::-1]


@pytest.mark.parametrize(
    ("outputs", "from_second"),
    [
        pytest.param((SILENCE, FAR), 3, id="the default is silent"),
        pytest.param((OTHER, FAR), 5, id="the default plays on headphones"),
        pytest.param((FAR, OTHER), 3, id="another plays on headphones"),
    ],
)
def test_of_several_outputs_the_one_whose_echo_is_heard_is_taken(outputs, from_second):
    block, _ = run(heard(FAR), *outputs)
    assert ratio_db(block.mic, block.out, from_second, 11) > 20


def test_headphones_do_not_take_the_loudspeakers_place_in_a_pause():
    far = np.concatenate([FAR[: 5 * RATE], np.zeros(4 * RATE), FAR[5 * RATE : 8 * RATE]])
    block, _ = run(heard(far), OTHER, far)
    assert not block.reference[6 * RATE : 8 * RATE].any()
    assert ratio_db(block.mic, block.out, 9, 10) > 20


def test_an_output_that_carries_the_microphone_is_dropped():
    voice = speech("near", 8) + noise(8 * RATE)
    block, _ = run(voice, np.zeros(len(voice)), voice)
    assert not block.reference[4 * RATE :].any()


@pytest.mark.parametrize("pause", [0, 1])
def test_an_output_that_once_carried_the_microphone_serves_the_next_call(pause):
    voice = speech("near", 5) + noise(5 * RATE)
    far = np.pad(FAR, (pause * RATE, 0))
    played = np.concatenate([voice, far])
    block, _ = run(np.concatenate([voice, heard(far)]), np.zeros(len(played)), played)
    assert not block.reference[4 * RATE : 5 * RATE - 800].any()
    assert ratio_db(block.mic, block.out, 10, 16) > 20


def test_a_copy_stays_passed_over_when_it_is_the_last_output_left():
    choice, voice = Choice(RATE), speech("near", 3).astype("f4").reshape(-1, 160)
    for number, block in enumerate(voice):
        others = {"other": 0 * block[:, None]} if number < 200 else {}
        choice.update(block, {"monitor": block[:, None], **others})
        if number == 150:
            assert choice.reject()
    assert (choice.chosen, choice.copies) == (None, {"monitor"})


def test_the_mic_goes_on_without_a_reference_and_is_paired_when_it_returns():
    far = np.concatenate([FAR[: 3 * RATE], np.zeros(2 * RATE), FAR[3 * RATE :]])
    block, waits = run(heard(far), FAR, reference_arrived=lambda now: max(min(now, 3), now - 2))
    assert waits[360:500] == pytest.approx(HOLDBACK)
    assert ratio_db(block.mic, block.out, 8, 13) > 25


@pytest.mark.parametrize("ppm", [-300, 300])
def test_different_clocks_make_the_mic_wait_about_a_block_at_most(ppm):
    far, speed = speech(seconds=100), 1 + ppm * 1e-6
    mic = soxr.resample(echo_of(far), RATE * speed, RATE, "VHQ")
    block, waits = run(mic + noise(len(mic)), far, reference_arrived=lambda now: now * speed)
    assert waits.max() < 0.012 + HOLDBACK
    assert min(ratio_db(block.mic, block.out, at, at + 5) for at in range(15, 95, 5)) > 24

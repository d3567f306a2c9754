"""A virtual cable with a clock of its own, and the size of a device's buffers."""

import numpy as np
import pytest

from echocancel.live.backends.portaudio.sizing import Sizing
from echocancel.live.flow.sender import Sender

from ..scenes import speech

RATE, BLOCK = 8000, 80


class Cable:
    samplerate = RATE

    def __init__(self, burst):
        self.burst, self.underruns, self.queue, self.out = burst, 0, np.zeros(0), []

    @property
    def unplayed(self):
        return len(self.queue)

    def enqueue(self, audio):
        self.queue = np.concatenate([self.queue, audio])

    def take(self):
        self.underruns += len(self.queue) < self.burst
        taken, self.queue = self.queue[: self.burst], self.queue[self.burst :]
        self.out.append(np.pad(taken, (0, self.burst - len(taken))))


def carry(sound, burst=80, ppm=0, stalls=()):
    """What comes out, and the seconds that wait after each block. A stall lasts 0.25 s."""
    cable, rng, sent, backlogs = Cable(burst), np.random.default_rng(0), 0, []
    sender = Sender(cable, RATE)
    for end in range(BLOCK, len(sound) + 1, BLOCK):
        now = end / RATE + rng.uniform(0, 0.003)
        while (len(cable.out) + 1) * burst <= now * RATE * (1 + ppm * 1e-6):
            cable.take()
        if not any(start < now < start + 0.25 for start in stalls):
            sender.send(sound[sent:end].astype("f4"))
            sent = end
        backlogs.append(cable.unplayed / RATE)
    assert sender.lost_seconds == 0
    return np.concatenate(cable.out), np.array(backlogs)


@pytest.mark.parametrize(("ppm", "burst"), [(-300, 80), (300, 80), (300, 56), (-300, 240)])
def test_a_steady_tone_on_drifting_clocks_has_no_gap_and_no_skip(ppm, burst):
    out, backlogs = carry(0.5 * np.sin(0.05 * np.arange(200 * RATE)), burst, ppm)
    assert np.abs(np.diff(out[RATE:], 2)).max() < 0.002  # any break in a slow sine would show
    assert backlogs[1000:].mean() < 0.03 + burst / RATE


def test_after_a_stall_it_catches_up_in_the_pauses_of_a_voice():
    voice = speech("near", 12, RATE)
    (calm, _), (out, backlogs) = carry(voice), carry(voice, stalls=[5])
    assert backlogs[530] > 0.15
    assert backlogs[825:].mean() < backlogs[300:500].mean() + 0.01
    assert np.sum(out**2) == pytest.approx(np.sum(calm**2), rel=0.02)


def test_a_sound_with_no_pause_is_not_cut_to_catch_up():
    out, _ = carry(0.5 * np.sin(0.05 * np.arange(12 * RATE)), stalls=[5])
    assert np.abs(np.diff(out[6 * RATE :], 2)).max() < 0.002


def test_the_margin_grows_with_each_loss_and_shrinks_again():
    _, backlogs = carry(np.zeros(400 * RATE), stalls=[5, 10, 15])
    first, grown, last = (backlogs[at : at + 200].mean() for at in (200, 2500, 39000))
    assert grown > first + 0.012
    assert last < grown - 0.004


def test_a_device_gets_more_buffer_after_repeated_losses_and_less_again_when_all_is_quiet():
    sizing, sizes = Sizing(0.008), []
    for now, losses, quiet in (
        (0, 0, 1),
        (10, 1, 1),
        (100, 2, 1),
        (110, 3, 1),
        (400, 3, 0),
        (401, 3, 1),
    ):
        sizing.observe(now, losses, quiet)
        sizes.append(sizing.seconds)
    assert sizes == [0.02, 0.02, 0.02, 0.04, 0.04, 0.02]

"""Seeded calls in which an agent's replies are pushed and played at random moments."""

from typing import NamedTuple

import numpy as np
import soxr

from echocancel import PairedCanceller

from ..scenes import RATE, echo_of, noise, ratio_db, speech

MIC_BLOCKS = [[160, 320, 800], [320], [1520], [37, 500, 2400]]


class Outcome(NamedTuple):
    erles: list[float]  # of each reply
    flagged: list[bool]
    stutters: bool


def random_call(seed, replies=6, latest=0.15):
    """Each call has its own delay, blocks and first side, and some have a player that runs dry.

    Each reply has its own rate, chunks, bursts, head start and lateness. Some are interrupted.
    """
    rng, far = np.random.default_rng(seed), speech(seconds=16)
    sizes, delay = MIC_BLOCKS[seed % len(MIC_BLOCKS)], rng.choice([0.03, 0.2, 0.45])
    mic_from = int(rng.choice([0, 0, 0.8, 1.2]) * RATE)  # the greeting starts at 0.5 s
    gaps_a_second = rng.choice([0, 0, 0, 1, 6])
    played, events, spans, now = np.zeros(8 * replies * RATE), [], [], RATE // 2
    for number in range(replies):
        first = rng.integers(len(far) - 3 * RATE)
        reply = far[first : first + 3 * RATE] * np.minimum(np.arange(3 * RATE) / 80, 1)
        rate, lead = rng.choice([16000, 22050, 24000]), rng.choice([0, 0.06, 0.2, 0.5, 9])
        step, burst = int(rng.integers(300, 1900)), rng.choice([1, 1, 3])  # some end mid-sample
        start = now + rng.integers(int(latest * RATE) + 1)
        if gaps_a_second or (mic_from and not number):  # as a transport that writes in real time
            lead, step, burst, start = 0, 2 * (rate // 25), 1, now
        cut = number and rng.random() < 0.3
        stop = now + rng.integers(RATE, 2 * RATE) if cut else now + 5 * RATE
        data = np.rint(32767 * soxr.resample(reply, RATE, rate)).astype("<i2").tobytes()
        gaps = 0
        for n, at in enumerate(range(0, len(data), step)):
            gaps += 160 * rng.integers(1, 4) * (rng.random() < gaps_a_second / 25)
            due = now + gaps + max((n - n % burst) * step / 2 / rate - lead, 0) * RATE
            if due < stop:
                events.append((due, data[at : at + step], int(rate)))
            a, b = (round(byte / 2 / rate * RATE) for byte in (at, at + step))
            chunk = reply[a:b][: max(stop - start - gaps - a, 0)]
            played[start + gaps + a :][: len(chunk)] = chunk
        end = min(start + gaps + len(reply), stop)
        spans.append((max(start, mic_from), end + round((delay + 0.25) * RATE)))
        events += [(stop, None, None)] * bool(cut)
        now = spans[-1][1] + rng.integers(RATE // 4, 3 * RATE // 2)
    mic = (echo_of(played, delay) + noise(len(played)))[:now].astype("f4")

    paired, out, flags, at = (
        PairedCanceller(RATE),
        [np.zeros(mic_from)],
        [False] * mic_from,
        mic_from,
    )
    while at < len(mic):
        size = rng.choice(sizes)
        while events and events[0][0] < at + size:  # a block comes when its last sample has
            _, chunk, rate = events.pop(0)
            paired.push_reference(chunk, rate) if chunk else paired.interrupt()
        out.append(paired.process_mic(mic[at : at + size]))
        flags += [paired.stats.near_active] * size
        at += size
    out = np.concatenate(out)[paired.latency_samples :]
    return Outcome(
        [ratio_db(mic, out, start / RATE, stop / RATE) for start, stop in spans],
        [any(flags[start:stop]) for start, stop in spans],
        bool(gaps_a_second > 1),
    )

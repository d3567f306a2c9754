"""Seeded calls in which an agent's replies are pushed and played at random moments."""

from typing import NamedTuple

import numpy as np
import soxr

from echocancel import PairedCanceller

from ..scenes import RATE, echo_of, noise, ratio_db, speech


class Outcome(NamedTuple):
    erles: list[float]  # of each reply
    flagged: list[bool]


def random_call(seed, replies=6, latest=0.15, far=None, room=None):
    """Each reply has its own rate, chunks, head start and lateness. Some are interrupted."""
    rng, far = np.random.default_rng(seed), speech(seconds=16) if far is None else far
    played, events, spans, now = np.zeros(6 * replies * RATE), [], [], RATE // 2
    for _ in range(replies):
        first = rng.integers(len(far) - 3 * RATE)
        reply = far[first : first + 3 * RATE] * np.minimum(np.arange(3 * RATE) / 80, 1)
        rate, lead = rng.choice([16000, 22050, 24000]), rng.choice([0.06, 0.2, 0.5, 9])
        stop = now + rng.integers(RATE, 2 * RATE) if rng.random() < 0.3 else now + 4 * RATE
        data = np.rint(32767 * soxr.resample(reply, RATE, rate)).astype("<i2").tobytes()
        step = int(rng.integers(300, 1900))  # bytes, so that some end in the middle of a sample
        for at in range(0, len(data), step):
            if (due := now + max(at / 2 / rate - lead, 0) * RATE) < stop:
                events.append((due, data[at : at + step], int(rate)))
        start = now + rng.integers(int(latest * RATE) + 1)
        heard = reply[: stop - start]
        played[start : start + len(heard)] = heard
        spans.append((start, start + len(heard) + RATE // 4))
        events += [(stop, None, None)] * (len(heard) < len(reply))
        now = start + len(heard) + rng.integers(RATE // 2, 2 * RATE)
    mic = ((room or echo_of)(played) + noise(len(played)))[:now].astype("f4")

    paired, out, flags, at = PairedCanceller(RATE), [], [], 0
    while at < len(mic):
        while events and events[0][0] <= at:
            _, chunk, rate = events.pop(0)
            paired.push_reference(chunk, rate) if chunk else paired.interrupt()
        size = min(rng.choice([160, 320, 800]), int(events[0][0] + 1 - at) if events else 800)
        out.append(paired.process_mic(mic[at : at + size]))
        flags += [paired.stats.near_active] * size
        at += size
    out = np.concatenate(out)[paired.latency_samples :]
    return Outcome(
        [ratio_db(mic, out, start / RATE, stop / RATE) for start, stop in spans],
        [any(flags[start:stop]) for start, stop in spans],
    )

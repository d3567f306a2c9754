"""`echocancel_pair` in real C programs, beside `PairedCanceller`."""

import dataclasses
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soxr

from echocancel import PairedCanceller
from echocancel.compiled import library

from ..needs import need
from ..scenes import RATE, heard, speech
from .programs import compiled, linked_statically, printed

HERE = Path(__file__).parent
PUSH, MIC, INTERRUPT, RESET = range(4)
NO_AUDIO = np.zeros(0, "f4")
FLAGS = {0: {}, 1: {"mode": "linear"}, 2: {"denoise": True}, 4: {"low_latency": True}}
STATS = 13  # The fields of `echocancel_pair_stats`.

pytestmark = pytest.mark.xdist_group("native")


@pytest.fixture(scope="module")
def driver(sdk):
    return compiled(sdk, HERE / "pair_driver.c", "cc", "-std=c99")


def as_samples(audio, dtype):
    return np.rint(32767 * audio).astype(dtype) if dtype == "i2" else audio.astype(dtype)


def random_calls(seed, rate, seconds=9):
    """Three replies, each with its own rate, channels, type and lead. The second is interrupted."""
    rng, far = np.random.default_rng(seed), speech(seconds=seconds)
    timed, played = [], np.zeros(len(far))
    for number, start in enumerate(np.arange(3) * seconds / 3):
        reply = far[round(start * RATE) :][: round(0.25 * seconds * RATE)]
        kept = len(reply) // 2 if number == 1 else len(reply)
        played[round(start * RATE) :][:kept] = reply[:kept]
        source_rate = int(rng.choice([rate, 22050, 44100, 96000]))
        gains = rng.uniform(0.6, 1, rng.choice([1, 2, 6]))
        source = np.outer(soxr.resample(reply, RATE, source_rate), gains)
        source, lead = as_samples(source, rng.choice(["f4", "i2"])), rng.choice([0, 0.3, 9])
        step, stop = rng.integers(100, 5000), start + kept / RATE
        for at in range(0, len(source), step):
            if (due := start + max(at / source_rate - lead, 0)) < stop:
                timed.append((due, PUSH, source[at : at + step], source_rate))
        if number == 1:
            timed.append((stop, INTERRUPT, NO_AUDIO, 0))
    mic, at = soxr.resample(heard(played, 0.08), RATE, rate), 0
    while at < len(mic):
        block = mic[at : at + rng.choice([1, 128, rate // 100, rate // 7])]
        at += len(block)
        timed.append((at / rate, MIC, as_samples(block, rng.choice(["f4", "i2"])), rate))
    return [call[1:] for call in sorted(timed, key=lambda call: call[0])]


def in_c(command, folder, calls, rate, flags=0, holdback_ms=0):
    """What the calls gave, the last stats, the latency, and how much was lost."""
    with (folder / "in").open("wb") as file:
        for kind, audio, its_rate in calls:
            channels = audio.shape[1] if audio.ndim == 2 else 1
            head = kind, audio.itemsize, channels, len(audio), its_rate
            file.write(np.array(head, "u4").tobytes() + audio.tobytes())
    latency, lost = map(int, printed(*command, rate, flags, holdback_ms, cwd=folder).split())
    out = (folder / "out").read_bytes()
    return out[: -8 * STATS], np.frombuffer(out[-8 * STATS :]), latency, lost


def in_python(paired, calls):
    out = []
    for kind, audio, rate in calls:
        if kind == PUSH:
            paired.push_reference(audio, rate)
        elif kind == MIC:
            out.append(paired.process_mic(audio))
        elif kind == RESET:
            paired.reset()
        out.append(np.float64(paired.interrupt() if kind == INTERRUPT else paired.queued_seconds))
    return b"".join(each.tobytes() for each in out)


@pytest.mark.parametrize("rate", [8000, 16000, 24000, 32000, 44100, 48000])
@pytest.mark.parametrize(("flags", "holdback_ms"), [(0, 0), (1, 155), (2, 1), (4, 0)])
def test_c_gives_pythons_bits_and_stats(driver, tmp_path, rate, flags, holdback_ms):
    need(library.CHOICE == "fastest", "the kernels that C chooses")
    calls = random_calls(rate + flags, rate)
    calls = [*calls[: len(calls) // 2], (RESET, NO_AUDIO, 0), *calls]
    out, stats, latency, lost = in_c([driver], tmp_path, calls, rate, flags, holdback_ms)
    paired = PairedCanceller(rate, holdback_ms=holdback_ms, **FLAGS[flags])
    assert out == in_python(paired, calls)
    assert paired.stats.erle_db > 15
    *plain, late = dataclasses.astuple(paired.stats)
    assert list(stats) == [*plain, 0, late, 0, 0, 0]
    assert (latency, lost) == (paired.latency_samples, 0)


def test_a_full_queue_is_reported_and_counted(driver, tmp_path):
    calls = [(PUSH, np.ones(151 * 8000, "i2"), 8000)] * 2
    _, stats, _, lost = in_c([driver], tmp_path, calls, 8000)
    assert lost == stats[-1] == 2 * 8000


def test_it_touches_only_its_own_memory_and_neither_side_allocates(driver, tmp_path):
    allocations, calls = set(), random_calls(0, 8000, seconds=3)
    for some in calls[:10], [*calls, (RESET, NO_AUDIO, 0)]:
        log = tmp_path / "valgrind.txt"
        valgrind = "valgrind", "--error-exitcode=9", "--leak-check=full", f"--log-file={log}"
        in_c([*valgrind, driver], tmp_path, some, 8000, 1, 20)
        allocations.add(re.search(r"(\d+) allocs", log.read_text())[1])
    assert len(allocations) == 1


def test_it_calls_nothing_that_could_wait(sdk):
    need(sys.platform == "linux", "ELF")
    file = sdk / "lib" / "libechocancel.so"
    imported = printed("nm", "-D", "--undefined-only", "--format=just-symbols", file)
    assert "calloc" in imported
    assert not re.search("pthread|mtx|sem_|futex|syscall|sleep", imported)


@pytest.mark.parametrize("annotated", [True, False])
def test_two_threads_share_only_what_they_hand_over(sdk, tmp_path, annotated):
    """Without the annotations helgrind must complain, or it could not have found a race."""
    need(printed("valgrind", "--version"), "valgrind")
    flags = ["-O1", "-DANNOTATED"] if annotated else ["-O1"]
    program = linked_statically(sdk, HERE / "two_threads.c", tmp_path / "threads", *flags)
    helgrind = "valgrind", "--tool=helgrind", "--history-level=none", "--fair-sched=yes"
    stopping = "--error-exitcode=9", "--exit-on-first-error=yes"
    done = subprocess.run([*helgrind, *stopping, program], capture_output=True, text=True)
    assert done.returncode == (0 if annotated else 9), done.stderr

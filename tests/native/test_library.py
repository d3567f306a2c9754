"""The C library, as `echocancel sdk` writes it, in real C and C++ programs."""

import ctypes
import dataclasses
import re
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile
import soxr

from echocancel import EchoCanceller, __version__
from echocancel.compiled import library
from echocancel.native import built
from echocancel.stages import meter, pipeline

from ..cli.running import SAMPLES
from ..needs import need
from .programs import compiled, printed

DRIVER = Path(__file__).with_name("driver.c")
FLAGS = {0: {}, 1: {"mode": "linear"}, 2: {"denoise": True}, 4: {"low_latency": True}}

pytestmark = pytest.mark.xdist_group("native")


@pytest.fixture(scope="module")
def driver(sdk):
    return compiled(sdk, DRIVER, "cc", "-std=c99")


def call(rate, channels=1, seconds=4, dtype="float32"):
    pair = (soundfile.read(SAMPLES / f"doubletalk_{n}.wav", dtype=dtype)[0] for n in ("mic", "lpb"))
    mic, far = (soxr.resample(each, 16000, rate)[: round(seconds * rate)] for each in pair)
    return mic, far if channels == 1 else np.column_stack([far, np.roll(far, 9) / 2])


def drive(folder, command, rate, flags, block, mic, far):
    (folder / "in").write_bytes(mic.tobytes() + far.tobytes())
    words = printed(*command, rate, flags, far.ndim, block, len(mic), cwd=folder).split()
    out = (folder / "out").read_bytes()
    return np.frombuffer(out, "f4", len(mic)), np.frombuffer(out, "f8", offset=mic.nbytes), words


@pytest.mark.parametrize("rate", [8000, 16000, 24000, 32000, 44100, 48000])
@pytest.mark.parametrize(
    ("flags", "channels", "block"), [(0, 2, 480), (1, 1, 1), (2, 1, 9999), (4, 2, 128)]
)
def test_c_gives_pythons_bits_and_stats(driver, tmp_path, rate, flags, channels, block):
    need(library.CHOICE == "fastest", "the kernels that C chooses")
    mic, far = call(rate, channels)
    out, stats, words = drive(tmp_path, [driver], rate, flags, block, mic, far)
    python = EchoCanceller(rate, **FLAGS[flags])
    np.testing.assert_array_equal(out, python.process(mic, far))
    assert python.stats.echo_detected
    assert list(stats) == [*dataclasses.astuple(python.stats), 0]
    assert words == [__version__, str(python.latency_samples)]


def test_it_touches_only_its_own_memory_and_processing_allocates_nothing(driver, tmp_path):
    allocations = set()
    for seconds in 0.01, 1:
        log = tmp_path / "valgrind.txt"
        valgrind = "valgrind", "--error-exitcode=9", "--leak-check=full", f"--log-file={log}"
        drive(tmp_path, [*valgrind, driver], 16000, 2, 160, *call(16000, 2, seconds))
        allocations.add(re.search(r"(\d+) allocs", log.read_text())[1])
    assert len(allocations) == 1


def test_the_header_is_cpp_too(sdk, tmp_path):
    program = compiled(sdk, DRIVER, "c++", "-std=c++11", "-x", "c++")
    out, *_ = drive(tmp_path, [program], 16000, 0, 160, *call(16000))
    assert out.any()


def test_a_damaged_state_starts_afresh_and_is_counted():
    c = ctypes.CDLL(str(built.path(built.library_names(library.platform())[0])))
    c.echocancel_create.restype = ctypes.c_void_p
    canceller = ctypes.c_void_p(c.echocancel_create(16000, 0))
    mic, far = call(16000)
    out, stats = np.zeros_like(mic), np.zeros(9)

    def field(table, kind, name):
        return ctypes.c_int64.from_address(table + 24 * kind._fields.index(name)).value

    root = ctypes.c_int64.from_address(canceller.value + 24).value  # This is `state`.
    weight = field(field(root, pipeline.Pipeline, "meter"), meter.Meter, "weight")
    ctypes.c_double.from_address(weight).value = np.nan
    size = ctypes.c_size_t
    c.echocancel_process(canceller, mic.ctypes, far.ctypes, 1, out.ctypes, size(len(mic)))
    c.echocancel_get_stats(canceller, stats.ctypes, size(stats.nbytes))
    c.echocancel_destroy(canceller)
    assert stats[0] > 20
    assert stats[-1] == 1


def test_it_is_small_needs_only_the_c_library_and_exports_only_its_own_names(sdk):
    need(sys.platform == "linux", "ELF")
    file = sdk / "lib" / "libechocancel.so"
    assert file.stat().st_size < 1e6
    needed = re.findall(r"NEEDED.*\[(.*)\.so", printed("readelf", "-d", file))
    assert set(needed) <= {"libc", "libm"}
    exported = printed("nm", "-D", "--defined-only", "--format=just-symbols", file).split()
    declared = re.findall(r"ECHOCANCEL_API [^(#]*?(\w+)\(", built.HEADER.read_text())
    assert sorted(exported) == sorted(declared)

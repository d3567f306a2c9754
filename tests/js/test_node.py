"""The npm package in Node, as installed from its tarball."""

import dataclasses
import json
import re
import tarfile
from pathlib import Path

import numpy as np
import pytest
import soxr

from echocancel import EchoCanceller, PairedCanceller, __version__, limits
from echocancel.native import built
from tools.compiler import images, npm

from ..native.test_library import call
from ..scenes import ratio_db
from .running import node

SUITES = sorted(path.name for path in Path(__file__).with_name("node").glob("*.test.js"))
OPTIONS = [{}, {"mode": "linear"}, {"denoise": True}, {"low_latency": True}]

pytestmark = pytest.mark.xdist_group("js")


def camel(name):
    return re.sub("_(.)", lambda match: match[1].upper(), name)


def drive(project, folder, mic, far, options, **job):
    mic.tofile(folder / "mic")
    far.tofile(folder / "far")
    job |= {"options": {camel(name): value for name, value in options.items()}}
    job |= {"int16": mic.dtype == "int16", "channels": far.ndim}
    report = json.loads(node(project / "driver.js", json.dumps(job), cwd=folder))
    return np.fromfile(folder / "out", mic.dtype), report


def assert_same(out, report, expected, python, mic):
    assert len(out) == len(expected)
    assert ratio_db(mic, out - expected.astype(float)) > 60
    assert report["latencySamples"] == python.latency_samples
    assert python.stats.echo_detected
    stats = {camel(name): value for name, value in dataclasses.asdict(python.stats).items()}
    assert report["stats"] == pytest.approx(stats, abs=0.1)


@pytest.mark.parametrize("suite", SUITES)
def test_in_javascript(project, suite):
    node("--expose-gc", "--min-semi-space-size=64", suite, cwd=project)


@pytest.mark.parametrize(
    ("rate", "options", "channels", "block", "dtype"),
    [
        (8000, OPTIONS[1], 1, 1, "float32"),
        (16000, OPTIONS[0], 1, 160, "int16"),
        (24000, OPTIONS[2], 2, 9999, "float32"),
        (32000, OPTIONS[3], 1, 333, "float32"),
        (44100, OPTIONS[0], 2, 128, "float32"),
        (48000, OPTIONS[0], 1, 10**6, "float32"),
    ],
)
def test_it_gives_pythons_output_and_stats(
    project, tmp_path, rate, options, channels, block, dtype
):
    mic, far = call(rate, channels, seconds=8, dtype=dtype)
    out, report = drive(project, tmp_path, mic, far, options, rate=rate, block=block)
    python = EchoCanceller(rate, **options)
    zeros = np.zeros(python.latency_samples, dtype)
    expected = np.r_[python.process(mic, far), python.process(zeros, zeros)]
    assert_same(out, report, expected, python, mic)


@pytest.mark.parametrize(
    ("rate", "far_rate", "options", "channels", "dtype"),
    [
        (16000, 24000, {}, 1, "int16"),
        (48000, 44100, {"holdback_ms": 300}, 2, "float32"),
        (8000, 22050, {"denoise": True, "low_latency": True}, 1, "float32"),
    ],
)
def test_a_pair_gives_pythons_output_and_stats(
    project, tmp_path, rate, far_rate, options, channels, dtype
):
    mic, far = call(rate, channels, seconds=8, dtype=dtype)
    mic = np.pad(mic, (2 * rate, 0))  # The reply starts late, so that its place must be sought.
    far, block = soxr.resample(far, rate, far_rate), rate // 50
    out, report = drive(
        project, tmp_path, mic, far, options, rate=rate, block=block, farRate=far_rate
    )
    python = PairedCanceller(rate, **options)
    python.push_reference(far, far_rate)
    blocks = [python.process_mic(mic[at : at + block]) for at in range(0, len(mic), block)]
    assert_same(out, report, np.concatenate([*blocks, python.flush()]), python, mic)


def test_its_constants_are_those_of_python_and_the_header():
    header = built.HEADER.read_text()
    source = "".join(path.read_text("utf-8") for path in sorted(built.PACKAGE_JS.glob("*.js")))

    def constant(name):
        return re.search(rf"const {name} = (.*?);", source, re.DOTALL)[1]

    fields = re.findall(r"double (\w+);", header.partition("struct echocancel_pair_stats {")[2])
    indices = [(camel(name), str(index)) for index, name in enumerate(fields)]
    assert re.findall(r"(\w+): (\d+)", constant("FIELD")) == indices
    flags = [(camel(name.lower()), bit) for name, bit in re.findall(r"CEL_(\w+) (\d)u", header)]
    assert re.findall(r"(\w+): (\d+)", constant("FLAGS")) == flags
    assert json.loads(constant("RATES")) == list(images.RATES)
    assert int(constant("MAX_HOLDBACK_MS")) == limits.MAX_HOLDBACK_MS
    assert int(constant("MAX_CHANNELS")) == limits.MAX_CHANNELS
    assert int(constant("MIN_SAMPLE_RATE")) == limits.MIN_SAMPLERATE
    assert int(constant("MAX_SAMPLE_RATE")) == limits.MAX_SAMPLERATE


def test_the_tarball_is_small_and_needs_nothing(tarball):
    assert tarball.stat().st_size < 600_000
    with tarfile.open(tarball) as archive:
        manifest = json.load(archive.extractfile("package/package.json"))
    assert manifest["version"] == __version__
    assert not [key for key in manifest if key == "scripts" or "dependencies" in key.lower()]


@pytest.mark.parametrize("module", ["nodenext", "preserve"])
def test_its_types_pass_right_calls_and_refuse_wrong_ones(project, dev_tools, module):
    compiler = npm.ROOT / "node_modules" / "typescript" / "bin" / "tsc"
    flags = "--strict", "--noEmit", "--target", "es2022", "--lib", "es2022", "--module", module
    assert node(compiler, *flags, "types.ts", cwd=project) == ""

"""The samples, built as their own headers say, and the Rust crate."""

import shutil
import subprocess
import sys

import numpy as np
import pytest
import soxr

from ..cli.running import SAMPLES
from ..needs import need
from ..scenes import RATE, heard, later, ratio_db, speech
from .programs import linked_statically, printed

SECONDS = 5

pytestmark = pytest.mark.xdist_group("native")


def cargo(task, folder, *more):
    need(sys.platform != "win32", "a Unix linker")
    target = "--target-dir", folder.parents[1] / "target"
    return printed("cargo", task, "--offline", "--quiet", *target, *more, cwd=folder)


@pytest.fixture(scope="module")
def rust_sample(sdk):
    folder = sdk.parent / "samples" / "recorder-rs"
    ignored = shutil.ignore_patterns("target", "Cargo.lock")
    return shutil.copytree(SAMPLES / "recorder-rs", folder, ignore=ignored)


@pytest.fixture(scope="module", params=["c", "rust"])
def recorder(request, sdk):
    if request.param == "c":
        return linked_statically(sdk, SAMPLES / "recorder.c", sdk.parent / "recorder")
    cargo("build", request.getfixturevalue("rust_sample"))
    return sdk.parent / "target" / "debug" / "recorder"


def test_the_crate_passes_its_own_tests(sdk):
    assert "7 passed" in cargo("test", sdk / "rust")


def test_clippy_finds_nothing(sdk, rust_sample):
    need(shutil.which("cargo-clippy"), "clippy")
    for folder in sdk / "rust", rust_sample:
        assert not cargo("clippy", folder, "--all-targets", "--", "-D", "warnings")


def test_a_recorder_gives_the_whole_mic_without_the_systems_sound(recorder, tmp_path):
    far = speech(seconds=SECONDS) * (np.arange(SECONDS * RATE) < 3 * RATE)
    near = later(speech("near", SECONDS), 4)
    mic, far = (np.rint(32767 * each).astype("i2") for each in (heard(far) + near, far))
    mic.tofile(tmp_path / "mic")
    soxr.resample(np.column_stack([far, far]), RATE, 44100).tofile(tmp_path / "system")
    assert "ERLE" in printed(recorder, RATE, "mic", 44100, "system", "out", cwd=tmp_path)
    out = np.fromfile(tmp_path / "out", "i2") / 32767
    assert len(out) == len(mic)
    assert ratio_db(mic / 32767, out, 1.5, 3) > 30
    assert ratio_db(near, out - near, SECONDS - 0.3) > 20  # This much was held back at the end.


def test_a_recorder_is_one_file(recorder):
    need(sys.platform == "linux", "ELF")
    needed = printed("readelf", "-d", recorder)
    assert "libc.so" in needed
    assert "echocancel" not in needed


@pytest.mark.parametrize(("rate", "said"), [(22050, "48000"), (16000, "missing")])
def test_a_recorder_names_what_is_wrong(recorder, tmp_path, rate, said):
    command = [recorder, str(rate), "missing", "44100", "missing", "out"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 1
    assert said in done.stderr

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import echocancel
from echocancel import cancel

WEIGHT = """
from numba.core import event
from echocancel.filters import create

with event.install_recorder("numba:compile") as compilations:
    (f := create("nlms", 1, regularization=0)).process([1.0], [1.0])
print(f.weights[0], len(compilations.buffer))
"""


@pytest.fixture
def run(tmp_path):
    """Runs a copy of the package with no home. Gives a weight, and whether it was compiled anew."""
    shutil.copytree(
        Path(echocancel.__file__).parent,
        tmp_path / "echocancel",
        ignore=shutil.ignore_patterns("__pycache__"),
    )
    blocked = tmp_path / "home"
    blocked.touch()  # a file in the folder's place stops even root
    homes = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(blocked))
    options = {"cwd": tmp_path, "env": {**os.environ, **homes, "TMPDIR": str(tmp_path)}}

    def run():
        weight, count = subprocess.check_output([sys.executable, "-c", WEIGHT], **options).split()
        return float(weight), int(count) > 0

    assert run() == (1, True)
    return run


def test_the_cache_sees_any_edit_and_needs_neither_a_home_nor_the_package_folder(tmp_path, run):
    assert run() == (1, False)
    assert not list((tmp_path / "echocancel").rglob("*.nbi"))
    rules = tmp_path / "echocancel" / "filters" / "projection.py"
    text = rules.read_text(encoding="utf-8")
    rules.write_text(text.replace("self.step / energy", "0.5 / energy"), encoding="utf-8")
    assert run() == (0.5, True)


def test_kernels_do_not_outlive_a_library_that_they_call(tmp_path, run):
    (upgrade := tmp_path / "rocket_fft-99.dist-info").mkdir()
    (upgrade / "METADATA").write_text("Name: rocket-fft\nVersion: 99\n")
    assert run() == (1, True)


def test_a_damaged_cache_heals(tmp_path, run):
    for pattern in ("*.nbi", "*.nbc"):
        for file in tmp_path.rglob(pattern):
            file.write_bytes(file.read_bytes()[:40])
        assert [run(), run()] == [(1, True), (1, False)]


def test_after_the_compile_command_nothing_is_left_to_compile():
    said = subprocess.check_output([sys.executable, "-m", "echocancel", "compile", "--json"])
    assert list(Path(json.loads(said)["cache"]).rglob("rings.*.nbi"))
    code = (
        "from numba.core import event; from echocancel import EchoCanceller as E\n"
        "from echocancel.live import rings\n"
        "with event.install_recorder('numba:run_pass') as passes:\n"
        "    E(48000, denoise=True), E(8000, mode='linear', algorithm='ap'), rings.callback()\n"
        "print(len(passes.buffer))"
    )
    assert int(subprocess.check_output([sys.executable, "-c", code])) == 0


def test_the_callers_denormals_survive():
    cancel(np.ones(1000), np.ones(1000), 16000)
    assert np.float32(1e-38) / np.float32(100) > 0

import json
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest

from echocancel import cancel
from echocancel.compiled import library

from ..scenes import RATE, heard, ratio_db, speech


def python(folder, *arguments, **environment):
    command = [sys.executable, *arguments]
    return subprocess.run(
        command, cwd=folder, env=os.environ | environment, capture_output=True, text=True
    )


@pytest.fixture
def built(tmp_path):
    """The libraries' folder in a copy of the package."""
    ignore = shutil.ignore_patterns("__pycache__")
    shutil.copytree(library.PACKAGE, tmp_path / "echocancel", ignore=ignore)
    return tmp_path / "echocancel" / "compiled" / "built" / library.platform()


def truncate(built):
    for file in built.glob("kernels-*"):
        file.write_bytes(file.read_bytes()[:9000])


def edit(built):
    with (built.parents[2] / "stages" / "units.py").open("a") as file:
        file.write("TINY = 1e-9\n")


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (lambda built: shutil.rmtree(built.parent), "are missing"),
        (lambda built: built.rename(built.with_name("plan9-mips")), "plan9-mips"),
        (truncate, "are damaged"),
        (lambda built: (built / "manifest.json").write_text("[]"), "are damaged"),
        (edit, "other source code"),
    ],
)
def test_a_library_that_is_not_right_is_refused_with_the_remedy(tmp_path, built, fault, cause):
    fault(built)
    done = python(tmp_path, "-m", "echocancel", "demo", "-o", "demo")
    assert done.returncode == 1
    assert cause in done.stderr
    assert "--force-reinstall" in done.stderr
    assert "Traceback" not in done.stderr


def test_in_a_checkout_an_edited_kernel_says_how_to_build(tmp_path, built):
    (tmp_path / "tools" / "compiler").mkdir(parents=True)
    edit(built)
    assert "python -m tools.compiler" in python(tmp_path, "-m", "echocancel", "compile").stderr


def test_the_compile_command_has_nothing_to_do(tmp_path):
    assert "nothing to do" in python(tmp_path, "-m", "echocancel", "compile").stdout
    said = json.loads(python(tmp_path, "-m", "echocancel", "compile", "--json").stdout)
    assert os.listdir(said["cache"])  # noqa: PTH208


START = """
import sys, numpy as np, echocancel, echocancel.filters
from echocancel.live.backends.portaudio.callback import Buffers
paired = echocancel.PairedCanceller(16000)
paired.push_reference(noise := np.sin(np.arange(32000.0) ** 2))
paired.process_mic(noise[::-1])
for name in echocancel.filters.names():
    echocancel.filters.create(name, 4).process([1.0], [1.0])
Buffers(48000, 1, 1, 1).callback_address
print(sorted({"numba", "llvmlite", "scipy", "matplotlib"} & set(sys.modules)))
"""


def test_a_start_imports_nothing_heavy_and_writes_nothing(tmp_path, built):
    before, home = set(tmp_path.rglob("*")), str(tmp_path)
    done = python(tmp_path, "-B", "-c", START, HOME=home, XDG_CACHE_HOME=home, TMPDIR=home)
    assert done.stdout.strip() == "[]", done.stderr
    assert set(tmp_path.rglob("*")) == before


@pytest.mark.parametrize(("choice", "seconds"), [("baseline", 3), ("python", 0.15)])
def test_other_kernels_give_the_same_within_rounding(tmp_path, choice, seconds):
    far = speech()[RATE:][: round(seconds * RATE)]
    np.save(tmp_path / "in.npy", signals := np.array([heard(far), far], np.float32))
    code = "import numpy as n, echocancel as e; n.save('out', e.cancel(*n.load('in.npy'), 16000))"
    done = python(tmp_path, "-c", code, ECHOCANCEL_KERNELS=choice)
    assert not done.returncode, done.stderr
    ours = cancel(*signals, RATE)
    assert ratio_db(signals[0], ours) > 3
    assert ratio_db(signals[0], ours - np.load(tmp_path / "out.npy")) > 60


def test_the_callers_denormals_survive():
    cancel(np.ones(1000), np.ones(1000), 16000)
    assert np.float32(1e-38) / np.float32(100) > 0

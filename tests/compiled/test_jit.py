import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np

import echocancel
from echocancel import cancel


def test_the_cache_sees_any_edit_and_needs_neither_a_home_nor_the_package_folder(tmp_path):
    package = tmp_path / "echocancel"
    shutil.copytree(
        Path(echocancel.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__")
    )
    blocked = tmp_path / "home"
    blocked.touch()  # a file in the folder's place stops even root
    homes = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(blocked))
    code = (
        "from echocancel.filters import create; f = create('nlms', 1, regularization=0);"
        "f.process([1.0], [1.0]); print(f.weights[0])"
    )

    def weight():
        environment = {**os.environ, **homes, "TMPDIR": str(tmp_path)}
        return float(
            subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, env=environment)
        )

    assert weight() == 1
    assert list(tmp_path.rglob("*.nbi"))
    assert not list(package.rglob("*.nbi"))
    rules = package / "filters" / "projection.py"
    text = rules.read_text(encoding="utf-8")
    rules.write_text(text.replace("self.step / energy", "0.5 / energy"), encoding="utf-8")
    assert weight() == 0.5


def test_the_callers_denormals_survive():
    cancel(np.ones(1000), np.ones(1000), 16000)
    assert np.float32(1e-38) / np.float32(100) > 0

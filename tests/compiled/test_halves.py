import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numba import TypingError

from echocancel.compiled.halves import compact
from echocancel.compiled.jit import entry
from echocancel.compiled.tiles import Tiles


@entry
def copy(source, target):
    for tile in range(len(source)):
        target[tile, 0], target[tile, 1] = source[tile, 0], source[tile, 1]


def test_every_finite_half_is_read_exactly():
    halves = np.arange(2**16, dtype=np.uint16).view(np.float16)
    values = halves[np.isfinite(halves)].reshape(-1, 2)
    out = Tiles.of(0 * values)
    copy(compact(values), out)
    np.testing.assert_array_equal(out.to_array(), values)


@pytest.mark.parametrize("cpu", [{"NUMBA_CPU_NAME": "generic"}, {"NUMBA_ENABLE_AVX": "0"}], ids=str)
def test_and_on_a_cpu_with_no_instruction_for_that(cpu, tmp_path):
    code = f"import {__name__} as tests; tests.test_every_finite_half_is_read_exactly()"
    environment = os.environ | cpu | {"NUMBA_CACHE_DIR": str(tmp_path)}
    root = Path(__file__).parents[2]
    subprocess.run([sys.executable, "-c", code], env=environment, cwd=root, check=True)


def test_a_kernel_cannot_write_them():
    halves = compact(np.zeros((8, 2), np.float16))
    if halves.data.dtype != np.float16:
        pytest.skip("This CPU cannot widen float16.")
    with pytest.raises(TypingError, match="setitem"):
        copy(Tiles(1, 2), halves)

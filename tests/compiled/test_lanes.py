import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from echocancel.compiled.jit import entry
from echocancel.compiled.lanes import (
    conj,
    flipped,
    imag,
    maximum,
    minimum,
    power,
    real,
    sqrt,
    total,
)
from echocancel.compiled.tiles import Tiles


@entry
def every_operation(a, b, out):
    everything = 0.0
    for tile in range(len(a)):
        z, w = a[tile, 1], b[tile]
        scale = (
            sqrt(power(w) + 1) + maximum(real(z), 0.5) + minimum(imag(z), imag(w)) * (real(z) > 0)
        )
        out[tile] = (z * conj(w) - 2 * flipped(z)) / (scale * scale + 1)
        everything += total(real(z))
    return everything


@given(st.integers(0, 2**32))
def test_lanes_compute_what_numpy_does(seed):
    a = np.random.default_rng(seed).standard_normal((24, 2, 2)) @ [1, 1j]
    w, z, out = a[:, 0], a[:, 1], Tiles(3, 1, complex)
    everything = every_operation(Tiles.of(a), Tiles.of(w), out)
    scale = (
        np.sqrt(abs(w) ** 2 + 1)
        + np.maximum(z.real, 0.5)
        + np.minimum(z.imag, w.imag) * (z.real > 0)
    )
    expected = (z * w.conj() - 2 * z.reshape(3, 8)[:, ::-1].ravel()) / (scale**2 + 1)
    np.testing.assert_allclose(out.to_array()[:, 0], expected, atol=1e-5)
    np.testing.assert_allclose(everything, z.real.sum(), atol=1e-4)

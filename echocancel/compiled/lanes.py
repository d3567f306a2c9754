"""Vector arithmetic for kernels: one value stands for eight neighbouring bands.

A compiler vectorises only plain inner loops. The subband equations sum over taps and use many
arrays at once, which defeats it. With lanes a kernel is written as for a single band,

    echo += weights[tile, tap] * history[tile, tap]

and each operation becomes vector instructions. Lanes are float32, real or complex, and mix with
ordinary numbers. A comparison gives 1 or 0 in each lane.

The bodies here say what each function means, and run when a kernel is not compiled.
`tools/compiler/lanes.py` has the instructions.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

LANES = 8
Lanes: TypeAlias = Any


class _Lanes(np.ndarray[Any, Any]):
    """A value, as a number is: `a += b` leaves other names for `a` alone."""

    def __iadd__(self, other: Any) -> Any:  # type: ignore[misc]
        return self + other

    def __isub__(self, other: Any) -> Any:  # type: ignore[misc]
        return self - other

    def __imul__(self, other: Any) -> Any:  # type: ignore[misc]
        return self * other


def lanes(number: Any) -> Lanes:
    """The same number in every lane."""
    kind = np.complex64 if np.iscomplexobj(number) else np.float32
    return np.full(LANES, number, kind).view(_Lanes)


def complex_lanes(real: Lanes, imaginary: Lanes) -> Lanes:
    return lanes(real + 1j * imaginary)


def real(z: Lanes) -> Lanes:
    return z.real


def imag(z: Lanes) -> Lanes:
    return z.imag


def conj(z: Lanes) -> Lanes:
    return z.conj()


def power(z: Lanes) -> Lanes:
    """The squared magnitude."""
    return z.real**2 + z.imag**2


def sqrt(x: Lanes) -> Lanes:
    return np.sqrt(x)


def log2(x: Lanes) -> Lanes:
    """Of positive lanes. Compiled, it is good to 0.0003."""
    return np.log2(x)


def maximum(a: Lanes, b: Lanes) -> Lanes:
    return lanes(np.where(a > b, a, b))


def minimum(a: Lanes, b: Lanes) -> Lanes:
    return lanes(np.where(a < b, a, b))


def total(x: Lanes) -> Any:
    """The sum of real lanes, as one number."""
    return np.asarray(x).sum()


def flipped(z: Lanes) -> Lanes:
    """The lanes in reverse order."""
    return z[::-1]


def folded(a: Lanes, b: Lanes) -> Lanes:
    """The sums of neighbouring lanes: four from `a`, then four from `b`."""
    return lanes(np.concatenate([a, b]).reshape(LANES, 2).sum(axis=1))


def read(array: NDArray[np.float32], start: int) -> Lanes:
    return lanes(array[start : start + LANES])


def write(array: NDArray[np.float32], start: int, x: Lanes) -> None:
    array[start : start + LANES] = x


def read_pairs(array: NDArray[np.float32], start: int) -> Lanes:
    """Complex lanes from sixteen numbers, which are real and imaginary parts in turn."""
    return lanes(array[start : start + 2 * LANES].view(np.complex64))


def write_pairs(array: NDArray[np.float32], start: int, z: Lanes) -> None:
    array[start : start + 2 * LANES].view(np.complex64)[:] = z


def transpose(
    source: NDArray[np.float32],
    start: int,
    step: int,
    target: NDArray[np.float32],
    place: int,
    stride: int,
) -> None:
    """Read eight lanes that lie `step` apart, and write their columns `stride` apart."""
    square = np.array([read(source, start + row * step) for row in range(LANES)])
    for column in range(LANES):
        write(target, place + column * stride, square[:, column])

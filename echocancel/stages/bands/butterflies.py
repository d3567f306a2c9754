"""Stockham's FFT down the columns of a table. Each lane is a column, so no lanes are mixed."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...compiled.kernels import inline, kernel
from ...compiled.lanes import LANES, Lanes, complex_lanes, imag, real
from ...compiled.tiles import Tiles
from ..units import Samples

SIN_60 = math.sin(math.pi / 3)
ROOT_HALF = math.sqrt(0.5)
COS_72, SIN_72 = math.cos(2 * math.pi / 5), math.sin(2 * math.pi / 5)
COS_144, SIN_144 = math.cos(4 * math.pi / 5), math.sin(4 * math.pi / 5)


class Plan(NamedTuple):
    """The passes that transform columns of one length."""

    rows: int
    width: int  # The tiles in a row.
    radices: NDArray[np.int64]  # One for each pass.
    turns: Samples  # The twiddle factors exp(-2πj n / rows), as real and imaginary parts in turn.


def radices_of(rows: int) -> list[int]:
    """Few and large. An 8 can only come last, since it is written without turns."""
    if rows % 8 == 0 and rows % 16:
        return [*radices_of(rows // 8), 8]
    radix = next((radix for radix in (4, 5, 3, 2) if rows % radix == 0), None)
    return [radix, *radices_of(rows // radix)] if radix else []


def plan(rows: int, columns: int) -> Plan:
    turns = np.exp(-2j * np.pi * np.arange(rows) / rows).astype(np.complex64).view(np.float32)
    return Plan(rows, -(-columns // LANES), np.array(radices_of(rows), np.int64), turns)


@kernel
def transform(plan: Plan, x: Tiles, y: Tiles) -> Tiles:
    """Of `x[row * width + tile]`. Returns whichever of the two holds the result."""
    groups = plan.rows
    done = 1  # The length of the transforms that the passes so far have finished.
    for n in range(len(plan.radices)):
        radix = plan.radices[n]
        span = done * plan.width
        groups //= radix
        for group in range(groups):
            # Inputs lie `apart` from `first` on, and outputs lie `span` apart from `to` on.
            first = span * group
            apart = span * groups
            to = first * radix
            turn = done * group
            if radix == 4:
                _four(plan.turns, turn, x, first, apart, y, to, span)
            elif radix == 5:
                _five(plan.turns, turn, x, first, apart, y, to, span)
            elif radix == 3:
                _three(plan.turns, turn, x, first, apart, y, to, span)
            elif radix == 2:
                _two(plan.turns, turn, x, first, apart, y, to, span)
            else:
                _eight(x, y, span)
        x, y = y, x
        done *= radix
    return x


@inline
def _two(
    turns: Samples, turn: int, x: Tiles, first: int, apart: int, y: Tiles, to: int, span: int
) -> None:
    w = _turn(turns, turn)
    for n in range(span):
        a, b = x[first + n], x[first + n + apart]
        y[to + n], y[to + n + span] = a + b, w * (a - b)


@inline
def _three(
    turns: Samples, turn: int, x: Tiles, first: int, apart: int, y: Tiles, to: int, span: int
) -> None:
    w1, w2 = _turn(turns, turn), _turn(turns, 2 * turn)
    for n in range(span):
        i, o = first + n, to + n
        a, b, c = x[i], x[i + apart], x[i + 2 * apart]
        even, odd = a - 0.5 * (b + c), SIN_60 * _quarter(b - c)
        y[o], y[o + span], y[o + 2 * span] = a + (b + c), w1 * (even + odd), w2 * (even - odd)


@inline
def _four(
    turns: Samples, turn: int, x: Tiles, first: int, apart: int, y: Tiles, to: int, span: int
) -> None:
    w1, w2, w3 = _turn(turns, turn), _turn(turns, 2 * turn), _turn(turns, 3 * turn)
    for n in range(span):
        i, o = first + n, to + n
        a, b, c, d = _dft4(x[i], x[i + apart], x[i + 2 * apart], x[i + 3 * apart])
        if turn:
            b, c, d = w1 * b, w2 * c, w3 * d
        y[o], y[o + span], y[o + 2 * span], y[o + 3 * span] = a, b, c, d


@inline
def _five(
    turns: Samples, turn: int, x: Tiles, first: int, apart: int, y: Tiles, to: int, span: int
) -> None:
    for n in range(span):
        i, o = first + n, to + n
        a, b, c, d, e = x[i], x[i + apart], x[i + 2 * apart], x[i + 3 * apart], x[i + 4 * apart]
        outer, inner = b + e, c + d
        outer_odd, inner_odd = _quarter(b - e), _quarter(c - d)
        even1 = a + COS_72 * outer + COS_144 * inner
        even2 = a + COS_144 * outer + COS_72 * inner
        odd1 = SIN_72 * outer_odd + SIN_144 * inner_odd
        odd2 = SIN_144 * outer_odd - SIN_72 * inner_odd
        a, b, c, d, e = a + outer + inner, even1 + odd1, even2 + odd2, even2 - odd2, even1 - odd1
        if turn:
            b, c = _turn(turns, turn) * b, _turn(turns, 2 * turn) * c
            d, e = _turn(turns, 3 * turn) * d, _turn(turns, 4 * turn) * e
        y[o], y[o + span], y[o + 2 * span], y[o + 3 * span], y[o + 4 * span] = a, b, c, d, e


@inline
def _eight(x: Tiles, y: Tiles, span: int) -> None:
    for n in range(span):
        a, b, c, d = _dft4(x[n], x[n + 2 * span], x[n + 4 * span], x[n + 6 * span])
        e, f, g, h = _dft4(x[n + span], x[n + 3 * span], x[n + 5 * span], x[n + 7 * span])
        f, g, h = ROOT_HALF * (_quarter(f) + f), _quarter(g), ROOT_HALF * (_quarter(h) - h)
        y[n], y[n + span], y[n + 2 * span], y[n + 3 * span] = a + e, b + f, c + g, d + h
        y[n + 4 * span], y[n + 5 * span] = a - e, b - f
        y[n + 6 * span], y[n + 7 * span] = c - g, d - h


@inline
def _dft4(a: Lanes, b: Lanes, c: Lanes, d: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    odd = _quarter(b - d)
    return (a + c) + (b + d), (a - c) + odd, (a + c) - (b + d), (a - c) - odd


@inline
def _quarter(z: Lanes) -> Lanes:
    """-j z"""
    return complex_lanes(imag(z), -real(z))


@inline
def _turn(turns: Samples, n: int) -> Lanes:
    return complex_lanes(turns[2 * n], turns[2 * n + 1])

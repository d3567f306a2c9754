"""The FFT of a real frame, in tiles. Its length must be even, with no prime factor above 5.

The samples are read in pairs, as M complex numbers with the transform Z. Then
X[k] = a[k] Z[k] + b[k] conj(Z[M - k]). Z takes Bailey's four steps: lay the numbers out as a
table, transform its columns, turn each entry, and transform its rows.
"""

import functools
from typing import NamedTuple

import numpy as np

from ...compiled.kernels import inline, kernel
from ...compiled.lanes import (
    LANES,
    Lanes,
    complex_lanes,
    conj,
    flipped,
    imag,
    read,
    read_pairs,
    real,
    transpose,
    write,
    write_pairs,
)
from ...compiled.tiles import Tiles, aligned_zeros
from ..units import Samples
from . import butterflies
from .butterflies import Plan

TILE = 2 * LANES  # The numbers in a complex tile.


class Fourier(NamedTuple):
    """The factors and the workspace for one length."""

    half: int  # M
    frame: Samples  # The samples, with a spare tile at their end.
    down: Plan  # For the table's columns.
    across: Plan  # For its rows.
    turns: Tiles  # The twiddle factors between the two.
    table: Tiles
    spare: Tiles
    turned: Tiles
    table_values: Samples  # The memory of `table`.
    turned_values: Samples  # The memory of `turned`.
    real: Samples  # Bins 0 to M, with a spare tile on each side.
    imaginary: Samples
    a: Tiles
    b: Tiles
    table_a: Tiles  # `a` again, laid out as the table is.
    table_b: Tiles


def create(size: int) -> Fourier:
    half = size // 2
    rows = min((n for n in range(2, half) if half % n == 0), key=lambda n: _cost(n, half // n))
    down = butterflies.plan(rows, half // rows)
    across = butterflies.plan(half // rows, rows)
    row, column = (grid.ravel() for grid in np.indices((rows, LANES * down.width)))
    table, spare, turned = (Tiles(LANES * down.width * across.width, 1, complex) for _ in range(3))
    bins = np.arange((half // LANES + 1) * LANES)
    places = row * across.rows + column

    def factors(k: np.ndarray, sign: int) -> Tiles:
        return Tiles.of((k <= half) * (1 + sign * 1j * np.exp(-2j * np.pi * k / size)) / 2)

    return Fourier(
        half=half,
        frame=aligned_zeros(size + TILE),
        down=down,
        across=across,
        turns=Tiles.of(np.exp(-2j * np.pi * row * column / half)),
        table=table,
        spare=spare,
        turned=turned,
        table_values=table.flat,
        turned_values=turned.flat,
        real=aligned_zeros(half + 2 * LANES),
        imaginary=aligned_zeros(half + 2 * LANES),
        a=factors(bins, -1),
        b=factors(bins, 1),
        table_a=factors(places, -1),
        table_b=factors(places, 1),
    )


def create_sharing(size: int) -> Fourier:
    """With a workspace of its own, and factors that all others of this length share."""
    shared = _shared(size)
    table, spare, turned = (Tiles(len(shared.table), 1, complex) for _ in range(3))
    return shared._replace(
        frame=aligned_zeros(len(shared.frame)),
        table=table,
        spare=spare,
        turned=turned,
        table_values=table.flat,
        turned_values=turned.flat,
        real=aligned_zeros(len(shared.real)),
        imaginary=aligned_zeros(len(shared.imaginary)),
    )


_shared = functools.cache(create)


def _cost(rows: int, columns: int) -> int:
    """Tiles that are handled, in all passes."""
    tall, wide = -(-rows // LANES), -(-columns // LANES)
    down, across = (len(butterflies.radices_of(n)) + 1 for n in (rows, columns))
    return rows * wide * down + columns * tall * across + 2 * LANES * tall * wide


@inline
def forward(f: Fourier, bands: Tiles) -> None:
    """The lowest `len(bands)` tiles of the spectrum of `f.frame`."""
    for tile in range(f.down.width):
        for row in range(f.down.rows):
            pairs = read_pairs(f.frame, 2 * (row * f.across.rows + LANES * tile))
            f.table[row * f.down.width + tile] = pairs
    z = _transform(f)
    # The rows are written in order, since a row's last tile may spill into the next.
    for row in range(f.across.rows):
        for tile in range(f.across.width):
            _write_bins(f, row * f.down.rows + LANES * tile, z[row * f.across.width + tile])
    _write_bins(f, f.half, z[0])
    for tile in range(len(bands)):
        here, mirror = _read_bins(f, LANES * tile), _read_mirror(f, LANES * tile)
        bands[tile] = f.a[tile] * here + f.b[tile] * conj(mirror)


@inline
def inverse(f: Fourier, bands: Tiles) -> None:
    """Fill `f.frame` with the samples that have this spectrum, times M."""
    for tile in range(len(bands)):
        _write_bins(f, LANES * tile, bands[tile])
    f.imaginary[LANES] = f.imaginary[LANES + f.half] = 0  # A real signal has no phase there.
    # The inverse transform is the conjugate of the conjugate's.
    for tile in range(f.down.width):
        for row in range(f.down.rows):
            k = row * f.across.rows + LANES * tile
            n = row * f.down.width + tile
            f.table[n] = f.table_a[n] * conj(_read_bins(f, k)) + f.table_b[n] * _read_mirror(f, k)
    z = _transform(f)
    for row in range(f.across.rows):
        for tile in range(f.across.width):
            pairs = conj(z[row * f.across.width + tile])
            write_pairs(f.frame, 2 * (row * f.down.rows + LANES * tile), pairs)


@kernel
def _transform(f: Fourier) -> Tiles:
    """Of `f.table`. The result's rows are as long as its columns were."""
    columns = butterflies.transform(f.down, f.table, f.spare)
    wide, tall = f.down.width, f.across.width
    for n in range(len(f.turns)):
        f.turned[n] = f.turns[n] * columns[n]
    for i in range(tall):
        for j in range(wide):
            for part in range(0, TILE, LANES):
                start = TILE * (LANES * i * wide + j) + part
                place = TILE * (LANES * j * tall + i) + part
                transpose(f.turned_values, start, TILE * wide, f.table_values, place, TILE * tall)
    return butterflies.transform(f.across, f.table, f.spare)


@inline
def _write_bins(f: Fourier, k: int, z: Lanes) -> None:
    write(f.real, LANES + k, real(z))
    write(f.imaginary, LANES + k, imag(z))


@inline
def _read_bins(f: Fourier, k: int) -> Lanes:
    return complex_lanes(read(f.real, LANES + k), read(f.imaginary, LANES + k))


@inline
def _read_mirror(f: Fourier, k: int) -> Lanes:
    """Bins M - k and downwards."""
    return flipped(_read_bins(f, f.half - k - (LANES - 1)))

"""Correlates a stream with a template, block by block, by partitioned overlap-save.

result[lag] = Σ stream[lag + n] template[n]
"""

from typing import NamedTuple

from ...compiled.kernels import inline, kernel
from ...compiled.lanes import complex_lanes, conj
from ...compiled.tiles import Tiles, aligned_zeros
from ...stages.bands import fourier
from ...stages.bands.fourier import Fourier
from ...stages.units import Cell, Samples, cell
from ..tape import clear, copy

BLOCK = 1000  # A quarter of a second, which also holds most of an echo path.
MOST_PARTS = 8


class Correlator(NamedTuple):
    """The template's parts and the stream's last blocks, as spectra."""

    fft: Fourier
    spectrum: Tiles  # The workspace of `fft`.
    parts: Cell  # The template's length in blocks.
    template: Tiles  # [part, tile]
    stream: Tiles  # [block % parts, tile]: each block together with the one before it.
    last_block: Samples
    fed: Cell
    result: Samples  # The newest block of lags. It is a part of `fft`'s workspace.


def create() -> Correlator:
    fft = fourier.create_sharing(2 * BLOCK)
    return Correlator(
        fft=fft,
        spectrum=Tiles(len(fft.a), 1, complex),
        parts=cell(1),
        template=Tiles(MOST_PARTS, len(fft.a), complex),
        stream=Tiles(MOST_PARTS, len(fft.a), complex),
        last_block=aligned_zeros(BLOCK),
        fed=cell(0),
        result=fft.frame[:BLOCK],
    )


@kernel
def set_template(c: Correlator, template: Samples) -> None:
    c.parts[0] = (len(template) + BLOCK - 1) // BLOCK
    for part in range(c.parts[0]):
        clear(c.fft.frame)
        copy(template[part * BLOCK : (part + 1) * BLOCK], c.fft.frame)
        forward(c.fft, c.spectrum)
        for tile in range(len(c.spectrum)):
            c.template[part, tile] = conj(c.spectrum[tile]) * (1 / BLOCK)
    restart(c)


@inline
def restart(c: Correlator) -> None:
    """The next block is the first of a stream."""
    c.fed[0] = 0


@kernel
def feed(c: Correlator, block: Samples) -> bool:
    """Take the next block, which silence fills up. Returns whether there is a new `result`.

    The first result comes with block number `parts`, and starts at lag 0.
    """
    frame, parts = c.fft.frame, c.parts[0]
    copy(c.last_block, frame)
    clear(c.last_block[len(block) :])
    copy(block, c.last_block)
    c.fed[0] += 1
    if c.fed[0] == 1:
        return False
    copy(c.last_block, frame[BLOCK:])
    forward(c.fft, c.spectrum)
    newest = c.fed[0] % parts
    for tile in range(len(c.spectrum)):
        c.stream[newest, tile] = c.spectrum[tile]
    if c.fed[0] <= parts:
        return False
    for tile in range(len(c.spectrum)):
        c.spectrum[tile] = complex_lanes(0.0, 0.0)
    for part in range(parts):
        row = (newest + 1 + part) % parts
        for tile in range(len(c.spectrum)):
            c.spectrum[tile] += c.stream[row, tile] * c.template[part, tile]
    inverse(c.fft, c.spectrum)
    return True


@kernel
def correlate(c: Correlator, signal: Samples, out: Samples) -> None:
    """Fill `out` with the first lags of a whole signal, which silence follows. They may be one."""
    restart(c)
    start = done = 0
    while done < len(out):
        if feed(c, signal[min(start, len(signal)) : start + BLOCK]):
            copy(c.result[: len(out) - done], out[done:])
            done += BLOCK
        start += BLOCK


@kernel
def forward(fft: Fourier, spectrum: Tiles) -> None:
    """The FFT is long code, so all of pairing shares one copy of it."""
    fourier.forward(fft, spectrum)


@kernel
def inverse(fft: Fourier, spectrum: Tiles) -> None:
    fourier.inverse(fft, spectrum)

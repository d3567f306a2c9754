"""Takes samples in: removes any DC offset, and keeps the recent past in one piece."""

import math
from typing import NamedTuple

import numpy as np

from ...compiled.kernels import inline, kernel
from ...compiled.tiles import aligned_zeros
from ..units import HOPS_PER_WINDOW, Cell, Samples, cell, frames, pace

# An offset would leak into every band. This corner, 3 Hz, leaves even the phase of bass alone.
OFFSET_PACE = pace(1 / (2 * math.pi * 3))
# In digital silence, an offset under this becomes zero. If it died away for ever, its square would
# be a denormal number, with which WebAssembly is slow. Any offset gets there in SETTLING_HOPS.
LEAST_OFFSET = 1e-7
SETTLING_HOPS = frames(1.2)


class Intake(NamedTuple):
    """A ring, behind a copy of its last window, so that any window of it is contiguous."""

    samples: Samples
    window: int
    end: Cell  # `samples[:end]` stops with the newest finished hop.
    offset: Cell
    silent_for: Cell  # Hops of digital silence.


def create(hop: int, hops_kept: int) -> Intake:
    window = hop * HOPS_PER_WINDOW
    return Intake(
        samples=aligned_zeros(window + hop * hops_kept),
        window=window,
        end=cell(window),
        offset=cell(0.0),
        silent_for=cell(SETTLING_HOPS + 2 * hops_kept),
    )


@inline
def window_end(intake: Intake, ago: int) -> int:
    """Where in `samples` the window stops that ended so many samples ago."""
    end = intake.end[0] - ago
    return int(end if end >= intake.window else end + len(intake.samples) - intake.window)


@kernel
def push(intake: Intake, block: Samples) -> None:
    """Append one hop."""
    hop = len(block)
    size = len(intake.samples) - intake.window
    mean = energy = np.float32(0)
    for n in range(hop):
        mean += block[n]
        energy += block[n] * block[n]
    intake.silent_for[0] = intake.silent_for[0] + 1 if energy == 0 else 0
    if energy == 0 and abs(intake.offset[0]) < LEAST_OFFSET:
        intake.offset[0] = 0
    if (intake.silent_for[0] - SETTLING_HOPS) * hop > 2 * size:
        return  # The ring holds nothing but zeros.
    start = np.float32(intake.offset[0])
    intake.offset[0] += OFFSET_PACE * (mean / hop - start)
    slope = np.float32((intake.offset[0] - start) / hop)

    if intake.end[0] == len(intake.samples):
        last_window = intake.samples[size:]
        for n in range(intake.window):
            intake.samples[n] = last_window[n]
        intake.end[0] = intake.window
    newest = intake.samples[intake.end[0] :]
    for n in range(hop):
        newest[n] = block[n] - (start + slope * np.float32(np.int32(n)))  # Vectors have 32 bits.
    intake.end[0] += hop


@kernel
def rewrite(intake: Intake, age: int, block: Samples) -> None:
    """Replace the hop that came `age` hops before the newest."""
    hop = len(block)
    size = len(intake.samples) - intake.window
    energy = np.float32(0)
    for n in range(hop):
        energy += block[n] * block[n]
    if energy > 0:
        intake.silent_for[0] = min(intake.silent_for[0], age)
    elif intake.silent_for[0] > age:
        return  # Unwritten pages take no memory, and the side of a mono reference is all zeros.
    end = window_end(intake, age * hop)
    if end == intake.window:
        end += size
    offset = np.float32(intake.offset[0])
    while end > 0:  # The ring's last window is there twice.
        target = intake.samples[end - hop :]
        for n in range(hop):
            target[n] = block[n] - offset
        end -= size


def clear(intake: Intake) -> None:
    if intake.samples.any():  # Unwritten pages take no memory.
        intake.samples.fill(0)

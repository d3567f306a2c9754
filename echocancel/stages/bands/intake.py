"""Takes samples in: removes any DC offset, and keeps the recent past in one piece."""

import math
from typing import NamedTuple

import numpy as np

from ...compiled.kernels import kernel
from ..units import TINY, Cell, Samples, cell, pace

# An offset would leak into every band. This corner, 3 Hz, leaves even the phase of bass alone.
OFFSET_PACE = pace(1 / (2 * math.pi * 3))


class Intake(NamedTuple):
    """A ring that holds each sample twice, so that any stretch of it is contiguous."""

    samples: Samples
    end: Cell  # `samples[:end]` stops with the newest finished hop.
    offset: Cell
    silent_for: Cell  # Hops of digital silence.


def create(hop: int, hops_kept: int) -> Intake:
    size = hop * hops_kept
    samples = np.zeros(2 * size, np.float32)
    return Intake(samples, end=cell(size), offset=cell(0.0), silent_for=cell(2 * hops_kept))


@kernel
def push(intake: Intake, block: Samples) -> None:
    """Append one hop."""
    hop = len(block)
    size = len(intake.samples) // 2
    mean = energy = np.float32(0)
    for n in range(hop):
        mean += block[n]
        energy += block[n] * block[n]
    intake.silent_for[0] = intake.silent_for[0] + 1 if energy == 0 else 0
    if intake.silent_for[0] * hop > 2 * size and abs(intake.offset[0]) < TINY:
        return  # The ring holds nothing but zeros.
    start = np.float32(intake.offset[0])
    intake.offset[0] += OFFSET_PACE * (mean / hop - start)
    slope = np.float32((intake.offset[0] - start) / hop)

    position = intake.end[0] % size
    older, newer = intake.samples[position:], intake.samples[position + size :]
    for n in range(hop):
        older[n] = newer[n] = block[n] - (start + slope * np.float32(n))
    intake.end[0] = position + size + hop


def rewrite(intake: Intake, gathered: Samples, past: Samples) -> None:
    """Replace the newest samples, the last of which are still being `gathered` into a hop."""
    size = len(intake.samples) // 2
    waiting = min(len(gathered), len(past))
    gathered[len(gathered) - waiting :] = past[len(past) - waiting :]
    past = past[: len(past) - waiting][-size:]
    sounding = past.any()
    end = intake.end[0]
    if not sounding and not intake.samples[end - len(past) : end].any():
        return  # Unwritten pages take no memory, and the side of a mono reference is all zeros.
    intake.samples[end - len(past) : end] = past - intake.offset[0]
    intake.samples[end:] = intake.samples[end - size : size]
    intake.samples[: end - size] = intake.samples[size:end]
    if sounding:
        intake.silent_for[0] = 0


def clear(intake: Intake) -> None:
    intake.samples.fill(0)

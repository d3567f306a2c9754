"""Slides a template along spans of the reference, a block at a time, and keeps the best peak."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...compiled.kernels import inline, kernel
from ...compiled.tiles import aligned_zeros
from ...stages.units import Cell, Samples, cell
from .. import timeline
from ..tape import clear, copy
from ..timeline import Timeline
from . import correlator, whitening
from .correlator import BLOCK, Correlator
from .whitening import PER_HOP, RATE, STEP, Whitener

CHUNK = 4 * BLOCK  # The reference is whitened a second at a time.
MARGIN = 4 * STEP  # This much of a whitened signal is spoilt by its edge.
SLOTS = 72  # For as many chunks as the widest search meets.
NO_CHUNK = -(2**62)
MOST_SPANS = 5
CHANCE_SPAN = RATE // 8  # The correlations this far to each side show what chance gives.
PEAK_WIDTH = RATE // 500  # The direct sound lies within 2 ms of the peak.
ROOM_SPAN = RATE // 16  # Within this, a room's reflections show which way time runs.
RINGS_DB = 1.1  # A room makes one side of the peak at least this much stronger.
CLEAR = 7.5  # Chance does not reach a peak of this clarity.
BETTER = 1.4  # Music and prompts repeat, so a place must be this much better than a likelier one.


class Peak(NamedTuple):
    position: Cell  # In the reference, at the template's end.
    height: Cell  # It is 0 if nothing was found.
    clarity: Cell  # The height over what chance gives nearby.
    ringing: Cell  # In dB, after the peak over before it. Swapped signals make it negative.


class Scan(NamedTuple):
    """The spans, how far the scan has come, and the chunks of the reference, whitened."""

    length: Cell  # Of the template.
    either_sign: Cell  # Whether a negative peak counts, as it must if the path is not known.
    firsts: NDArray[np.int64]  # [span]: the lags at the low rate, the likeliest span first.
    lasts: NDArray[np.int64]
    spans: Cell
    span: Cell
    results: Samples  # The correlation's last three blocks.
    span_peak: Peak
    peak: Peak  # The result.
    chunks: Samples  # [slot, sample], flat. They cannot change any more.
    numbers: NDArray[np.int64]  # [slot]: which chunk it holds.
    chunk: Samples  # The one that is being scanned, with its margins.
    chunk_number: Cell


def create() -> Scan:
    span_peak, peak = (Peak(cell(0.0), cell(0.0), cell(0.0), cell(0.0)) for _ in range(2))
    return Scan(
        length=cell(0),
        either_sign=cell(0),
        firsts=np.zeros(MOST_SPANS, np.int64),
        lasts=np.zeros(MOST_SPANS, np.int64),
        spans=cell(0),
        span=cell(0),
        results=aligned_zeros(3 * BLOCK),
        span_peak=span_peak,
        peak=peak,
        chunks=aligned_zeros(SLOTS * CHUNK),
        numbers=np.full(SLOTS, NO_CHUNK, np.int64),
        chunk=aligned_zeros(CHUNK + 2 * MARGIN),
        chunk_number=cell(NO_CHUNK),
    )


@kernel
def start(s: Scan, c: Correlator, template: Samples, either_sign: bool) -> None:
    correlator.set_template(c, template)
    s.length[0] = len(template)
    s.either_sign[0] = either_sign
    s.spans[0] = 0
    s.span[0] = 0
    s.span_peak.height[0] = 0
    s.peak.height[0] = 0
    s.peak.clarity[0] = 0
    s.chunk_number[0] = NO_CHUNK


@kernel
def add_span(s: Scan, w: Whitener, reference: Timeline, first: int, last: int) -> None:
    """Between these positions, the template may end. Only the part that meets sound is scanned."""
    first_lag = max(first, timeline.first_position(reference)) * PER_HOP // w.hop - s.length[0]
    last_lag = min(last * PER_HOP // w.hop - s.length[0], reference.end[0] * PER_HOP // w.hop)
    for span in range(s.spans[0]):
        if s.firsts[span] <= first_lag and last_lag <= s.lasts[span]:
            return
    if first_lag <= last_lag and not timeline.is_empty(reference):
        s.firsts[s.spans[0]] = first_lag
        s.lasts[s.spans[0]] = last_lag
        s.spans[0] += 1


@inline
def is_done(s: Scan) -> bool:
    return bool(s.span[0] == s.spans[0])


@inline
def forget_chunks(s: Scan) -> None:
    """The reference has been cut."""
    for slot in range(SLOTS):
        s.numbers[slot] = NO_CHUNK


@kernel
def work(s: Scan, c: Correlator, w: Whitener, reference: Timeline) -> bool:
    """Take one more block of the reference. Returns whether a chunk had to be whitened for it."""
    first, last = s.firsts[s.span[0]], s.lasts[s.span[0]]
    block = first // BLOCK - 1 + c.fed[0]  # A block on each side shows what chance gives.
    number, inside = divmod(block * BLOCK, CHUNK)
    is_new = number != s.chunk_number[0] and _load_chunk(s, w, reference, number)
    if correlator.feed(c, s.chunk[MARGIN + inside : MARGIN + inside + BLOCK]):
        copy(s.results[BLOCK:], s.results)
        copy(c.result, s.results[2 * BLOCK :])
        lag = (block - c.parts[0] - 2) * BLOCK  # That of `results[0]`.
        _find_peak(s, w, lag, max(first - lag, BLOCK), min(last + 1 - lag, 2 * BLOCK))
        if lag + 2 * BLOCK > last:
            _end_span(s)
            correlator.restart(c)
    return is_new


@inline
def _find_peak(s: Scan, w: Whitener, lag: int, start: int, stop: int) -> None:
    """In `results[start:stop]`, if it is the span's highest so far."""
    results, peak = s.results, s.span_peak
    best, height = 0, np.float32(peak.height[0])
    for n in range(start, stop):
        value = abs(results[n]) if s.either_sign[0] else results[n]
        if value > height:
            best, height = n, value
    if not best:
        return
    chance = energy(results[best - CHANCE_SPAN : best + CHANCE_SPAN]) / (2 * CHANCE_SPAN)
    # Sound that has rung for longer matches an earlier part of the reference.
    later = energy(results[best - ROOM_SPAN : best - PEAK_WIDTH])
    earlier = energy(results[best + PEAK_WIDTH : best + ROOM_SPAN])
    peak.position[0] = (lag + best + s.length[0]) * w.hop / PER_HOP
    peak.height[0] = height
    peak.clarity[0] = height / math.sqrt(chance + 1e-9)
    peak.ringing[0] = 10 * math.log10((later + 1e-9) / (earlier + 1e-9))


@inline
def _end_span(s: Scan) -> None:
    found = s.span_peak
    if found.height[0] > BETTER * s.peak.height[0]:
        s.peak.position[0] = found.position[0]
        s.peak.height[0] = found.height[0]
        s.peak.clarity[0] = found.clarity[0]
        s.peak.ringing[0] = found.ringing[0]
    found.height[0] = 0
    s.span[0] += 1


@kernel
def _load_chunk(s: Scan, w: Whitener, reference: Timeline, number: int) -> bool:
    """Returns whether it had to be whitened."""
    s.chunk_number[0] = number
    inside = s.chunk[MARGIN : MARGIN + CHUNK]
    for slot in range(SLOTS):
        if s.numbers[slot] == number:
            copy(s.chunks[slot * CHUNK : (slot + 1) * CHUNK], inside)
            return False
    frames, margin = CHUNK // PER_HOP * w.hop, MARGIN // PER_HOP * w.hop
    start = number * frames
    if timeline.is_silent(reference, start, start + frames):
        clear(inside)
        return False
    whitening.read_reduced(w, reference, start - margin, s.chunk)
    whitening.whiten(w, s.chunk)
    if start + frames + margin <= reference.end[0]:
        slot = _free_slot(s, timeline.first_position(reference) // frames, number)
        s.numbers[slot] = number
        copy(inside, s.chunks[slot * CHUNK :])
    return True


@inline
def _free_slot(s: Scan, oldest: int, number: int) -> int:
    """The lowest, so that the memory of the others is never touched."""
    for slot in range(SLOTS):
        if s.numbers[slot] < oldest:
            return slot
    return number % SLOTS


@inline
def energy(samples: Samples) -> float:
    return dot(samples, samples)


@kernel
def dot(a: Samples, b: Samples) -> float:
    summed = np.float32(0)
    for n in range(len(a)):
        summed += a[n] * b[n]
    return float(summed)

"""A streaming rate converter that holds back about a millisecond. soxr's holds back up to 40."""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .compiled.handle import Handle
from .compiled.kernels import entry, inline, kernel
from .compiled.lanes import LANES, lanes, read, total
from .compiled.tiles import aligned_zeros
from .samples import Audio, as_stereo
from .stages.units import Cell, Samples, cell

REACH = 20  # The filter spans this many samples of the lower rate on each side.
CUTOFF = 0.9  # It passes this share of the lower rate's Nyquist frequency.
KAISER_BETA = 7.0  # This gives about 70 dB of stopband.
SHAPE_STEPS = 128  # For each sample. Straight lines between them are good to 80 dB.
MOST_TAPS = 1024 * 2 * REACH  # This is enough for every pair of usual rates to be exact.
ELASTIC_STEPS = 2**20  # With this many, a rate can be set to a millionth.


class Filter(NamedTuple):
    """A low-pass filter that gives `up` samples for every `down` that it is given."""

    shape: Samples  # The filter's response from its middle on, in SHAPE_STEPS.
    taps: Samples  # [phase, tap], flat
    phases: Cell
    width: Cell
    up: Cell
    down: Cell
    time: Cell  # Where the next output lies in the input, in 1/up of a sample.


def create(reach: int = REACH, most_taps: int = MOST_TAPS) -> Filter:
    """It is of no use until `design` has given it a ratio."""
    return Filter(
        shape=_shape(reach),
        taps=aligned_zeros(most_taps),
        phases=cell(0),
        width=cell(0),
        up=cell(1),
        down=cell(1),
        time=cell(0),
    )


@functools.cache
def _shape(reach: int) -> Samples:
    times = np.arange(reach * SHAPE_STEPS + 1) / SHAPE_STEPS
    window = np.i0(KAISER_BETA * np.sqrt(1 - (times / reach) ** 2)) / np.i0(KAISER_BETA)
    return (CUTOFF * np.sinc(CUTOFF * times) * window).astype(np.float32)


@inline
def response(f: Filter, distance: float) -> float:
    """At this distance from the filter's middle, in samples of the lower rate."""
    place = abs(distance) * SHAPE_STEPS
    step = int(place)
    if step + 1 >= len(f.shape):
        return 0.0
    return float(f.shape[step] + (place - step) * (f.shape[step + 1] - f.shape[step]))


@kernel
def design(f: Filter, source_rate: int, target_rate: int, steps: int) -> None:
    """`up` and `down` get a factor of `steps`, so that `down` can later be changed finely.

    Each output lies `width // 2 - 1` samples after the start of the input that it is made of.
    """
    common, rest = source_rate, target_rate
    while rest:
        common, rest = rest, common % rest
    up = steps * target_rate // common
    shrink = min(1.0, target_rate / source_rate)
    reach = len(f.shape) // SHAPE_STEPS
    width = LANES * math.ceil(2 * reach / shrink / LANES)
    phases = min(up, len(f.taps) // width)
    for phase in range(phases):
        middle = width // 2 - 1 + phase / phases
        for tap in range(width):
            f.taps[phase * width + tap] = shrink * response(f, shrink * (tap - middle))
    f.phases[0] = phases
    f.width[0] = width
    f.up[0] = up
    f.down[0] = steps * source_rate // common
    f.time[0] = 0


@kernel
def convolve(f: Filter, audio: Samples, out: Samples) -> None:
    """Fill `out`, starting at `f.time`, which stays as it is."""
    up, width = f.up[0], f.width[0]
    whole_step, fraction_step = divmod(f.down[0], up)
    start, fraction = divmod(f.time[0], up)
    phases_per_fraction = f.phases[0] / up
    for n in range(len(out)):
        taps = width * int(fraction * phases_per_fraction)
        summed = lanes(0.0)
        for tap in range(0, width, LANES):
            summed += read(audio, start + tap) * read(f.taps, taps + tap)
        out[n] = total(summed)
        start += whole_step
        fraction += fraction_step
        if fraction >= up:
            start += 1
            fraction -= up


design_entry = entry(design)
convolve_entry = entry(convolve)


class Resampler:
    """Converts along the first axis. Output sample 0 lies at the time of input sample 0."""

    def __init__(self, source_rate: int, target_rate: int, elastic: bool = False) -> None:
        self.source_rate = source_rate
        self._convolve: Callable[[Audio, Audio], object] | None = None
        self._held: Audio | None = None
        if source_rate == target_rate and not elastic:
            return
        self.filter = create()
        handle = Handle(self.filter)
        design_entry.on(handle)(source_rate, target_rate, ELASTIC_STEPS if elastic else 1)
        self._up = self.filter.up.item()
        self._down = self._usual_down = self.filter.down.item()
        self._width = self.filter.width.item()
        self._reach = self._width // 2
        self._convolve = convolve_entry.on(handle)

    def speed_up(self, share: float) -> None:
        """Have an `elastic` one give this share fewer samples from now on."""
        self.filter.down[0] = self._down = round(self._usual_down * (1 + share))

    def process(self, audio: Audio) -> Audio:
        if not self._convolve:
            return audio
        if self._held is None:
            self._held = np.zeros((self._reach - 1, *audio.shape[1:]), np.float32)
        if self._held.ndim != audio.ndim:
            self._held, audio = as_stereo(self._held), as_stereo(audio)
        held, time = np.concatenate([self._held, audio], dtype=np.float32), self.filter.time.item()
        count = len(range(time, (len(held) - self._width + 1) * self._up, self._down))
        if held.ndim == 1:
            self._convolve(held, out := np.empty(count, np.float32))
        else:
            out = np.empty((held.shape[1], count), np.float32)
            for number, channel in enumerate(np.ascontiguousarray(held.T)):
                self._convolve(channel, out[number])
        used, self.filter.time[0] = divmod(time + count * self._down, self._up)
        self._held = held[used:].copy()
        return out if held.ndim == 1 else np.ascontiguousarray(out.T)

    def flush(self) -> Audio:
        """What is held back. The next block starts a new signal."""
        if self._held is None:
            return np.zeros(0, np.float32)
        rest = self.process(np.zeros((self._reach, *self._held.shape[1:]), np.float32))
        self._held, self.filter.time[0] = None, 0
        return rest

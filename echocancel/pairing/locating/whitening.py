"""Brings a stretch of a timeline to the locator's rate, and makes all of its bands equally loud."""

import functools
from typing import NamedTuple

import numpy as np

from ... import resampler
from ...compiled.kernels import kernel
from ...compiled.lanes import LANES, lanes, power, sqrt, total
from ...compiled.tiles import Tiles, aligned_zeros
from ...resampler import Filter
from ...stages.bands import fourier
from ...stages.bands.filterbank import hop_for
from ...stages.bands.fourier import Fourier
from ...stages.units import BAND_HZ, TINY, Samples
from .. import timeline
from ..tape import clear
from ..timeline import Timeline
from .correlator import forward, inverse

# A laptop's loudspeaker is strong below 2 kHz. This many samples for each of the canceller's hops
# make a rate of 4 kHz, or a little more, at which its echo path needs no converting.
PER_HOP = 20
RATE = 4000
STEP = 2 * PER_HOP  # Whitening works in steps of 10 ms. All lengths are multiples of this.
LONGEST = 2 * RATE
PORTION = 10 * PER_HOP  # This many samples are made at a time.
REACH = 6  # A short filter will do, since the highest bands are left out.
LOWEST_HZ = 200  # Below this, a mic hears mostly rumble.
HIGHEST_HZ = 1850
QUIET_SHARE = 0.01  # Sound under this share of a band's mean power counts for less.


class Whitener(NamedTuple):
    """Filters and workspace. It keeps nothing from one call to the next."""

    hop: int  # The timeline's frames for PER_HOP samples.
    filter: Filter
    frames: Samples
    fft: Fourier
    window: Samples
    used: Tiles  # 1 for each band that is kept, and 0 for the others.
    spectrum: Tiles
    spectra: Tiles  # [step, tile]
    floor: Tiles


def create(samplerate: int) -> Whitener:
    hop = hop_for(samplerate)
    fft = fourier.create_sharing(2 * STEP)
    tiles = len(fft.a)
    hertz = np.arange(tiles * LANES) * BAND_HZ
    low_pass = _low_pass(hop)
    return Whitener(
        hop=hop,
        filter=low_pass,
        frames=aligned_zeros(PORTION * hop // PER_HOP + low_pass.width.item()),
        fft=fft,
        window=np.sin(np.pi * np.arange(0.5, 2 * STEP) / (2 * STEP)).astype(np.float32),
        used=Tiles.of(((hertz >= LOWEST_HZ) & (hertz <= HIGHEST_HZ)).astype(float)),
        spectrum=Tiles(tiles, 1, complex),
        spectra=Tiles(LONGEST // STEP + 1, tiles, complex),
        floor=Tiles(tiles),
    )


@functools.cache
def _low_pass(hop: int) -> Filter:
    width = 2 * REACH * hop // PER_HOP + 2 * LANES
    made = resampler.create(REACH, width * PER_HOP // np.gcd(hop, PER_HOP).item())
    resampler.design(made, hop, PER_HOP, 1)
    return made


@kernel
def read_reduced(w: Whitener, source: Timeline, start: int, out: Samples) -> None:
    """Mono at the low rate, from position `start` on."""
    lead = w.filter.width[0] // 2 - 1
    for done in range(0, len(out), PORTION):
        timeline.read_mix(source, start + done // PER_HOP * w.hop - lead, 1.0, w.frames)
        resampler.convolve(w.filter, w.frames, out[done : done + PORTION])


@kernel
def whiten(w: Whitener, audio: Samples) -> None:
    """Bring each band of each 20 ms to the same level, unless it is quiet."""
    windows = len(audio) // STEP + 1
    _analyse(w, audio, windows)
    clear(audio)
    frame = w.fft.frame
    for number in range(windows):
        for tile in range(len(w.spectrum)):
            band = w.spectra[number, tile]
            w.spectrum[tile] = band * (w.used[tile] / (STEP * sqrt(power(band) + w.floor[tile])))
        inverse(w.fft, w.spectrum)
        start = (number - 1) * STEP
        for n in range(max(-start, 0), min(2 * STEP, len(audio) - start)):
            audio[start + n] += frame[n] * w.window[n]


@kernel
def _analyse(w: Whitener, audio: Samples, windows: int) -> None:
    """Fill `spectra`, and `floor` with the power under which a band counts as quiet."""
    frame, tiles = w.fft.frame, len(w.spectrum)
    for tile in range(tiles):
        w.floor[tile] = lanes(0.0)
    for number in range(windows):
        start = (number - 1) * STEP
        if number == 0 or number == windows - 1:
            clear(frame)
        for n in range(max(-start, 0), min(2 * STEP, len(audio) - start)):
            frame[n] = audio[start + n] * w.window[n]
        forward(w.fft, w.spectrum)
        for tile in range(tiles):
            w.spectra[number, tile] = w.spectrum[tile]
            w.floor[tile] += power(w.spectrum[tile]) * (1 / windows)
    summed = lanes(0.0)
    for tile in range(tiles):
        summed += w.floor[tile]
    mean = total(summed) / (STEP + 1)
    for tile in range(tiles):
        w.floor[tile] = QUIET_SHARE * (w.floor[tile] + QUIET_SHARE * mean) + TINY

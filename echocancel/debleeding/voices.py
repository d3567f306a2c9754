"""Keeps of each track only its owner's voice, to serve as a reference for the other tracks.

A track is silent outside its owner's turns, and whole while they talk alone. Where several talk, it
keeps the bands in which it is the loudest.
"""

from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..aligning.sketch import ROW_SECONDS
from ..files.blocks import Cursor
from ..files.reading.reader import Recording
from ..files.writing import writer
from ..parallel import Progress
from ..samples import Audio
from .people import People

HOPS_PER_ROW = 2
ROWS_AT_ONCE = 50
LOUDEST = 2.0  # A band is its owner's where it has this many times the power of any other's.
PEAK_POWER = 1e-3  # The voices are brought to this level, so that 16 bits are ample.
RATES = 8000, 16000, 24000, 32000, 48000  # At each of these, a hop is a whole number of frames.


def rate_for(tracks: list[Recording]) -> int:
    highest = max(track.samplerate for track in tracks)
    return next((rate for rate in RATES if rate >= highest), RATES[-1])


def write(
    sounds: dict[int, Iterator[Audio]], people: People, rate: int, folder: Path, progress: Progress
) -> dict[int, Recording]:
    """`sounds` has each owner's track in the room's time, at `rate`."""
    hop = round(ROW_SECONDS * rate / HOPS_PER_ROW)
    rows = people.powers.shape[1]
    paths = {owner: folder / f"voice-{owner}.wav" for owner in sounds}
    streams = {owner: _Stream(sounds[owner], hop, people.speech[owner]) for owner in sounds}
    with ExitStack() as stack:
        frames = rows * HOPS_PER_ROW * hop
        appends = {
            owner: stack.enter_context(writer.writing(path, rate, 1, "PCM_16", frames))
            for owner, path in paths.items()
        }
        for first in range(0, rows, ROWS_AT_ONCE):
            span = slice(first, first + ROWS_AT_ONCE)
            talks = {owner: people.talks[owner][span].repeat(HOPS_PER_ROW) for owner in sounds}
            spectra = {owner: streams[owner].analyse(talks[owner]) for owner in sounds}
            for owner, kept in _loudest_bands(spectra, people.pairs).items():
                appends[owner](streams[owner].synthesise(kept, len(talks[owner])))
            progress(first / rows)
    return {owner: Recording(path) for owner, path in paths.items()}


def _loudest_bands(
    spectra: dict[int, Audio | None], pairs: set[tuple[int, int]]
) -> dict[int, Audio | None]:
    heard = {owner: bands for owner, bands in spectra.items() if bands is not None}
    if len(heard) < 2:
        return spectra
    powers = {owner: _blurred(bands.real**2 + bands.imag**2) for owner, bands in heard.items()}
    kept = dict(spectra)
    for owner, bands in heard.items():
        if others := [powers[other] for other in heard if (owner, other) in pairs]:
            kept[owner] = bands * (powers[owner] > LOUDEST * np.max(others, axis=0))
    return kept


def _blurred(powers: Audio) -> Audio:
    """Each band with its neighbours and the frame before, since a room smears a voice so."""
    wide = powers.copy()
    wide[:, 1:] += powers[:, :-1]
    wide[:, :-1] += powers[:, 1:]
    wide[1:] += wide[:-1] / 2
    return wide


class _Stream:
    """One track's way into spectra and back, with what is left over from block to block."""

    def __init__(self, sound: Iterator[Audio], hop: int, speech_power: float) -> None:
        self._cursor = Cursor(sound)
        self._hop = hop
        self._window = np.sin(np.pi * np.arange(0.5, 2 * hop) / (2 * hop)).astype(np.float32)
        self._gain = np.float32(np.sqrt(PEAK_POWER / speech_power))
        self._ahead = self._cursor.take(hop)
        self._overlap = np.zeros(hop, np.float32)

    def analyse(self, talks: Audio) -> Audio | None:
        """[hop, band], silent where the owner does not talk. None if that is everywhere."""
        audio = np.concatenate([self._ahead, self._cursor.take(len(talks) * self._hop)])
        self._ahead = audio[-self._hop :]
        if not talks.any():
            return None
        frames = sliding_window_view(audio.astype(np.float32), 2 * self._hop)[:: self._hop]
        return np.asarray(np.fft.rfft(frames * self._window) * (self._gain * talks)[:, None])

    def synthesise(self, spectra: Audio | None, hops: int) -> Audio:
        out = np.zeros((hops + 1, self._hop), np.float32)
        out[0] = self._overlap
        if spectra is not None:
            frames = np.fft.irfft(spectra) * self._window
            out[:-1] += frames[:, : self._hop]
            out[1:] += frames[:, self._hop :]
        self._overlap = out[-1]
        return out[:-1].ravel()

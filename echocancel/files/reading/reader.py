"""Streams one track of any recording."""

import copy
import dataclasses
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np

from ... import limits, samples
from ...errors import InputError
from ...samples import Audio
from ..blocks import resampled
from . import pcm
from .container import Container, Source, container_of


class Recording:
    """Tracks and channels count from 1. With no `track` it is the first, with a notice."""

    def __init__(
        self,
        source: Container | Path | str,
        track: int | None = None,
        raw: pcm.Format | None = None,
    ) -> None:
        opened = source if isinstance(source, Container) else Container(Path(source), raw)
        self.container, self.name, self.notices = opened, opened.name, opened.notices
        self.track = 1 if track is None else track
        self._decoder = opened.decoder(self.track)
        self.samplerate, self.frames = self._decoder.samplerate, self._decoder.frames
        self.subtype = self._decoder.subtype
        self.picked: Sequence[int] = range(self._decoder.channels)
        if track is None and len(opened.tracks) > 1:
            opened.notify(f"has {len(opened.tracks)} audio tracks, and only the first was read")

    @classmethod
    def of(cls, source: Source, samplerate: int | None, name: str) -> "Recording":
        """As `container_of`."""
        return cls(container_of(source, samplerate, name))

    @property
    def channels(self) -> int:
        return len(self.picked)

    @property
    def label(self) -> str:
        """Its name, with its track if the file has several."""
        several = len(self.container.tracks) > 1
        return f"{self.container.track_name(self.track)} of {self.name}" if several else self.name

    @property
    def is_whole_track(self) -> bool:
        return len(set(self.picked)) == self._decoder.channels

    @property
    def seconds(self) -> float:
        return self.frames / self.samplerate

    def pick(self, numbers: Sequence[int] | None) -> "Recording":
        """The same track with only these channels. None keeps all."""
        if numbers is None:
            return self
        for number in numbers:
            if not 1 <= number <= self.channels:
                raise InputError(
                    f"{self.name} has no channel {number}. Choose from 1 to {self.channels}."
                )
        part = copy.copy(self)
        part.picked = [number - 1 for number in numbers]
        return part

    def at_another_rate(self, samplerate: int) -> "Recording":
        """The same samples, taken to have come at this rate."""
        other = copy.copy(self)
        other.samplerate = samplerate
        return other

    def with_blocks(
        self, blocks: Callable[[], Iterator[Audio]], frames: int | None = None
    ) -> "Recording":
        """The same track with other samples, which have its picked channels."""
        other = copy.copy(self)
        other._decoder = dataclasses.replace(self._decoder, channels=self.channels, blocks=blocks)
        other.frames = self.frames if frames is None else frames
        other.picked = range(self.channels)
        return other

    def blocks(self) -> Iterator[Audio]:
        """Float64 blocks of shape (frames, channels), from the start."""
        for block in self._decoder.blocks():
            clean = block
            if not np.abs(block).max(initial=0) <= limits.MAX_SAMPLE:  # A NaN fails this too.
                clean = samples.sane(block)
                if samples.on_integer_scale(block):
                    raise InputError(
                        f"Cannot read {self.name}: its float samples reach "
                        f"{np.nanmax(np.abs(block)):.0f}, but full scale is 1. Normalise it."
                    )
                self.container.notify(
                    f"holds samples that are not numbers or lie beyond ±{limits.MAX_SAMPLE:g} "
                    "(full scale is 1). They were read as silence"
                )
            yield clean[:, self.picked]

    def mono(self, samplerate: int) -> Iterator[Audio]:
        """One-dimensional blocks: the channels mixed, at this rate."""
        return resampled(map(samples.mixed, self.blocks()), self.samplerate, samplerate)

    def at_most_stereo(self, samplerate: int) -> Iterator[Audio]:
        """As `mono`, but two channels stay two."""
        return resampled(map(samples.at_most_stereo, self.blocks()), self.samplerate, samplerate)

    def read(self, samplerate: int) -> Audio:
        """All of `mono` at once."""
        return np.concatenate(list(self.mono(samplerate)))

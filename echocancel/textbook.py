"""Textbook mode: one published filter on one microphone channel, and nothing else."""

import math
from typing import Any

import numpy as np

from . import samples
from .filters.catalogue import create
from .options import PROJECTING_ALGORITHMS, Options
from .samples import Audio
from .stats import Stats

ERLE_SECONDS = 1.0
ECHO_DB = 3.0  # A filter that removes this much has found something.


class TextbookChannel:
    dtype: type = np.float64
    latency = 0

    def __init__(self, samplerate: int, options: Options) -> None:
        parameters: dict[str, Any] = dict(options.parameters or {})
        if options.order is not None and options.algorithm in PROJECTING_ALGORITHMS:
            parameters["order"] = options.order
        parameters.setdefault("taps", round(options.tail_ms * samplerate / 1000))
        self._filter = create(options.algorithm, **parameters)
        self._filter.process([], [])  # A fault of the library shows now, and not in a block.
        self._samplerate = samplerate
        self._powers = np.zeros(2)  # The mic's and the output's.
        self._silent = self._unmatched = 0  # In frames.
        self.reach_seconds = parameters["taps"] / samplerate

    def process(self, mic: Audio, reference: Audio) -> tuple[Audio, int]:
        heard, played = samples.sane(mic), samples.sane(reference)
        out = self._filter.process(heard, samples.mixed(played))
        decay = np.exp(np.arange(-len(out), 1) / (ERLE_SECONDS * self._samplerate))
        self._powers = decay[0] * self._powers + np.square([heard, out]) @ decay[1:]
        self._silent = 0 if played.any() else self._silent + len(out)
        if 10 * math.log10(self.gain) >= ECHO_DB:
            self._unmatched = 0
        elif not self._silent:
            self._unmatched += len(out)
        return out, int(np.sum(heard != mic) + np.sum(played != reference))

    def stats(self) -> Stats:
        erle_db = 10 * math.log10(self.gain)
        detected, rate = erle_db >= ECHO_DB, self._samplerate
        return Stats(
            erle_db=erle_db,
            delay_ms=1000 * int(np.abs(self._filter.weights).argmax()) / rate if detected else None,
            echo_detected=detected,
            reference_silent_seconds=self._silent / rate,
            reference_unmatched_seconds=self._unmatched / rate,
        )

    @property
    def gain(self) -> float:
        before, after = self._powers + 1e-20
        return float(before / after)

    def rewind(self, frames: int) -> None:
        """The published filter keeps nothing that depends on the time."""

"""Runs several algorithms on one pair of signals."""

import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from .canceller import EchoCanceller, cancel
from .metrics import Energies
from .options import Options
from .samples import Audio, mixed


@dataclass(frozen=True)
class Score:
    algorithm: str
    erle_db: float
    converge_seconds: float | None
    recover_seconds: float | None
    cpu_seconds: float
    energies: Energies


def score(
    mic: Audio,
    reference: Audio,
    samplerate: int,
    options: dict[str, Any],
    target_db: float,
    change_at: float | None,
) -> Score:
    settings = Options.of(**options)
    if settings.algorithm in ("lms", "apl"):
        options = {**options, "parameters": {"step": _safe_step(reference, samplerate, settings)}}
    EchoCanceller(samplerate, **options).process(mic[:1], reference[:1])  # loading is not timed
    started = time.thread_time()
    out = cancel(mic, reference, samplerate, **options)
    cpu_seconds = time.thread_time() - started
    energies = Energies.of(mic, out, samplerate)
    recovery = energies.seconds_to_reach(target_db, change_at, np.inf) if change_at else None
    return Score(
        algorithm=settings.algorithm,
        erle_db=energies.erle_db,
        converge_seconds=energies.seconds_to_reach(target_db, 0, change_at or np.inf),
        recover_seconds=recovery,
        cpu_seconds=cpu_seconds,
        energies=energies,
    )


def _safe_step(reference: Audio, samplerate: int, options: Options) -> float:
    """Half the bound of Ferrer's eq. (9), at the reference's loudest."""
    taps = round(options.tail_ms * samplerate / 1000)
    energy = np.cumsum(np.pad(mixed(reference) ** 2, (taps, 0)))
    order = (options.order or 4) if options.algorithm == "apl" else 1
    return float(1 / (order * np.max(energy[taps:] - energy[:-taps]) + 1e-12))

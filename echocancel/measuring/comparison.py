"""Runs several algorithms on one pair of signals."""

import dataclasses
import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..canceller import EchoCanceller, cancel
from ..errors import InputError, check_choice
from ..files.reading.reader import Recording
from ..filters import levels
from ..filters.catalogue import ALGORITHMS
from ..options import PROJECTING_ALGORITHMS, PUBLIC, Options
from ..parallel import Progress
from ..samples import Audio, mixed
from . import figures, walk
from .energies import Energies


@dataclass(frozen=True)
class Score:
    algorithm: str
    far_end_erle_db: float | None
    double_talk_loss_db: float | None
    erle_db: float  # Of the whole signal, any near voice included.
    converge_seconds: float | None
    recover_seconds: float | None
    cpu_seconds: float
    parameters: dict[str, float]  # Those that were given, or fitted to the signal's level.
    energies: Energies
    out: Audio

    @property
    def figures(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key not in ("energies", "out")}


def with_parameters(settings: list[Options], given: dict[str, float]) -> list[Options]:
    """ALGORITHM.NAME goes to one algorithm, and a bare NAME to each that has it."""
    own: dict[str, dict[str, float]] = {options.algorithm: {} for options in settings}
    for key, value in sorted(given.items(), key=lambda item: "." in item[0]):
        algorithm, _, name = key.rpartition(".")
        if algorithm:
            check_choice("compared algorithm", algorithm, own)
        takers = [algorithm] if algorithm else [a for a in own if name in _fields(a)]
        if not takers:
            raise InputError(
                f"None of these algorithms has a parameter {name!r}. `echocancel algorithms` lists "
                "what each has."
            )
        for taker in takers:
            check_choice(f"parameter of {taker}", name, _fields(taker))
            own[taker][name] = value
    return [dataclasses.replace(options, parameters=own[options.algorithm]) for options in settings]


def compare(
    mic: Audio,
    reference: Audio,
    samplerate: int,
    settings: list[Options],
    target_db: float,
    change_at: float | None,
    progress: Progress = lambda share: None,
) -> list[Score]:
    settings = [_fitted(options, reference, samplerate) for options in settings]
    outs, cpu_seconds = [], []
    for options in settings:
        keywords = {name: getattr(options, name) for name in PUBLIC}
        EchoCanceller(samplerate, **keywords).process(
            mic[:1], reference[:1]
        )  # Loading is not timed.
        started = time.thread_time()
        outs.append(cancel(mic, reference, samplerate, **keywords))
        cpu_seconds.append(time.thread_time() - started)
        progress(len(outs) / (len(settings) + 1))

    heard, played, *cleaned = (
        # What a diverging filter gives must count as loud, and not as a fault of a file.
        Recording.of(signal.clip(-50, 50), samplerate, "a signal")
        for signal in (mic, reference, *outs)
    )
    call, outputs = walk.walk(heard, cleaned, played, None, in_step=True)
    scores = []
    for options, out, output, seconds in zip(settings, outs, outputs, cpu_seconds, strict=True):
        measured = figures.of(call, output)
        energies = Energies.of(mic, out, samplerate)
        recovery = energies.seconds_to_reach(target_db, change_at, np.inf) if change_at else None
        scores.append(
            Score(
                algorithm=options.algorithm,
                far_end_erle_db=measured.far_end_erle_db,
                double_talk_loss_db=measured.double_talk_loss_db,
                erle_db=energies.erle_db,
                converge_seconds=energies.seconds_to_reach(target_db, 0, change_at or np.inf),
                recover_seconds=recovery,
                cpu_seconds=seconds,
                parameters=dict(options.parameters or {}),
                energies=energies,
                out=out,
            )
        )
    return scores


def _fields(algorithm: str) -> tuple[str, ...]:
    return tuple(ALGORITHMS[algorithm].parameters._fields)


def _fitted(options: Options, reference: Audio, samplerate: int) -> Options:
    """The other modes set their own steps."""
    if options.mode != "textbook":
        return options
    taps = max(round(options.tail_ms * samplerate / 1000), 1)
    fitted = levels.defaults_for(options.algorithm, taps, mixed(reference))
    if "step" in fitted and options.algorithm in PROJECTING_ALGORITHMS and options.order:
        # A fixed step acts on each of the last input vectors: Ferrer's eq. (9).
        fitted["step"] *= ALGORITHMS[options.algorithm].parameters().order / options.order
    return dataclasses.replace(options, parameters=fitted | dict(options.parameters or {}))

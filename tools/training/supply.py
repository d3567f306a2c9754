"""Makes fresh examples while the network trains, in other processes, and keeps them on disk."""

import functools
import multiprocessing
import pickle
import signal
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from echocancel.files.writing.output import replacing
from echocancel.samples import Audio

from . import history
from .calls import simulate
from .corpus import Corpus
from .dice import Dice
from .examples import example

KEPT = 4000  # calls, of 3 MB each
AHEAD = 64
DECODED = "corpus.pickle"


class Supply:
    """Call n is the same for the same seed and recordings, whoever makes it and when."""

    def __init__(self, pool: ProcessPoolExecutor, work: Path, seed: int) -> None:
        self._pool, self._work, self._seed = pool, work, seed
        self._ordered, self._pending = 0, deque[tuple[int, Future[None]]]()

    def validation(self, count: int) -> list[Audio]:
        for order in [self._order(n, True) for n in range(count)]:
            order.result()
        return [np.load(self._path(n, True)) for n in range(count)]

    def advance(self, count: int) -> range:
        """Wait until there are this many calls. Returns the numbers of those that are kept."""
        kept = range(max(count - KEPT, 0), count)
        for number in range(max(self._ordered, kept.start), count + AHEAD):
            self._pending.append((number, self._order(number, False)))
        self._ordered = max(self._ordered, count + AHEAD)
        while self._pending[0][0] < count:
            number, order = self._pending.popleft()
            order.result()
            self._path(number - 2 * KEPT, False).unlink(missing_ok=True)  # a checkpoint lags
        return kept

    def load(self, number: int) -> Audio:
        return np.load(self._path(number, False))

    def _path(self, number: int, validation: bool) -> Path:
        return self._work / f"{'validation' if validation else 'call'}-{self._seed}-{number}.npy"

    def _order(self, number: int, validation: bool) -> Future[None]:
        path, seed = self._path(number, validation), (self._seed, number, validation)
        return self._pool.submit(_make, path, seed)


@contextmanager
def supplying(folders: dict[str, list[Path]], work: Path, seed: int, jobs: int) -> Iterator[Supply]:
    if not (work / DECODED).exists():
        print("Reading the recordings", flush=True)
        with replacing(work / DECODED) as partial, partial.open("wb") as file:
            pickle.dump(Corpus.read(folders), file)
    context, deaf = multiprocessing.get_context("spawn"), (signal.SIGINT, signal.SIG_IGN)
    pool = ProcessPoolExecutor(jobs, context, signal.signal, deaf)
    try:
        yield Supply(pool, work, seed)
    finally:
        pool.shutdown(cancel_futures=True)


@functools.cache
def _corpus(work: Path, validation: bool) -> Corpus:
    with (work / DECODED).open("rb") as file:
        return pickle.load(file).part(validation)


def _make(path: Path, seed: tuple[int, int, bool]) -> None:
    if path.exists():
        return
    dice = Dice(*seed)
    corpus = _corpus(path.parent, seed[2])
    call = simulate(dice, corpus)
    partial = path.with_suffix(".part.npy")
    np.save(partial, example(dice, call, history.before(dice, corpus, call)))
    partial.replace(path)

"""Spreads work over all cores. Threads are enough, because the kernels release the GIL."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

from .errors import EchoCancelError

Progress = Callable[[float], None]  # It is told the share of some work that is done.
Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


def in_threads(
    work: Callable[[Item], Outcome],
    items: Iterable[Item],
    on_exit: Callable[[], None] = lambda: None,
) -> Iterator[Outcome]:
    """Outcomes in the order of the items. `on_exit` may tell running work to stop."""
    affinity = getattr(os, "sched_getaffinity", None)
    pool = ThreadPoolExecutor(len(affinity(0)) if affinity else os.cpu_count())
    try:
        yield from pool.map(work, items)
    finally:
        on_exit()
        pool.shutdown(cancel_futures=True)


def part_of(progress: Progress, start: float, end: float) -> Progress:
    """For work that takes the whole from one share to another."""
    return lambda share: progress(start + share * (end - start))


def with_progress(
    work: Callable[[Item, Progress], Outcome], items: Sequence[Item], progress: Progress
) -> Iterator[Outcome]:
    """As `in_threads`. Once the caller has left, work is stopped at its next report."""
    shares = [0.0] * len(items)
    left = threading.Event()

    def work_on(number: int) -> Outcome:
        def report(share: float) -> None:
            _raise_if(left)
            shares[number] = share
            progress(sum(shares) / len(shares))

        outcome = work(items[number], report)
        shares[number] = 1.0
        return outcome

    return in_threads(work_on, range(len(items)), on_exit=left.set)


@contextmanager
def meanwhile(work: Callable[[Callable[[], None]], Outcome]) -> Iterator[Future[Outcome]]:
    """Works in another thread. `work` is given a check, which raises once the caller has left."""
    left = threading.Event()
    with ThreadPoolExecutor(1) as pool:
        try:
            yield pool.submit(work, lambda: _raise_if(left))
        finally:
            left.set()


def _raise_if(left: threading.Event) -> None:
    if left.is_set():
        raise EchoCancelError("Interrupted.")


def read_ahead(items: Iterator[Item]) -> Iterator[Item]:
    """The same items. Each is made in another thread while the caller works on the one before."""
    with ThreadPoolExecutor(1) as pool:
        coming = pool.submit(next, items, None)
        while (item := coming.result()) is not None:
            coming = pool.submit(next, items, None)
            yield item

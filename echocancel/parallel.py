"""Spreads work over all cores. Threads are enough, because the kernels release the GIL."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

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

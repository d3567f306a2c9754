"""Holds cleaned blocks until they are read."""

import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from ...pairing.tracked import Block
from ...samples import as_stereo


class Outbox:
    """Cuts audio into blocks of one size. The audio thread puts, and any thread may get.

    When it is full, the oldest is dropped.
    """

    def __init__(self, blocksize: int, capacity_frames: int) -> None:
        self.listeners: set[Callable[[], object]] = set()  # Each is called at the next change.
        self.closed = False
        self.dropped_frames = 0
        self._blocksize = blocksize
        self._blocks: deque[Block] = deque(maxlen=max(2, capacity_frames // blocksize))
        self._filling = self._empty()
        self._filled = 0
        self._gathered: list[Block] = []
        self._missing_frames = blocksize  # Until there is a whole block.
        self._changed = threading.Condition()

    def put(self, block: Block) -> None:
        """Takes contiguous float32. The reference comes out in stereo."""
        self._gathered.append(block)
        self._missing_frames -= len(block.out)
        if self._missing_frames > 0:
            return
        block = Block.joined(self._gathered)
        block = block._replace(reference=as_stereo(block.reference))
        self._gathered = []
        done = 0
        while count := min(len(block.out) - done, self._blocksize - self._filled):
            # They are copied as memory views, which unlike arrays keep the GIL.
            for target, source in zip(self._filling, block, strict=True):
                part = source[done : done + count].data.cast("B")
                target[self._filled : self._filled + count].data.cast("B")[:] = part
            done += count
            self._filled += count
            if self._filled == self._blocksize:
                self._hand_over()
        self._missing_frames = self._blocksize - self._filled

    def get(self, timeout: float) -> Block | None:
        with self._changed:
            self._changed.wait_for(lambda: self._blocks or self.closed, timeout)
            return self._blocks.popleft() if self._blocks else None

    def close(self) -> None:
        with self._changed:
            self.closed = True
            self._announce()

    def _hand_over(self) -> None:
        with self._changed:
            if len(self._blocks) == self._blocks.maxlen:
                self.dropped_frames += self._blocksize
            self._blocks.append(self._filling)
            self._announce()
        self._filling = self._empty()
        self._filled = 0

    def _announce(self) -> None:
        self._changed.notify_all()
        while self.listeners:
            with suppress(KeyError, RuntimeError):  # It has left, or its event loop has closed.
                self.listeners.pop()()

    def _empty(self) -> Block:
        size = self._blocksize
        return Block(*(np.empty(shape, np.float32) for shape in (size, (size, 2), size)))

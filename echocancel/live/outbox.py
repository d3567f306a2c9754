"""Holds cleaned blocks until they are read."""

import threading
from collections import deque

import numpy as np

from .paired import Block


class Outbox:
    """Cuts audio into blocks of one size. When it is full, the oldest is dropped."""

    def __init__(self, blocksize: int, capacity_frames: int) -> None:
        self._blocksize = blocksize
        self._blocks: deque[Block] = deque(maxlen=max(2, capacity_frames // blocksize))
        self._partial = np.zeros((len(Block._fields), 0), np.float32)
        self._changed = threading.Condition()
        self.closed = False
        self.dropped_frames = 0

    def put(self, block: Block) -> None:
        audio = np.concatenate([self._partial, block], axis=1)
        whole = audio.shape[1] - audio.shape[1] % self._blocksize
        self._partial = audio[:, whole:]
        with self._changed:
            for start in range(0, whole, self._blocksize):
                self.dropped_frames += self._blocksize * (len(self._blocks) == self._blocks.maxlen)
                self._blocks.append(Block(*audio[:, start : start + self._blocksize]))
            self._changed.notify_all()

    def get(self, timeout: float) -> Block | None:
        with self._changed:
            self._changed.wait_for(lambda: self._blocks or self.closed, timeout)
            return self._blocks.popleft() if self._blocks else None

    def close(self) -> None:
        with self._changed:
            self.closed = True
            self._changed.notify_all()

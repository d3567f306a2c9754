"""A back end whose devices do what a test tells them."""

import numpy as np

from echocancel import DeviceError
from echocancel.live.ring import Ring

from ..scenes import RATE


class ScriptedEnd:
    latency = lost_seconds = 0.0
    restarts = glitches = 0
    progress = None

    def __init__(self, name):
        self.name = name
        self.ring = Ring(RATE, 1)
        self.alive = True
        self.closed = False

    def record(self, audio):
        self.ring.write(np.asarray(audio)[:, None])

    def read(self, skip):
        assert not self.closed
        return self.ring.read(skip)

    def tune(self, quiet):
        pass

    def close(self):
        self.closed = True


class ScriptedBackend:
    """`present` holds the names that exist, and `opened` every end that was ever opened."""

    def __init__(self, *present, follows=True):
        self.present = list(present)
        self.follows = follows
        self.refused = set()
        self.opened = []

    def wanted(self):
        if not self.present:
            raise DeviceError("There is no device.")
        return self.present

    def open(self, name):
        if name in self.refused:
            raise DeviceError(f"{name} refuses.")
        self.opened.append(ScriptedEnd(name))
        return self.opened[-1]

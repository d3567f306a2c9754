"""Lets a sound library's own thread wake the worker, with no need of the GIL."""

import ctypes
import selectors
import socket
import sys
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compiled.kernels import inline
from ..compiled.library import address_of
from ..compiled.threads import call

_BYTE: NDArray[np.uint8] = np.zeros(1, np.uint8)


class Cord(NamedTuple):
    send: int  # the address of the C function; 0 if nobody listens
    socket: int
    byte: int


NO_CORD = Cord(0, 0, 0)


@inline
def ring(cord: Cord) -> None:
    if cord.send:
        call(cord.send, cord.socket, cord.byte, 1, 0)


class Bell:
    """Its sockets close when it is dropped, so whatever may ring it must hold it."""

    def __init__(self) -> None:
        self._ear, self._clapper = socket.socketpair()
        for end in (self._ear, self._clapper):
            end.setblocking(False)
        if sys.platform == "win32":  # there the pair is TCP, which would gather small writes
            self._clapper.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        system = ctypes.CDLL("ws2_32" if sys.platform == "win32" else None)
        send = ctypes.cast(system.send, ctypes.c_void_p).value or 0
        self.cord = Cord(send, self._clapper.fileno(), address_of(_BYTE))
        # Not select() where it can be helped: it fails in a process with many files.
        self._selector = getattr(selectors, "PollSelector", selectors.SelectSelector)()
        self._selector.register(self._ear, selectors.EVENT_READ)

    def wait(self, timeout: float) -> None:
        if self._selector.select(timeout):
            self._ear.recv(4096)

    def __del__(self) -> None:
        self._ear.close()
        self._clapper.close()

"""Lets a device's thread wake the audio thread, with no need of the GIL."""

import ctypes
import socket
import sys
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compiled.kernels import inline
from ..compiled.library import address_of
from ..compiled.threads import call

LONGEST_WAIT_SECONDS = 0.025  # It is a little over a usual block, so that one wake serves each.
_BYTE: NDArray[np.uint8] = np.zeros(1, np.uint8)


class Signal(NamedTuple):
    """What a compiled callback needs to send one byte to a `WakeUp`."""

    send: int  # The address of C's `send`, or 0 if nobody waits.
    socket: int
    byte: int


NO_SIGNAL = Signal(0, 0, 0)


@inline
def wake(signal: Signal) -> None:
    if signal.send:
        call(signal.send, signal.socket, signal.byte, 1, 0)


class WakeUp:
    """A pair of sockets, on which the audio thread waits.

    They close when this is dropped, so whatever may signal it must hold it.
    """

    def __init__(self) -> None:
        self._read_end, self._write_end = socket.socketpair()
        self._read_end.settimeout(LONGEST_WAIT_SECONDS)
        self._write_end.setblocking(False)
        if sys.platform == "win32":  # There the pair is TCP, which would gather small writes.
            self._write_end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        system = ctypes.CDLL("ws2_32" if sys.platform == "win32" else None)
        send = ctypes.cast(system.send, ctypes.c_void_p).value or 0
        self.signal = Signal(send, self._write_end.fileno(), address_of(_BYTE))

    def wait(self) -> None:
        """For a signal, but no longer than LONGEST_WAIT_SECONDS."""
        try:
            self._read_end.recv(256)
        except TimeoutError:
            return

    def __del__(self) -> None:
        self._read_end.close()
        self._write_end.close()

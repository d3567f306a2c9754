"""Feeds PulseAudio's pipe source, which has no clock and so no backlog."""

import os
import select
import struct
import sys
from pathlib import Path

import numpy as np

from ....samples import Audio

if sys.platform != "win32":
    import fcntl
    import termios

STALE_SECONDS = 0.15  # If half of this still waits in the pipe, nobody listens to the source.
ROOM_WAIT_MS = 20


class Pipe:
    """An `End` and an `Output`. It owns only its open file. The pipe is the server's."""

    progress = None
    glitches = 0
    unplayed = 0
    burst = 0
    underruns = 0

    def __init__(self, name: str, path: Path, samplerate: int) -> None:
        self.name = name
        self.samplerate = samplerate
        self.played = 0
        self.lost_seconds = 0.0
        self._path = path
        self._file = os.open(path, os.O_RDWR | os.O_NONBLOCK)
        self._unchecked_frames = 0
        self._room = select.poll()
        self._room.register(self._file, select.POLLOUT)

    @property
    def alive(self) -> bool:
        """Whether the server's pipe is still the one that we have open."""
        try:
            return os.path.samestat(self._path.stat(), os.fstat(self._file))
        except OSError:
            return False

    def enqueue(self, audio: Audio) -> None:
        self._unchecked_frames += len(audio)
        if self._unchecked_frames > STALE_SECONDS * self.samplerate:
            self._unchecked_frames = 0
            if self._waiting_frames() > STALE_SECONDS * self.samplerate / 2:
                self.drop_queued()
        data = audio.astype(np.float32, copy=False).tobytes()
        try:
            for start in range(0, len(data), select.PIPE_BUF):  # Each goes whole, or not at all.
                if start:
                    self._room.poll(ROOM_WAIT_MS)
                os.write(self._file, data[start : start + select.PIPE_BUF])
        except BlockingIOError:
            self.lost_seconds += len(audio) / self.samplerate
        else:
            self.played += len(audio)

    def drop_queued(self) -> None:
        try:
            os.read(self._file, 2**20)
        except BlockingIOError:  # The server was quicker.
            return

    def tune(self, quiet: bool) -> None:
        """There is no buffer to size."""

    def close(self) -> None:
        os.close(self._file)

    def _waiting_frames(self) -> int:
        (size,) = struct.unpack("i", fcntl.ioctl(self._file, termios.FIONREAD, bytes(4)))
        return int(size) // 4

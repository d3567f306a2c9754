"""The one way to the sound server."""

import logging
import sys
from collections.abc import Callable
from contextlib import closing

from ....errors import DeviceError
from . import world
from .connection import Connection
from .library import NO_INDEX
from .world import World

logger = logging.getLogger("echocancel")


class Server:
    """Owns the connections, and makes them anew after a restart. For the control thread.

    Streams have a connection of their own. The answers to questions are read in Python, and on
    one thread with the audio they would hold it up whenever the GIL is busy.
    """

    def __init__(self, on_change: Callable[[], None] | None = None) -> None:
        self._on_change = on_change
        self._control = Connection(self._changed)
        self._audio: Connection | None = None
        self._world: World | None = None
        self._stale = True

    @property
    def world(self) -> World:
        """It is read again only after something has changed."""
        if not self._control.alive:
            self._control.connect()
            if self._world:
                logger.warning("The sound server has restarted.")
            self._world = None
        if self._stale or not self._world:
            self._stale = False
            try:
                self._world = world.read(self._control)
            except DeviceError:
                self._stale = True
                raise
        return self._world

    @property
    def audio(self) -> Connection:
        self._audio = self._audio or Connection()
        self._audio.connect()
        return self._audio

    def load_module(self, name: str, *arguments: str) -> bool:
        self._stale = True
        words = " ".join(arguments)
        return self._control.command("load_module", name.encode(), words.encode()) != NO_INDEX

    def unload_module(self, index: int) -> None:
        self._stale = True
        self._control.command("unload_module", index)

    def set_default_source(self, name: str) -> None:
        self._stale = True
        self._control.command("set_default_source", name.encode())

    def close(self) -> None:
        """Its streams must be closed first."""
        self._control.close()
        if self._audio:
            self._audio.close()

    def _changed(self) -> None:
        self._stale = True
        if self._on_change:
            self._on_change()


def look() -> World | None:
    """Once. It is None where no sound server answers."""
    if sys.platform != "linux":
        return None
    try:
        with closing(Server()) as server:
            return server.world
    except DeviceError:
        return None

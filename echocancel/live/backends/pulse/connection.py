"""A connection to the sound server, and the thread that libpulse runs it on."""

import ctypes
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from ctypes import POINTER, c_int, c_uint32, c_void_p
from typing import Any, TypeVar

from ....errors import DeviceError
from .library import pa

T = TypeVar("T")

ANSWER_SECONDS = 2.0
NO_ANSWER = "The sound server does not answer. Check that PulseAudio or PipeWire runs."
_READY = 4  # Lower states are on the way there, and higher ones are the end.
_NO_AUTOSPAWN = 0x1
_EVENTS = 0x9F  # Of sinks, sources, the streams of both, modules and the server.
_ON_EVENT = ctypes.CFUNCTYPE(None, c_void_p, c_int, c_uint32, c_void_p)
_ON_NUMBER = ctypes.CFUNCTYPE(None, c_void_p, c_uint32, c_void_p)


class Connection:
    """Owns libpulse's thread, which outlives a restart of the server. For the control thread.

    `on_change` is called on libpulse's thread whenever anything in the server changes.
    """

    def __init__(self, on_change: Callable[[], None] | None = None) -> None:
        self._on_event = _ON_EVENT(lambda *event: on_change()) if on_change else None
        self._loop = c_void_p(pa("threaded_mainloop_new"))
        self.context = c_void_p()
        pa("threaded_mainloop_start", self._loop)

    @property
    def alive(self) -> bool:
        return bool(self.context) and pa("context_get_state", self.context) == _READY

    def connect(self) -> None:
        """Unless it is connected already."""
        if self.alive:
            return
        with self.locked():
            self._disconnect()
            api = c_void_p(pa("threaded_mainloop_get_api", self._loop))
            self.context = c_void_p(pa("context_new", api, b"echocancel"))
            pa("context_connect", self.context, None, _NO_AUTOSPAWN, None)
        wait_until(lambda: pa("context_get_state", self.context) >= _READY)
        if not self.alive:
            raise DeviceError(NO_ANSWER)
        if self._on_event:
            with self.locked():
                pa("context_set_subscribe_callback", self.context, self._on_event, None)
            self.command("subscribe", _EVENTS)

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keeps libpulse's thread out. Any thread may take it."""
        pa("threaded_mainloop_lock", self._loop)
        try:
            yield
        finally:
            pa("threaded_mainloop_unlock", self._loop)

    def command(self, name: str, *arguments: Any) -> int:
        """Returns the server's answer, which is a success flag or an index."""
        answers: list[int] = []
        done = threading.Event()

        def answer(context: int, number: int, data: int) -> None:
            answers.append(number)
            done.set()

        self._request(name, arguments, _ON_NUMBER(answer), done)
        return answers[0]

    def ask(self, name: str, info: Any, read: Callable[[Any], T]) -> list[T]:
        """Returns what `read` makes of each `info` in the answer. They last only while it runs."""
        answers: list[T] = []
        done = threading.Event()

        def answer(context: int, found: Any) -> None:
            if found:
                answers.append(read(found[0]))
            if not (found and name.endswith("_list")):  # A list ends with a null pointer.
                done.set()

        self._request(name, (), ctypes.CFUNCTYPE(None, c_void_p, POINTER(info))(answer), done)
        return answers

    def close(self) -> None:
        """Its streams must be closed first."""
        pa("threaded_mainloop_stop", self._loop)
        self._disconnect()
        pa("threaded_mainloop_free", self._loop)

    def _request(
        self, name: str, arguments: tuple[Any, ...], callback: Any, done: threading.Event
    ) -> None:
        with self.locked():
            operation = c_void_p(pa(f"context_{name}", self.context, *arguments, callback, None))
        if not operation:
            raise DeviceError(NO_ANSWER)
        for _ in range(20):  # Counted in steps, so that a pause of this process is only one.
            if done.wait(ANSWER_SECONDS / 20) or not self.alive:
                break
        with self.locked():
            pa("operation_cancel", operation)  # The callback is about to be freed.
            pa("operation_unref", operation)
        if not done.is_set():
            raise DeviceError(NO_ANSWER)

    def _disconnect(self) -> None:
        if self.context:
            pa("context_disconnect", self.context)
            pa("context_unref", self.context)
        self.context = c_void_p()


def wait_until(condition: Callable[[], bool], step_seconds: float = 0.002) -> bool:
    """For at most ANSWER_SECONDS. Returns whether it came true."""
    for _ in range(round(ANSWER_SECONDS / step_seconds)):
        if condition():
            return True
        time.sleep(step_seconds)
    return False

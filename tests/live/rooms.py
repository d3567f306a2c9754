"""Opens the virtual room for a test, and runs programs in it."""

import contextlib
import ctypes.util
import inspect
import json
import os
import shutil
import subprocess
import time

import soundfile

from tools import sound_servers
from tools.virtual_room import virtual_room

from ..cli.running import PROGRAM
from ..needs import need

STALL_SECONDS = 0.045  # between the room's blocks of 20 ms: more than the default latency covers
RELEARNING_SECONDS = 1.0  # A stall moves the room's delay, so it spoils this much after it too.


@contextlib.contextmanager
def open_room(server="pulseaudio"):
    plugin = server == "pulseaudio" or sound_servers.pipewire_plugin()
    found = shutil.which(server) and ctypes.util.find_library("portaudio") and plugin
    need(found, f"{server}, its ALSA plugin and PortAudio")
    # A room that is starved by the other tests moves its own delay. Children inherit the priority.
    before = os.getpriority(os.PRIO_PROCESS, 0)
    with contextlib.suppress(PermissionError):
        os.setpriority(os.PRIO_PROCESS, 0, min(before, -10))
    try:
        with virtual_room(server) as room:
            yield room
    finally:
        os.setpriority(os.PRIO_PROCESS, 0, before)


class StalledError(AssertionError):
    """A check has failed on sound that passed while the whole machine stood still."""


@contextlib.contextmanager
def measured(room, start=None, stop=None, stall_seconds=STALL_SECONDS):
    """Wraps checks of the sound between two monotonic times: by default, while it is entered."""
    start = time.monotonic() if start is None else start
    try:
        yield
    except AssertionError as error:
        wait = room.longest_wait(start - RELEARNING_SECONDS, stop or time.monotonic())
        if wait < stall_seconds:
            raise
        failed = str(error).partition("\n")[0]
        raise StalledError(f"a stall of {1000 * wait:.0f} ms: {failed}") from error


def recorded(room, process, first=0, last=None):
    """`measured`, for these seconds of what `live` has recorded."""
    return measured(room, process.began + first, last and process.began + last)


def retaken_after_a_stall(test):
    """Only a failure within `measured` can be taken again. conftest.py lists each retake."""

    def takes(request, tmp_path_factory, **more):
        for last in (False, False, True):
            with open_room(more.get("server", "pulseaudio")) as room:
                try:
                    return test(room, tmp_path_factory.mktemp("take"), **more)
                except StalledError as error:
                    if last:
                        raise
                    request.node.user_properties.append(("retake", str(error)))

    # pytest reads the signature, in which two fixtures stand in for the room and the folder.
    room, folder, *rest = inspect.signature(test).parameters.values()
    fixtures = room.replace(name="request"), folder.replace(name="tmp_path_factory")
    takes.__signature__ = inspect.Signature([*fixtures, *rest])
    return takes


@contextlib.contextmanager
def started(room, *command, **more):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, **more}
    with subprocess.Popen(list(map(str, command)), env=room.environment, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


@contextlib.contextmanager
def live(room, folder, *arguments, **more):
    """Waits until it records."""
    files = "-o", folder / "out.wav", "--save-inputs", folder, "--json"
    with started(room, *PROGRAM, "live", *files, *arguments, **more) as process:
        while process.poll() is None and not (folder / "out.wav").exists():
            time.sleep(0.02)
        process.began = time.monotonic()
        yield process


def until(condition, seconds=8):
    """Returns whether it came true."""
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.05)
    return True


def finish(process, folder):
    summary = json.loads(process.communicate(timeout=60)[0])
    return summary, *(soundfile.read(folder / f"{n}.wav")[0] for n in ("mic", "reference", "out"))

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


def retaken_after_a_stall(test):
    """Audio is really lost when the whole machine stands still. Other failures count at once."""

    def takes(tmp_path_factory, **more):
        for last in (False, False, True):
            with open_room(more.get("server", "pulseaudio")) as room:
                try:
                    return test(room, tmp_path_factory.mktemp("take"), **more)
                except AssertionError:
                    if last or room.longest_wait < STALL_SECONDS:
                        raise

    # pytest reads the signature, in which the factory stands in for the room and the folder.
    first, _, *rest = inspect.signature(test).parameters.values()
    takes.__signature__ = inspect.Signature([first.replace(name="tmp_path_factory"), *rest])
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

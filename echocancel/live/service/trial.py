"""Sends a tone through a new service, on devices that nobody hears, before it replaces the old.

It runs under another name, beside the old one. It runs in linear mode, since the question is
whether sound gets through whole, and `denoise` would rightly remove a steady tone.
"""

import os
import subprocess
import tempfile
import time
from contextlib import ExitStack, closing
from typing import NamedTuple

import numpy as np

from ...errors import DeviceError
from ...samples import Audio
from ..backends.pulse.connection import wait_until
from ..backends.pulse.server import Server
from ..backends.pulse.streams import Playing, Recording
from ..backends.pulse.world import MONITOR
from ..status import runtime_file

NAME = "echocancel_trial"
SINK = f"{NAME}_room"
MICROPHONE = SINK + MONITOR
LOUDSPEAKER = f"{NAME}_loudspeaker"  # It is silent. What the user plays could cancel the tone.
RATE = 48000
HERTZ = 660
AMPLITUDE = 0.1
BLOCK_SECONDS = 0.02
PIECE = RATE // 20  # The sound is judged in pieces, each a whole number of the tone's periods.
PIECES = 20
LEAST_WHOLE = 18  # A busy machine may break a piece or two.
CLICK = 0.02  # As a share of the amplitude. A pure tone follows from its last two samples.
STARTING_SECONDS = 10.0
LISTENING_SECONDS = 6.0


class Host(NamedTuple):
    """How to start a service's process."""

    command: list[str]
    environment: dict[str, str]


def run(host: Host) -> None:
    """`host` must make the source NAME of MICROPHONE and LOUDSPEAKER. Raises with the reason.

    A busy moment must not decide which service runs for months, so a failure gets a second try.
    """
    try:
        _run_once(host)
    except DeviceError:
        _run_once(host)


def _run_once(host: Host) -> None:
    with ExitStack() as cleanup:
        server = cleanup.enter_context(closing(Server()))
        cleanup.callback(_clear, server)
        _clear(server)  # An interrupted trial may have left something.
        _make_sink(server, SINK)
        _make_sink(server, LOUDSPEAKER)
        _start(host, server, cleanup)
        room = cleanup.enter_context(closing(Playing(server.audio, SINK, RATE, 1, BLOCK_SECONDS)))
        app = Recording(server.audio, NAME, RATE, 1, BLOCK_SECONDS, None)
        _listen(room, cleanup.enter_context(closing(app)))


def whole_pieces(sound: Audio) -> int:
    """How many of its last PIECES hold the tone at its level, with no click."""
    count = min((len(sound) - 2) // PIECE, PIECES)
    if count <= 0:
        return 0
    recent = sound[-count * PIECE - 2 :]
    surprise = recent[2:] - 2 * np.cos(2 * np.pi * HERTZ / RATE) * recent[1:-1] + recent[:-2]
    clicks, peaks = (np.abs(s).reshape(count, PIECE).max(axis=1) for s in (surprise, recent[2:]))
    return int(np.sum((clicks < CLICK * AMPLITUDE) & (abs(peaks / AMPLITUDE - 1) < 0.3)))


def _make_sink(server: Server, name: str) -> None:
    form = f"sink_name={name} rate={RATE} channels=1 channel_map=mono"
    # PulseAudio's null sink would lag by two seconds. PipeWire refuses this argument.
    no_rewinds = "" if server.world.is_pipewire else "norewinds=1"
    loaded = server.load_module("module-null-sink", form, no_rewinds)
    if not loaded or not wait_until(lambda: name + MONITOR in server.world.sources, 0.02):
        raise DeviceError("The sound server refused to make a device to try it on.")


def _start(host: Host, server: Server, cleanup: ExitStack) -> None:
    """Returns once its source is there."""
    said = cleanup.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    environment = os.environ | host.environment
    process = subprocess.Popen(host.command, env=environment, stdout=said, stderr=said)
    cleanup.callback(_stop, process)
    deadline = time.monotonic() + STARTING_SECONDS
    while NAME not in server.world.sources:
        if process.poll() is not None or time.monotonic() > deadline:
            said.seek(0)
            lines = said.read().decode(errors="replace").strip().splitlines()
            raise DeviceError(f"It did not start: {lines[0] if lines else 'it gave no reason.'}")
        time.sleep(0.05)


def _listen(room: Playing, app: Recording) -> None:
    piece = AMPLITUDE * np.sin(2 * np.pi * HERTZ * np.arange(PIECE) / RATE)
    heard = np.zeros(0, np.float32)
    best = 0
    deadline = time.monotonic() + LISTENING_SECONDS
    while best < LEAST_WHOLE:
        if time.monotonic() > deadline:
            how = f"broken, in {1 - best / PIECES:.0%} of its time" if heard.any() else "as silence"
            raise DeviceError(f"A test tone came out of it {how}.")
        for _ in range((RATE - room.unplayed) // PIECE):
            room.enqueue(piece)
        time.sleep(0.1)
        heard = np.concatenate([heard, app.read(0)[:, 0]])
        best = max(best, whole_pieces(heard))


def _stop(process: subprocess.Popen[bytes]) -> None:
    process.terminate()
    try:
        process.wait(STARTING_SECONDS)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()


def _clear(server: Server) -> None:
    for module in reversed(server.world.modules):
        if (module.value("source_name") or module.value("sink_name")).startswith(NAME):
            server.unload_module(module.number)
    for suffix in "lock", "report":
        runtime_file(suffix, NAME).unlink(missing_ok=True)

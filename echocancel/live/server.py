"""Linux's sound server, PulseAudio or PipeWire. PortAudio sees all of it as one ALSA device."""

import os
import re
import shutil
import subprocess
import threading
from collections.abc import Iterator
from contextlib import contextmanager

PLUGINS = ("pulse", "pipewire")  # PortAudio's names for the ways in, the better one first
_STEERING = threading.Lock()


def has_pactl() -> bool:
    return shutil.which("pactl") is not None


def pactl(*arguments: str) -> str:
    """What it prints, which is nothing if it fails."""
    if not (program := shutil.which("pactl")):
        return ""
    try:
        environment = {**os.environ, "LC_ALL": "C"}
        result = subprocess.run(
            [program, *arguments], capture_output=True, timeout=5, env=environment, check=False
        )
    except subprocess.TimeoutExpired:
        return ""
    return result.stdout.decode(errors="replace").strip()


def table(what: str) -> list[list[str]]:
    """The rows of `pactl list short`."""
    return [line.split("\t") for line in pactl("list", "short", what).splitlines() if "\t" in line]


def nodes(kind: str) -> Iterator[tuple[str, int, float]]:
    """The name, channels and rate of each input or output."""
    for row in table("sources" if kind == "input" else "sinks"):
        if spec := re.search(r"(\d+)ch (\d+)Hz", " ".join(row[2:])):
            yield row[1], int(spec[1]), float(spec[2])


def default(kind: str) -> str:
    which = "source" if kind == "input" else "sink"
    return os.environ.get(f"PULSE_{which.upper()}") or pactl(f"get-default-{which}")


def steering(plugin: str, kind: str, name: str) -> dict[str, str]:
    """The variables that lead a plugin to a source or sink."""
    if plugin == "pulse":
        return {"PULSE_SOURCE" if kind == "input" else "PULSE_SINK": name}
    # PipeWire itself has no monitors, and takes the microphone for a name that it does not know.
    sink = name.removesuffix(".monitor") if kind == "input" else name
    props = {"PIPEWIRE_PROPS": "{ stream.capture.sink=true }"} if sink != name else {}
    return {"PIPEWIRE_NODE": sink, **props}


@contextmanager
def steered(variables: dict[str, str]) -> Iterator[None]:
    """The plugins read them each time a stream is opened."""
    with _STEERING:
        before = {name: os.environ[name] for name in variables if name in os.environ}
        os.environ.update(variables)
        try:
            yield
        finally:
            for name in variables:
                del os.environ[name]
            os.environ.update(before)

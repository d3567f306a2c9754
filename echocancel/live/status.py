"""Lets one virtual microphone run at a time, and lets other programs ask how it does.

The run holds a lock, which the system frees however the run ends, and keeps a JSON file current.
The plugin inside PipeWire holds the same lock, and keeps a report of its own instead.
"""

import contextlib
import dataclasses
import json
import os
import struct
import time
import zlib
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from ..errors import DeviceError
from ..stats import Stats
from . import plugin_status
from .backends.pulse.names import SOURCE

CLAIM_SECONDS = 0.5  # Whoever asks for the status holds the lock for a moment too.
STALLED_SECONDS = 5.0
# The canceller's figures are of the last echo that it heard. After this long they are history.
CURRENT_SECONDS = 2.5
NO_MICROPHONE = "An app listens, but no microphone is open, so it gets silence. Plug one in."
STALLED = "It has not reported for {:.0f} s. It may be stopped, or hanging: restart it."


@dataclasses.dataclass(frozen=True)
class Status:
    running: bool = False
    pid: int | None = None
    plugin: bool = False  # Whether it runs inside PipeWire. There its load is not known.
    name: str | None = None  # What apps call the virtual microphone.
    microphone: str | None = None  # None while the real one is closed.
    reference: str | None = None
    listeners: list[str] | None = None  # None where the system does not tell.
    dropped_frames: int | None = None
    cpu_load: float | None = None
    warnings: list[str] = dataclasses.field(default_factory=list)
    stats: Stats = dataclasses.field(default_factory=Stats)

    def flat(self) -> dict[str, Any]:
        """With the keys of `stats` beside the others."""
        values = dataclasses.asdict(self)
        stats = values.pop("stats")
        return values | stats


def runtime_file(suffix: str, name: str = SOURCE) -> Path:
    """A file of this user's own. A sound server that is not the usual one has its own files."""
    folder = Path(os.environ.get("XDG_RUNTIME_DIR") or Path.home() / ".cache") / "echocancel"
    server = os.environ.get("PULSE_SERVER", "")
    stem = name.replace("echocancel", "microphone")
    return folder / f"{stem}-{zlib.crc32(server.encode()):08x}.{suffix}"


class Claim:
    """Owns the lock and the status file. For the control thread."""

    def __init__(self) -> None:
        self._file = runtime_file("json")
        self._lock = FileLock(runtime_file("lock"))
        try:
            self._file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._lock.acquire(CLAIM_SECONDS)
        except Timeout:
            raise DeviceError(
                "A virtual microphone is running already, as `echocancel status` shows. Stop that "
                "run first."
            ) from None
        except OSError as error:
            raise DeviceError(
                f"Cannot write in {self._file.parent} ({error.strerror}). Set XDG_RUNTIME_DIR to "
                "a folder of your own."
            ) from None
        runtime_file("report").unlink(missing_ok=True)  # It would pass for the present one.
        self.publish(Status(running=True, pid=os.getpid()))

    def publish(self, status: Status) -> None:
        """A full disk must not end a call. The reader then sees that the file is old."""
        partial = self._file.with_suffix(".part")
        with contextlib.suppress(OSError):
            partial.write_text(json.dumps(dataclasses.asdict(status)), encoding="utf-8")
            partial.replace(self._file)

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._file.unlink()
        self._lock.release()


def read() -> Status:
    if not _is_claimed():
        return Status()
    file = runtime_file("json")
    try:
        if runtime_file("report").exists():
            return _current(Status(running=True, **plugin_status.read(runtime_file("report"))))
        values = json.loads(file.read_bytes())
        age = time.time() - file.stat().st_mtime
    except (OSError, ValueError, struct.error):  # It is just starting, or just ending.
        return Status(running=True)
    status = Status(**values | {"stats": Stats(**values["stats"])})
    if age > STALLED_SECONDS:
        return dataclasses.replace(status, warnings=[STALLED.format(age)], stats=Stats())
    return _current(status)


def _current(status: Status) -> Status:
    """Without figures of an echo that is no longer heard."""
    if status.listeners and not status.microphone:
        status.warnings.append(NO_MICROPHONE)
    silent = status.stats.reference_silent_seconds
    unmatched = status.stats.reference_unmatched_seconds
    if status.microphone and max(silent, unmatched) < CURRENT_SECONDS:
        return status
    stats = Stats(reference_silent_seconds=silent, reference_unmatched_seconds=unmatched)
    if status.microphone:
        talking, chance = status.stats.near_active, status.stats.near_probability
        stats = dataclasses.replace(stats, near_active=talking, near_probability=chance)
    return dataclasses.replace(status, stats=stats)


def _is_claimed() -> bool:
    if not runtime_file("lock").exists():
        return False
    try:
        with FileLock(runtime_file("lock"), timeout=0):
            return False
    except Timeout:
        return True

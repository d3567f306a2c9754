"""What a live run shows on stderr: its meters, and the lines that it logs."""

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.live import Live
from rich.text import Text

from ..live import LiveCanceller
from ..measuring.energies import decibels
from ..pairing.tracked import Block
from . import console

METER_RANGE_DB = 80
METER_WIDTH = 40


class _Lines(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.ERROR:  # The run ends, and says it then.
            return
        prefix = "Warning: " if record.name == "echocancel.advice" else ""
        console.note(prefix + record.getMessage())


@contextmanager
def logged_lines() -> Iterator[None]:
    logger, lines = logging.getLogger("echocancel"), _Lines()
    logger.addHandler(lines)
    try:
        yield
    finally:
        logger.removeHandler(lines)


@contextmanager
def meters(live: LiveCanceller) -> Iterator[Callable[[float, Block], None]]:
    """Gives a function to call with the time and the latest audio. It draws only on a terminal."""
    if not sys.stderr.isatty():
        yield lambda seconds, block: None
        return
    with Live(console=Console(stderr=True), auto_refresh=False, transient=True) as screen:
        yield lambda seconds, block: screen.update(_text(live, seconds, block), refresh=True)


def _text(live: LiveCanceller, seconds: float, block: Block) -> Text:
    if live.resting:
        return Text("No app listens, so the microphone is closed.")
    stats = live.stats
    lines = [
        _meter(name, float(decibels((audio**2).mean())))
        for name, audio in zip(("microphone", "reference", "cleaned"), block, strict=True)
    ]
    lines.append(
        f"{seconds:.0f} s   ERLE {stats.erle_db:.0f} dB"
        f"   delay {console.number(stats.delay_ms, 'ms', 0)}"
        f"   CPU {live.cpu_load:.0%}   dropped {live.dropped_frames}"
        f"{'   talking' if stats.near_active else ''}"
    )
    return Text("\n".join(lines))


def _meter(name: str, level_db: float) -> str:
    share = min(max(1 + level_db / METER_RANGE_DB, 0), 1)
    bar = "#" * round(share * METER_WIDTH)
    return f"{name:12}{bar:.<{METER_WIDTH}} {max(level_db, -99):4.0f} dBFS"

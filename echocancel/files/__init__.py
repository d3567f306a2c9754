"""Recordings: `reading`, `following` a reference, `cleaning`, `debleeding` and `writing`.

All of it streams. Where a sample lies in time is decided by `clock` alone.
"""

from pathlib import Path

PIPE = Path("-")  # It stands for standard input or output.

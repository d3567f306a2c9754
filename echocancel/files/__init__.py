"""Reads and writes recordings, and knows nothing of echo.

All of it streams. Where a sample lies in its file's time is decided by `clock` alone.
"""

from pathlib import Path

PIPE = Path("-")  # It stands for standard input or output.

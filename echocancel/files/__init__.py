"""Recordings, in three jobs: `reading`, `cleaning` and `writing`. All of it streams.

Where a sample lies in time is decided by `clock` alone.
"""

from pathlib import Path

PIPE = Path("-")  # standard input or output

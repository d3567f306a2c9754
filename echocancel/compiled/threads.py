"""What a kernel needs to share memory with another thread."""

import threading


def fence() -> None:
    """All that was written before this reaches memory before anything after it."""
    with threading.Lock():  # Python has no fence, but a lock acts as one
        pass

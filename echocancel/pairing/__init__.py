"""Pairs a microphone with a reference that arrives apart from it. Needs no PortAudio.

The reference lies on a `timeline`, and one `place` in it meets the microphone. The `timing` of the
pushes proposes that place. The `tracker` goes through its `states`, and `searches` with the
`locator` for where the echo really is.
"""

from .paired import PairedCanceller

__all__ = ["PairedCanceller"]

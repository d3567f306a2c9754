"""Pairs a microphone with a reference that arrives apart from it. Needs no PortAudio.

The reference lies on a `timeline`. Timing proposes the place that meets the microphone, and the
`tracker` moves it to where the `locator` hears the echo.
"""

from .paired import PairedCanceller

__all__ = ["PairedCanceller"]

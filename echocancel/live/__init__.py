"""Cancelling in real time. PortAudio is loaded only when a device is opened or listed."""

from .canceller import LiveCanceller
from .paired import PairedCanceller

__all__ = ["LiveCanceller", "PairedCanceller"]

"""Cancelling in real time. PortAudio is loaded only when a device is opened or listed."""

from ..pairing import PairedCanceller
from .canceller import LiveCanceller

__all__ = ["LiveCanceller", "PairedCanceller"]

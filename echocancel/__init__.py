"""A streaming acoustic echo canceller."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .canceller import EchoCanceller, cancel
    from .debleeding.debleed import CleanedTrack, debleed
    from .errors import DeviceError, EchoCancelError, InputError
    from .live import LiveCanceller
    from .measuring.measure import measure
    from .measuring.measurement import Measurement
    from .pairing import PairedCanceller
    from .stats import Stats

__version__ = "0.1.0"
__all__ = [
    "CleanedTrack",
    "DeviceError",
    "EchoCancelError",
    "EchoCanceller",
    "InputError",
    "LiveCanceller",
    "Measurement",
    "PairedCanceller",
    "Stats",
    "cancel",
    "debleed",
    "measure",
]

_HOMES = {
    "canceller": ("EchoCanceller", "cancel"),
    "errors": ("DeviceError", "EchoCancelError", "InputError"),
    "debleeding.debleed": ("CleanedTrack", "debleed"),
    "live": ("LiveCanceller",),
    "measuring.measurement": ("Measurement",),
    "measuring.measure": ("measure",),
    "pairing": ("PairedCanceller",),
    "stats": ("Stats",),
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that the command line starts at once."""
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f".{module}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

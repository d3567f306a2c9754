"""Loads PortAudio, and readies a thread for it."""

import contextlib
import ctypes
import functools
import sys
from typing import Any

from ....errors import DeviceError
from ...remedies import remedy

_COM_MULTITHREADED, _COM_APARTMENT = 0, 2


def portaudio() -> Any:
    """The `sounddevice` module."""
    if sys.platform == "linux":
        _silence_alsa()
    try:
        import sounddevice
    except Exception as error:  # OSError without the library, PortAudioError if it cannot start.
        raise DeviceError(
            f"Live audio needs PortAudio, which did not load ({error}). {remedy('portaudio')}"
        ) from None
    return sounddevice


def enter_com(shared: bool = False) -> None:
    """WASAPI needs COM on each thread that opens it. The thread keeps it for its streams."""
    if sys.platform == "win32":
        ctypes.windll.ole32.CoInitializeEx(None, _COM_MULTITHREADED if shared else _COM_APARTMENT)


@functools.cache
def _silence_alsa() -> None:
    """ALSA prints a line for each underrun, and we count those ourselves."""
    with contextlib.suppress(OSError):
        # The handler runs on the device's thread, so it is a C function that does nothing.
        ctypes.CDLL("libasound.so.2").snd_lib_error_set_handler(ctypes.CDLL(None).getpid)

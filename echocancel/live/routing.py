"""Decides which devices a live run uses, and refuses those that would feed back."""

import sys
from typing import NamedTuple

from ..errors import DeviceError, InputError
from . import devices
from .backends.pulse import server
from .channels import Picks, check_present
from .devices import Device, Wish
from .remedies import remedy

SYSTEM = "system"
# Loopbacks and cables by the start of their names, each in the order of preference.
_MAC_LOOPBACKS = "blackhole 2ch", "blackhole", "loopback audio", "soundflower"
_CABLES = (
    "cable input",
    "speakers (vb-audio virtual",
    "cable in 16",
    "vb-cable",
    "blackhole 16ch",
    "blackhole",
    "soundflower",
)


class Wishes(NamedTuple):
    """The devices that the user has asked for."""

    mic: Wish
    speaker: Wish
    reference: Wish
    cable: Wish
    virtual_mic: bool
    picks: Picks = None  # Of the microphone's channels.

    @property
    def system(self) -> bool:
        return str(self.reference).casefold() == SYSTEM

    def check(self) -> None:
        if self.reference is not None and self.speaker is not None:
            raise InputError(
                "With a reference device another program plays the sound, so there is no output "
                "device. To pass the cleaned audio on, name a send device."
            )
        if self.virtual_mic and self.cable is not None:
            raise InputError("Ask for a virtual microphone or name a send device, not both.")


class Route(NamedTuple):
    """The devices that were found. With no speaker and no reference, the system's sound is it."""

    mic: Device | None  # None is the sound server's default, whichever that becomes.
    speaker: Device | None  # Only if we play.
    reference: Device | None  # An input, or on Windows an output.
    cable: Device | None
    own_source: bool  # Whether we make a microphone in Linux's sound server.


def plan(wishes: Wishes) -> Route:
    own_source = wishes.virtual_mic and sys.platform == "linux"
    if own_source and wishes.mic is None and wishes.system:
        return Route(None, None, None, None, own_source)  # This needs no PortAudio.
    speaker = reference = None
    if wishes.reference is None:
        mic, speaker = devices.find_pair(wishes.mic, wishes.speaker)
    else:
        mic = devices.find(wishes.mic, "input")
        reference = _reference(wishes.reference, mic)

    cable = None if wishes.cable is None else devices.find(wishes.cable, "output", mic.host_api)
    if wishes.virtual_mic and not own_source:
        cable = _installed("output", _CABLES, mic, reference)
    if cable:
        _refuse_feedback(cable, speaker or reference or devices.find(None, "output", mic.host_api))
        _refuse_feedback(cable, mic)
    # The server would move PortAudio's recording to our own source, once that is the default.
    follows_default = own_source and (wishes.mic is None or mic.is_servers_default)
    # Through PortAudio, the server would mix the channels before we could choose among them.
    follows_default |= bool(wishes.picks) and mic.is_servers_default and server.look() is not None
    if not follows_default:
        check_present(wishes.picks, mic.name, mic.channels)
    return Route(None if follows_default else mic, speaker, reference, cable, own_source)


def far_end(cable: Device) -> str:
    """The name of the input on which a cable's sound comes out."""
    inputs = devices.list_devices("input")
    return next((device.name for device in inputs if devices.feeds(cable, device)), cable.name)


def ends_that_feed(cable: Device) -> frozenset[str]:
    """The names of all outputs that lead into the same cable."""
    outputs = devices.list_devices("output")
    return frozenset(device.name for device in outputs if devices.feeds(device, cable))


def _reference(wish: int | str, mic: Device) -> Device | None:
    if str(wish).casefold() == SYSTEM:
        return _installed("input", _MAC_LOOPBACKS, mic, None) if sys.platform == "darwin" else None
    if sys.platform == "win32":
        as_input = devices.matches(wish, devices.list_devices("input"))
        if not as_input and devices.matches(wish, devices.list_devices("output")):
            return devices.find(wish, "output", mic.host_api)
    reference = devices.find(wish, "input", mic.host_api)
    if devices.identity(reference) == devices.identity(mic):
        raise InputError(
            f"The reference {reference} is the microphone itself, so your voice would be removed "
            f"as echo. Use the reference device {SYSTEM!r}, or one that carries what is played."
        )
    return reference


def _refuse_feedback(cable: Device, other: Device) -> None:
    if devices.feeds(cable, other):
        raise InputError(
            f"Sending the cleaned audio to {cable} would feed it back through {other}, which "
            "is the reference or the microphone. Send it to a separate virtual cable."
        )


def _installed(
    kind: devices.Kind, names: tuple[str, ...], mic: Device, taken: Device | None
) -> Device:
    free = [
        device
        for device in devices.list_devices(kind)
        if device.host_api == mic.host_api
        and not any(other and devices.feeds(device, other) for other in (mic, taken))
    ]
    for name in names:
        for device in free:
            if device.name.casefold().startswith(name):
                return device
    if kind == "input":
        raise DeviceError(f"No loopback device is installed. {remedy('system')}")
    raise DeviceError(f"No free virtual cable is installed. {remedy('cable')}")

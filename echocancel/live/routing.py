"""Decides which devices a live run uses, and refuses those that would feed back."""

import sys
from typing import NamedTuple

from ..errors import DeviceError, InputError
from . import devices
from .devices import Device, Wish

SYSTEM = "system"
# Loopbacks and cables by name, each in the order of preference.
_MAC_LOOPBACKS = ("blackhole 2ch", "blackhole", "loopback audio", "soundflower")
_CABLES = ("cable input", "vb-cable", "blackhole 16ch", "blackhole", "soundflower")


class Wishes(NamedTuple):
    mic: Wish
    speaker: Wish
    reference: Wish
    cable: Wish
    virtual_mic: bool

    def check(self) -> None:
        if self.reference is not None and self.speaker is not None:
            raise InputError(
                "With a reference device another program plays the sound, so there is no output "
                "device. To pass the cleaned audio on, name a send device."
            )
        if self.virtual_mic and self.cable is not None:
            raise InputError("Ask for a virtual microphone or name a send device, not both.")


class Route(NamedTuple):
    mic: Device | None  # None is the sound server's default, whichever that becomes
    speaker: Device | None  # if we play
    reference: Device | None  # if neither, the reference is the system's sound
    cable: Device | None
    offer: bool  # a virtual microphone of our own

    @property
    def mic_is_the_servers(self) -> bool:
        """Then we record it ourselves: PortAudio's recording would be moved to our own source."""
        return self.offer and (self.mic is None or self.mic.number is None)


def plan(wishes: Wishes) -> Route:
    offer, speaker, reference = wishes.virtual_mic and sys.platform == "linux", None, None
    if offer and wishes.mic is None and str(wishes.reference).casefold() == SYSTEM:
        return Route(None, None, None, None, offer)  # which needs no PortAudio
    if wishes.reference is None:
        mic, speaker = devices.find_pair(wishes.mic, wishes.speaker)
    else:
        mic = devices.find(wishes.mic, "input")
        if str(wishes.reference).casefold() != SYSTEM:
            reference = devices.find(wishes.reference, "input", mic.host_api)
        elif sys.platform == "darwin":
            reference = _installed("input", _MAC_LOOPBACKS, mic, "system")
    if reference and devices.identity(reference) == devices.identity(mic):
        raise InputError(
            f"The reference {reference} is the microphone itself, so your voice would be removed "
            f"as echo. Use the reference device {SYSTEM!r}, or one that carries what is played."
        )

    cable = None if wishes.cable is None else devices.find(wishes.cable, "output", mic.host_api)
    if wishes.virtual_mic and not offer:
        cable = _installed("output", _CABLES, mic, "cable", reference)
    heard = speaker or reference or devices.find(None, "output", mic.host_api)
    for other in (heard, mic):
        if cable and devices.feeds(cable, other):
            raise InputError(
                f"Sending the cleaned audio to {cable} would feed it back through {other}, which "
                "is the reference or the microphone. Send it to a separate virtual cable."
            )
    followed = offer and (wishes.mic is None or mic.is_server)
    return Route(None if followed else mic, speaker, reference, cable, offer)


def far_end(cable: Device) -> str:
    """The name of the input on which a cable's sound comes out."""
    return next(
        (d.name for d in devices.list_devices("input") if devices.feeds(cable, d)), cable.name
    )


def _installed(
    kind: devices.Kind, names: tuple[str, ...], mic: Device, topic: str, taken: Device | None = None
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
    missing = "loopback device" if kind == "input" else "free virtual cable"
    raise DeviceError(f"No {missing} is installed. {devices.advice(topic)}")

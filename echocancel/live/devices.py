"""Lists the audio devices, and finds the one that a user means."""

import os
import re
import sys
from dataclasses import dataclass
from typing import Literal, TypeAlias

from ..errors import DeviceError
from .backends.portaudio.library import portaudio
from .backends.pulse import server
from .remedies import remedy

Kind: TypeAlias = Literal["input", "output"]
Wish: TypeAlias = int | str | None  # A number, part of a name, or None for the default.

SERVER_API = "PulseAudio"
_SERVER_PLUGINS = "default", "pulse", "pipewire"  # PortAudio's names for the server's default.
_LOOPBACK = re.compile(
    r"monitor|loopback|blackhole|soundflower|stereo ?mix|what u hear|cable output|voicemeeter out",
    re.IGNORECASE,
)
_MME_NAME = 31  # MME cuts a name after this many characters.
_VB_CABLE = "(vb-audio virtua"  # All of its ends have this, however they begin and are cut.


@dataclass(frozen=True)
class Device:
    number: int | None  # PortAudio's. A source or sink of the sound server goes by its name.
    name: str
    kind: Kind
    channels: int
    samplerate: float
    host_api: str
    is_default: bool
    latency: float = 0.0  # The least that PortAudio advises, in seconds.

    def __str__(self) -> str:
        return f"{self.name!r} ({self.host_api})"

    @property
    def in_server(self) -> bool:
        """Whether it is a source or sink of Linux's sound server."""
        return self.number is None

    @property
    def is_servers_default(self) -> bool:
        return self.name in _SERVER_PLUGINS

    @property
    def can_be_reference(self) -> bool:
        """An input that carries what is played, or on Windows any output."""
        if self.kind == "output":
            return sys.platform == "win32"
        return bool(_LOOPBACK.search(self.name))


def list_devices(kind: Kind) -> list[Device]:
    sounddevice = portaudio()
    default = sounddevice.default.device[kind]
    devices = [
        Device(
            number=index,
            name=info["name"],
            kind=kind,
            channels=info[f"max_{kind}_channels"],
            samplerate=info["default_samplerate"],
            host_api=sounddevice.query_hostapis(info["hostapi"])["name"],
            is_default=index == default,
            latency=info[f"default_low_{kind}_latency"],
        )
        for index, info in enumerate(sounddevice.query_devices())
        if info[f"max_{kind}_channels"]
    ]
    if world := server.look():
        for node in (world.sources if kind == "input" else world.sinks).values():
            form = node.channels, float(node.samplerate)
            devices.append(Device(None, node.name, kind, *form, SERVER_API, is_default=False))
    return devices


def find(wanted: Wish, kind: Kind, host_api: str | None = None) -> Device:
    """Windows lists a device once for each host API. Then it is this one's, or the default's."""
    devices = list_devices(kind)
    if not devices:
        raise DeviceError(f"No audio {kind} device was found. {remedy('device')}")
    if wanted is None:
        return _default(devices, host_api)
    found = matches(wanted, devices)
    if sys.platform == "win32" and found:
        apis = [device.host_api for device in found]
        liked = host_api, _default(devices, None).host_api, apis[0]
        api = next(api for api in liked if api in apis)
        found = [device for device in found if device.host_api == api]
    if len(found) == 1:
        return found[0]
    listing = "; ".join(
        f"{'' if d.in_server else f'{d.number}: '}{d.name} ({d.host_api})" for d in found or devices
    )
    raise DeviceError(
        f"{'Several' if found else 'No'} {kind} devices match {wanted!r}. Give the number or full "
        f"name of one of these (see `echocancel devices`): {listing}."
    )


def matches(wanted: int | str, devices: list[Device]) -> list[Device]:
    text = str(wanted).casefold()
    if text.isdecimal():
        return [device for device in devices if device.number == int(text)]
    whole = [
        device
        for device in devices
        if device.name.casefold() == (text[:_MME_NAME] if device.host_api == "MME" else text)
    ]
    return whole or [device for device in devices if text in device.name.casefold()]


def find_pair(mic: Wish, speaker: Wish) -> tuple[Device, Device]:
    """From one host API, if the wishes allow it."""
    first = find(mic, "input")
    second = find(speaker, "output", first.host_api)
    return find(mic, "input", second.host_api), second


def identity(device: Device) -> str:
    """Equal for all the names of one device."""
    name = device.name
    if device.is_servers_default:
        name = _servers_default(device.kind) or name
    return name[:_MME_NAME] if _on_windows(device) else name


def feeds(output: Device, source: Device) -> bool:
    """Whether what is sent to `output` comes back on `source`."""
    return _cable(output) == _cable(source)


def _cable(device: Device) -> str:
    """Equal for the two ends of one cable."""
    name = identity(device).casefold()
    if _VB_CABLE in name:
        return _VB_CABLE
    name = re.sub(r"\.monitor$|^monitor of |\b(input|output)\b", "", name)
    return name[: _MME_NAME - len(" output")] if _on_windows(device) else name


def _default(devices: list[Device], host_api: str | None) -> Device:
    kind = devices[0].kind
    if devices[0].in_server:  # PortAudio has none, as without the server's ALSA plugin.
        name = _servers_default(kind)
        return next((device for device in devices if device.name == name), devices[0])
    default = next((device for device in devices if device.is_default), devices[0])
    if host_api == default.host_api:
        return default
    apis = portaudio().query_hostapis()
    numbers = [api[f"default_{kind}_device"] for api in apis if api["name"] == host_api]
    return next((device for device in devices if device.number in numbers), default)


def _servers_default(kind: Kind) -> str:
    if chosen := os.environ.get("PULSE_SOURCE" if kind == "input" else "PULSE_SINK"):
        return chosen
    if not (world := server.look()):
        return ""
    return world.default_source if kind == "input" else world.default_sink


def _on_windows(device: Device) -> bool:
    return device.host_api.startswith(("MME", "Windows"))

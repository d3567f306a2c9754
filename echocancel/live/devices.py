"""Finds audio devices, and knows what to advise on each system when there is none."""

import ctypes
import re
import sys
from dataclasses import dataclass, field, replace
from typing import Any, Literal, TypeAlias

from ..errors import DeviceError
from . import server

Kind: TypeAlias = Literal["input", "output"]
Wish: TypeAlias = int | str | None  # a number, part of a name, or the default

_LOOPBACK = re.compile(
    r"monitor|loopback|blackhole|soundflower|stereo ?mix|what u hear|cable output|voicemeeter out",
    re.IGNORECASE,
)
_MME_NAME = 31  # characters, where MME cuts a name
_ADVICE = {
    "portaudio": {
        "linux": "Install it: `sudo apt install libportaudio2` or `sudo dnf install portaudio`.",
        "darwin": "Run `pip install --force-reinstall sounddevice`, or `brew install portaudio`.",
        "win32": "Run `pip install --force-reinstall sounddevice`, whose wheel includes it.",
    },
    "device": {
        "linux": "Plug one in, and check that PulseAudio or PipeWire runs (`pactl info`) and that "
        "its ALSA plugin is installed (libasound2-plugins or pipewire-alsa).",
        "darwin": "Plug one in, and check System Settings > Sound.",
        "win32": "Plug one in, and enable it in Settings > System > Sound.",
    },
    "system": {
        "linux": "Check that PulseAudio or PipeWire runs (`pactl info`), and that the default "
        "output is a loudspeaker.",
        "darwin": "macOS has none of its own: 1. Run `brew install blackhole-2ch`. 2. In Audio "
        "MIDI Setup, make a Multi-Output Device with the loudspeakers first and BlackHole 2ch "
        "second, with drift correction on for BlackHole. 3. Choose it as the sound output.",
        "win32": "Check the output in Settings > System > Sound, and close programs that hold it "
        "exclusively.",
    },
    "cable": {
        "linux": "Make one with `pactl load-module module-null-sink`, and name it to send to.",
        "darwin": "Run `brew install blackhole-16ch`, and choose BlackHole 16ch as your app's "
        "microphone.",
        "win32": "Install VB-Cable (vb-audio.com/Cable), and choose CABLE Output as your app's "
        "microphone.",
    },
    "zeros": {
        "linux": "Unmute it (`pactl set-source-mute @DEFAULT_SOURCE@ 0`), or choose another input.",
        "darwin": "Allow your terminal in System Settings > Privacy & Security > Microphone.",
        "win32": "Unmute it, and allow desktop apps in Settings > Privacy & security > Microphone.",
    },
}


def advice(topic: str) -> str:
    return _ADVICE[topic].get(sys.platform, _ADVICE[topic]["linux"])


def only_zeros() -> str:
    return f"The microphone gives only zeros. {advice('zeros')}"


def portaudio() -> Any:
    try:
        import sounddevice
    except Exception as error:  # OSError without the library, PortAudioError if it cannot start
        raise DeviceError(
            f"Live audio needs PortAudio, which did not load ({error}). {advice('portaudio')}"
        ) from None
    return sounddevice


def enter_com(shared: bool = False) -> None:
    """WASAPI needs COM on each thread that opens it. The thread keeps it for its streams."""
    if sys.platform == "win32":
        ctypes.windll.ole32.CoInitializeEx(None, 0 if shared else 2)  # multithreaded, or apartment


@dataclass(frozen=True)
class Device:
    number: int | None  # None for a source or sink of PulseAudio, which goes by its name
    name: str
    kind: Kind
    channels: int
    samplerate: float
    host_api: str
    is_default: bool
    portaudio_index: int
    latency: float = 0.0  # the least that PortAudio advises, in seconds
    steering: dict[str, str] = field(default_factory=dict)  # leads to it, within a sound server

    def __str__(self) -> str:
        return f"{self.name!r} ({self.host_api})"

    @property
    def is_server(self) -> bool:
        """Whether it stands for the sound server's default, whichever that is."""
        return self.name in ("default", *server.PLUGINS)

    @property
    def can_be_reference(self) -> bool:
        return self.kind == "input" and bool(_LOOPBACK.search(self.name))


def list_devices(kind: Kind) -> list[Device]:
    sd = portaudio()
    default = sd.default.device[kind]
    devices = [
        Device(
            number=index,
            name=info["name"],
            kind=kind,
            channels=info[f"max_{kind}_channels"],
            samplerate=info["default_samplerate"],
            host_api=sd.query_hostapis(info["hostapi"])["name"],
            is_default=index == default,
            portaudio_index=index,
            latency=info[f"default_low_{kind}_latency"],
        )
        for index, info in enumerate(sd.query_devices())
        if info[f"max_{kind}_channels"]
    ]
    if plugin := next((d for name in server.PLUGINS for d in devices if d.name == name), None):
        behind = replace(plugin, number=None, host_api="PulseAudio", is_default=False)
        for name, channels, rate in server.nodes(kind):
            steering = server.steering(plugin.name, kind, name)
            devices.append(
                replace(behind, name=name, channels=channels, samplerate=rate, steering=steering)
            )
    return devices


def find(wanted: Wish, kind: Kind, host_api: str | None = None) -> Device:
    """Windows lists a device once for each host API. Then it is this one's, or the default's."""
    devices = list_devices(kind)
    if not devices:
        raise DeviceError(f"No audio {kind} device was found. {advice('device')}")
    default = next((device for device in devices if device.is_default), devices[0])
    if wanted is None:
        apis = portaudio().query_hostapis() if host_api != default.host_api else ()
        numbers = [api[f"default_{kind}_device"] for api in apis if api["name"] == host_api]
        return next((device for device in devices if device.number in numbers), default)
    matches = _matches(wanted, devices)
    if sys.platform == "win32":
        apis = host_api, default.host_api, *(device.host_api for device in matches)
        matches = next(filter(None, ([d for d in matches if d.host_api == a] for a in apis)), [])
    if len(matches) == 1:
        return matches[0]
    problem = "Several" if matches else "No"
    listing = "; ".join(
        f"{'' if d.number is None else f'{d.number}: '}{d.name} ({d.host_api})"
        for d in matches or devices
    )
    needs_pactl = str(wanted).endswith(".monitor") and not server.has_pactl()
    raise DeviceError(
        f"{problem} {kind} devices match {wanted!r}. Give the number or full name of one of these "
        f"(see `echocancel devices`): {listing}."
        + (" Monitor sources need pactl: install pulseaudio-utils." if needs_pactl else "")
    )


def _matches(wanted: int | str, devices: list[Device]) -> list[Device]:
    text = str(wanted).casefold()
    if text.isdecimal():
        return [device for device in devices if device.number == int(text)]
    whole = [
        d
        for d in devices
        if d.name.casefold() == (text[:_MME_NAME] if d.host_api == "MME" else text)
    ]
    return whole or [device for device in devices if text in device.name.casefold()]


def find_pair(mic: Wish, speaker: Wish) -> tuple[Device, Device]:
    """From one host API, if the wishes allow it."""
    first = find(mic, "input")
    second = find(speaker, "output", first.host_api)
    return find(mic, "input", second.host_api), second


def can_share_a_stream(mic: Device, speaker: Device) -> bool:
    """PortAudio refuses two host APIs, and PipeWire's one variable cannot name two ends."""
    apis = {"ALSA" if device.number is None else device.host_api for device in (mic, speaker)}
    return len(apis) == 1 and "PIPEWIRE_NODE" not in mic.steering | speaker.steering


def identity(device: Device) -> str:
    """Equal for all the names of one device."""
    name = (server.default(device.kind) if device.is_server else "") or device.name
    return name[:_MME_NAME] if device.host_api.startswith(("MME", "Windows")) else name


def feeds(output: Device, source: Device) -> bool:
    """Whether what is sent to `output` comes back on `source`."""

    def cable(device: Device) -> str:
        # The two ends of one cable differ in these words.
        ends = r"\.monitor$|^monitor of |\b(input|output)\b"
        name = re.sub(ends, "", identity(device).casefold())
        return name[:24] if device.host_api.startswith(("MME", "Windows")) else name

    return cable(output) == cable(source)

"""Finds audio devices, and knows what to advise on each system when there is none."""

import os
import re
import shutil
import subprocess
import sys
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from ..errors import DeviceError

Kind: TypeAlias = Literal["input", "output"]

_LOOPBACK = re.compile(
    r"monitor|loopback|blackhole|soundflower|stereo ?mix|what u hear|cable output|voicemeeter out",
    re.IGNORECASE,
)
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
        )
        for index, info in enumerate(sd.query_devices())
        if info[f"max_{kind}_channels"]
    ]
    # PortAudio sees a whole sound server as one ALSA device. Its sources and sinks lie behind that.
    servers = [d for name in ("pulse", "pipewire") for d in devices if d.name == name]
    for server in servers[:1]:
        for line in _pactl("list", "short", "sources" if kind == "input" else "sinks").splitlines():
            if spec := re.match(r"\d+\t([^\t]+)\t.* (\d+)ch (\d+)Hz", line):
                name, channels, rate = spec[1], int(spec[2]), float(spec[3])
                index = server.portaudio_index
                devices.append(Device(None, name, kind, channels, rate, "PulseAudio", False, index))
    return devices


def _pactl(*arguments: str) -> str:
    if not (program := shutil.which("pactl")):
        return ""
    try:
        environment = {**os.environ, "LC_ALL": "C"}
        result = subprocess.run(
            [program, *arguments], capture_output=True, timeout=5, env=environment, check=False
        )
    except subprocess.TimeoutExpired:
        return ""
    return result.stdout.decode(errors="replace").strip()


def find(wanted: int | str | None, kind: Kind) -> Device:
    """By number or part of a name. None gives the default."""
    devices = list_devices(kind)
    if not devices:
        raise DeviceError(f"No audio {kind} device was found. {advice('device')}")
    if wanted is None:
        return next((device for device in devices if device.is_default), devices[0])
    text = str(wanted).casefold()
    if text.isdecimal():
        matches = [device for device in devices if device.number == int(text)]
    else:
        matches = [device for device in devices if device.name.casefold() == text]
        matches = matches or [device for device in devices if text in device.name.casefold()]
    if len(matches) == 1:
        return matches[0]
    problem = "Several" if matches else "No"
    listing = "; ".join(
        device.name if device.number is None else f"{device.number}: {device.name}"
        for device in matches or devices
    )
    needs_pactl = text.endswith(".monitor") and not shutil.which("pactl")
    raise DeviceError(
        f"{problem} {kind} devices match {wanted!r}. Give the number or full name of one of these "
        f"(see `echocancel devices`): {listing}."
        + (" Monitor sources need pactl: install pulseaudio-utils." if needs_pactl else "")
    )


def feeds(output: Device, source: Device) -> bool:
    """Whether what is sent to `output` comes back on `source`."""

    def cable(device: Device) -> str:
        name = device.name
        if name in ("default", "pulse", "pipewire"):
            which = "source" if device.kind == "input" else "sink"
            name = (
                os.environ.get(f"PULSE_{which.upper()}") or _pactl(f"get-default-{which}") or name
            )
        # The two ends of one cable differ in these words. Windows cuts names at 31 characters.
        name = re.sub(r"\.monitor$|^monitor of |\b(input|output)\b", "", name.casefold())
        return name[:24] if device.host_api.startswith(("MME", "Windows")) else name

    return cable(output) == cable(source)

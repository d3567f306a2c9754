"""What to advise on each system when a device is missing."""

import sys

_REMEDIES = {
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
        "second, with drift correction on for BlackHole. 3. Choose it as the sound output. It has "
        "no volume control, so set the loudspeakers' volume first.",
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


def remedy(topic: str) -> str:
    return _REMEDIES[topic].get(sys.platform, _REMEDIES[topic]["linux"])


def only_zeros() -> str:
    return f"The microphone gives only zeros. {remedy('zeros')}"


def stopped(quoted_name: str) -> str:
    return f"The device {quoted_name} has stopped. Check that it is plugged in, and start again."

"""A call in a real browser in the virtual room, and its figures against the known voice."""

import json
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
from scipy.signal import correlate, stft

from echocancel import simulate
from echocancel.measuring.running import erle_between

from ..virtual_room import RATE, RAW, Room

PROGRAM = Path(__file__).with_name("call.js")
# The seconds of `conversation`: the far end is alone, both talk, and then the voice is alone.
SETTLED, BOTH, NEAR_ALONE, END = 3, 7, 12, 16


@dataclass
class Recording:
    """What one call has left. The room's own microphone starts sooner than the page's sounds."""

    room_mic: np.ndarray
    page_mic: np.ndarray
    out: np.ndarray
    report: dict[str, Any]
    began: float  # On the monotonic clock.


def add_microphone(room: Room) -> None:
    """Browsers do not offer a sink's monitor, which is what the room's microphone is."""
    room.server.pactl(
        "load-module", "module-remap-source", "master=microphone.monitor", "source_name=built_in"
    )
    room.server.set_default("source", "built_in")
    if room.server.kind == "pulseaudio":
        # Its null sink moves sound in the steps that the promptest listener asks for. Firefox's
        # buffers are too short for the room's usual 20 ms, so these listeners make them finer.
        for source in "microphone.monitor", "speaker.monitor":
            room.server.start("parec", "-d", source, "--latency-msec=5", stdout=subprocess.DEVNULL)


def record(
    room: Room, site: str, browser: str, canceller: str, far: np.ndarray, voice: np.ndarray
) -> Recording:
    """`far` is played in a loop, for as long as `voice` lasts. Both start together."""
    add_microphone(room)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        soundfile.write(folder / "far.wav", far, RATE)
        with (folder / "room.f32").open("wb") as file:
            listener = room.server.start("parec", "-d", "microphone.monitor", *RAW, stdout=file)
        command = "node", PROGRAM, browser, site, canceller, str(len(voice) / RATE), folder
        with subprocess.Popen(command, env=room.environment, stdout=subprocess.PIPE) as page:
            page.stdout.readline()
            room.voice, began = voice, time.monotonic()
        listener.terminate()
        if page.returncode:
            raise RuntimeError(f"The call in {browser} has failed.")
        sounds = (np.fromfile(folder / f"{each}.f32", "f4") for each in ("room", "mic", "out"))
        return Recording(*sounds, json.loads((folder / "report.json").read_text()), began)


def conversation() -> tuple[np.ndarray, np.ndarray]:
    """The far end's speech, and a voice that is about as loud as its echo."""
    far = simulate.at_level(simulate.builtin_speech("far", RATE), -22)[: NEAR_ALONE * RATE]
    near = simulate.at_level(simulate.builtin_speech("near", RATE), -28)
    voice = np.pad(np.resize(near, (END - BOTH) * RATE), (BOTH * RATE, 0))
    return np.pad(far, (0, END * RATE)), voice


def figures(recording: Recording, voice: np.ndarray) -> dict[str, float]:
    """Of a `conversation`, in dB."""
    # The room and the browser each delay the sound, so all is lined up by the voice alone.
    mic, out = (_lined_up(sound, voice) for sound in (recording.room_mic, recording.out))
    both = slice(BOTH * RATE, NEAR_ALONE * RATE)
    said, echo, kept = (np.abs(stft(s[both], nperseg=1024)[2]) for s in (voice, mic - voice, out))
    clear = said > 3 * echo
    hidden = said < 0.03 * echo
    return {
        "echo removed at first": erle_between(mic, out, RATE, 0, SETTLED),
        "once settled": erle_between(mic, out, RATE, SETTLED, BOTH - 0.5),
        "while both talk": _ratio_db(echo[hidden], kept[hidden]),
        "voice lost while both talk": _ratio_db(said[clear], kept[clear]),
    }


def _lined_up(sound: np.ndarray, voice: np.ndarray) -> np.ndarray:
    start = (NEAR_ALONE + 1) * RATE
    alone = voice[start : start + 2 * RATE]
    lag = np.abs(correlate(sound, alone, "valid")).argmax() - start
    return np.pad(sound, (max(-lag, 0), len(voice)))[max(lag, 0) :][: len(voice)]


def _ratio_db(first: np.ndarray, second: np.ndarray) -> float:
    return float(20 * np.log10(np.linalg.norm(first) / np.linalg.norm(second)))

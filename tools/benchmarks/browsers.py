"""EchoCancelNode beside each browser's own canceller, with real audio in the virtual room.

    python -m tools.benchmarks.browsers
    python -m tools.benchmarks.browsers steady [MINUTES]

It needs Debian's chromium and firefox-esr, and `npm install`. `steady` counts the breaks in a note
that is held in the room, while the page plays speech.
"""

import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from scipy.signal import butter, sosfilt

from echocancel import simulate

from .. import web
from ..browsers import calls
from ..sound_servers import KINDS
from ..virtual_room import RATE, virtual_room
from . import peers
from .virtual_mic import breaks, clicks, held_note

BROWSERS = "chromium", "firefox"
CANCELLERS = {"echocancel": "ours", "its own": "theirs"}
RUNS = 3
START_SECONDS = 5  # The browser is still busy starting, so they are not counted.


def compare(site: str, browser: str, canceller: str) -> dict[str, float]:
    far, voice = calls.conversation()
    runs = []
    for _ in range(RUNS):
        with virtual_room() as room:
            recording = calls.record(room, site, browser, canceller, far, voice)
        runs.append(calls.figures(recording, voice))
    return {name: float(np.median([run[name] for run in runs])) for name in runs[0]}


def steady(site: str, server: str, browser: str, seconds: int) -> dict[str, float]:
    # A break is known by its treble, or by the note's absence, so the speech has neither pitch.
    band = butter(10, (400, 700), "bandpass", fs=RATE, output="sos")
    speech = sosfilt(band, np.pad(simulate.builtin_speech("far", RATE), (0, RATE // 4)))
    note = held_note(START_SECONDS + seconds + 2)
    with virtual_room(server) as room:
        recording = calls.record(room, site, browser, "ours", simulate.at_level(speech, -32), note)
    in_room, in_page = (
        np.argmax(mic > 0.1) + START_SECONDS * RATE
        for mic in (recording.room_mic, recording.page_mic)
    )
    out = recording.out[in_page:][: seconds * RATE]
    return {
        "in the room's microphone": breaks(recording.room_mic[in_room:][: seconds * RATE]),
        "as the page gets it": breaks(recording.page_mic[in_page:][: seconds * RATE]),
        "in ours": breaks(out),
        "of those, with a click": clicks(out).sum(),
    }


def print_steady(site: str, seconds: int) -> None:
    for server in KINDS:
        with ThreadPoolExecutor() as pool:
            runs = {each: pool.submit(steady, site, server, each, seconds) for each in BROWSERS}
        table = {browser: run.result() for browser, run in runs.items()}
        peers.print_markdown(f"breaks in {seconds} s under {server}", table, 0)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, web.served(web.build(Path(folder))) as site:
        if sys.argv[1:2] == ["steady"]:
            print_steady(site, round(60 * float((*sys.argv, 10)[2])))
            return
        table = {
            f"{browser}, {label}": compare(site, browser, canceller)
            for browser in BROWSERS
            for label, canceller in CANCELLERS.items()
        }
        peers.print_markdown("dB", table, 1)


if __name__ == "__main__":
    main()

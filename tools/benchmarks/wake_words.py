"""How many wake words get through while the device itself plays music 20 dB over them.

    python -m tools.benchmarks.wake_words --words DIR [--music DIR] [--rooms DIR] [--calls N]

microWakeWord listens to each canceller's output. The name of each file in --words starts with its
model's, as `alexa-1.flac` or `hey_jarvis-2.wav` do.
"""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from scipy.signal import butter, oaconvolve, sosfilt

from echocancel import simulate
from echocancel.files.reading.reader import Recording

from ..survey.material import RATE, Material
from . import peers

NAMES = "microphone", "Speex", "AEC3", "AEC3, LiveKit", "echocancel, linear", "echocancel"
QUIET = "nothing plays"
SAID_AT = range(5, 23, 3)  # In seconds.
FRAMES = 24 * RATE
ECHO_DBFS, VOICE_DBFS, NOISE_DBFS = -20, -40, -65
GAIN = 3  # A device would bring so soft a voice up before its detector.


def scene(
    material: Material, words: list[Path], random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The reference, its echo, and all else that the mic hears."""
    said = np.zeros(FRAMES)
    for at in SAID_AT:
        word = Recording(words[random.integers(len(words))]).read(RATE)[: 2 * RATE]
        said[at * RATE :][: len(word)] = simulate.at_level(word, 0)
    near = oaconvolve(said, material.room(random))[:FRAMES]
    near *= 10 ** (VOICE_DBFS / 20) / near[np.abs(said) > 0.01].std()
    near += 10 ** (NOISE_DBFS / 20) * random.standard_normal(FRAMES)

    music = material.music(random)
    music = np.resize(np.roll(music, random.integers(len(music))), FRAMES)
    reference = simulate.at_level(music, -20) * (np.arange(FRAMES) > RATE)
    cone = np.tanh(reference / (reference.std() * random.uniform(4, 8)))
    cone = sosfilt(butter(2, random.uniform(120, 300), "high", fs=RATE, output="sos"), cone)
    path = material.room(random).copy()
    direct, ringing = np.split(path, [RATE // 200])
    ringing *= 0.15 * np.linalg.norm(direct) / np.linalg.norm(ringing)  # It is close to the mic.
    echo = oaconvolve(cone, np.pad(path, (RATE // 20, 0)))[:FRAMES]
    return reference, simulate.at_level(echo, ECHO_DBFS), near


def caught(sound: np.ndarray, model: str) -> int:
    from pymicro_wakeword import MicroWakeWord, MicroWakeWordFeatures, Model

    detector, features = MicroWakeWord.from_builtin(Model(model)), MicroWakeWordFeatures()
    samples = (32767 * (GAIN * sound).clip(-1, 1)).astype("<i2")
    woken = set()
    for number, block in enumerate(samples.reshape(-1, RATE // 100)):
        for step in features.process_streaming(block.tobytes()):
            if detector.process_streaming(step):
                woken.add((number // 100 - SAID_AT.start) // SAID_AT.step)
    return len(woken & set(range(len(SAID_AT))))


def score(
    material: Material, words: dict[str, list[Path]], names: list[str], number: int
) -> dict[str, int]:
    model = sorted(words)[number % len(words)]
    reference, echo, near = scene(material, words[model], np.random.default_rng(number))
    outputs = {QUIET: near}
    for name in names:
        outputs[name] = peers.stream(peers.CANCELLERS[name], RATE, echo + near, reference).out
    return {name: caught(out, model) for name, out in outputs.items()}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--words", type=Path, required=True, metavar="DIR")
    parser.add_argument("--calls", type=int, default=30)
    for kind in ("music", "rooms"):
        parser.add_argument(f"--{kind}", nargs="+", type=Path, default=[], metavar="DIR")
    given = parser.parse_args()
    words: dict[str, list[Path]] = {}
    for file in sorted(given.words.glob("*-*")):
        words.setdefault(file.name.split("-")[0], []).append(file)
    if not words:
        sys.exit(f"Error: {given.words} holds no file with a name like alexa-1.flac.")
    names = [name for name in peers.installed() if name in NAMES]
    work = partial(score, Material.of([], given.music, given.rooms), words, names)
    # LiveKit's library cannot be used across a fork.
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        results = list(pool.map(work, range(given.calls)))
    said = given.calls * len(SAID_AT)
    table = {
        name: {"Caught, %": 100 * sum(result[name] for result in results) / said}
        for name in results[0]
    }
    peers.print_markdown(f"{said} words", table, 0)


if __name__ == "__main__":
    main()

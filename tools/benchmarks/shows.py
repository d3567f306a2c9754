"""Count the tracks that `debleed` fails on, in many podcasts drawn at random.

    python -m tools.benchmarks.shows [--shows N] [--seed N] [--speech DIR]

Without a folder, it uses the built-in voices. It ends with the CPU time of eight tracks over two.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from echocancel import EchoCancelError, debleed
from echocancel.files.writing.writer import write
from echocancel.samples import Audio

from ..survey import shows
from ..survey.material import RATE, Material
from . import peers

MISSED_DB = 10
HURT_SHARE = 0.02
Row = tuple[shows.Outcome, bool]  # A track's outcome, and whether it drew a warning.


def score(material: Material, seed: int, number: int) -> tuple[list[str], list[Row]]:
    traits, microphones = shows.draw(material, seed, number)
    results = debleed([microphone.track for microphone in microphones], RATE)
    rows = []
    for microphone, result in zip(microphones, results, strict=True):
        if result.audio is not None and (outcome := shows.judge(microphone, result.audio)):
            rows.append((outcome, bool(result.warnings)))
    return traits, rows


def summary(rows: list[Row]) -> dict[str, float]:
    removed = np.array([outcome.removed_db for outcome, _ in rows])
    warned = np.array([was_warned for _, was_warned in rows])
    return {
        "Tracks": len(rows),
        "Bleed removed, median dB": float(np.median(removed)),
        "Under 10 dB, %": 100 * np.mean(removed < MISSED_DB),
        "With no warning, %": 100 * np.mean((removed < MISSED_DB) & ~warned),
        "Own voice hurt, %": 100 * np.mean([o.hurt_share > HURT_SHARE for o, _ in rows]),
        "Warned, %": 100 * np.mean(warned),
    }


def cpu_seconds(material: Material, seed: int, people: int) -> Audio:
    """Of a few shows: through the command, which counts only on Linux and macOS, and in Python."""
    sums = np.zeros(2)
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{n}.wav") for n in range(people)]
        for number in range(4):
            _, microphones = shows.draw(material, seed, number, people)
            for path, microphone in zip(paths, microphones, strict=True):
                write(path, microphone.track, RATE, "PCM_24")
            started = os.times()
            command = [sys.executable, "-m", "echocancel", "debleed", *paths, "-o", f"{folder}/out"]
            subprocess.run(command, check=True, capture_output=True)
            debleed(paths, folder=f"{folder}/out")
            user, system, child_user, child_system, _ = np.subtract(os.times(), started)
            sums += child_user + child_system, user + system
    return sums


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--shows", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--speech", nargs="+", type=Path, default=[], metavar="DIR")
    given = parser.parse_args()
    try:
        material = Material.of(given.speech, [], [])
        with ProcessPoolExecutor() as pool:
            results = list(pool.map(partial(score, material, given.seed), range(given.shows)))
    except EchoCancelError as error:
        sys.exit(f"Error: {error}")

    groups = defaultdict(list)
    for traits, rows in results:
        for trait in ("all", *traits):
            groups[trait] += rows
    names = ["all", *(value for odds in shows.TRAITS.values() for value in odds)]
    table = {name: summary(groups[name]) for name in names if groups[name]}
    peers.print_markdown(f"{given.shows} shows", table, 1)
    bad = [
        number
        for number, (_, rows) in enumerate(results)
        if any(o.removed_db < MISSED_DB or o.hurt_share > HURT_SHARE for o, _ in rows)
    ]
    print("Bad shows:", *bad)
    two, eight = (cpu_seconds(material, given.seed, people) for people in (2, 8))
    command, function = eight / np.maximum(two, 1e-9)
    print(f"CPU time, eight tracks over two: {command:.1f} as a command, {function:.1f} in Python")


if __name__ == "__main__":
    main()

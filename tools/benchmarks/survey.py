"""Count the bad seconds in many ordinary calls, for echocancel and its peers.

    python -m tools.benchmarks.survey [--calls N] [--chained]
        [--speech DIR] [--music DIR] [--rooms DIR]

Without folders, it uses the built-in voices, made-up music and simulated rooms. With --chained,
each canceller hears 50 calls one after another, in other rooms and at other levels.
"""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np

from echocancel import EchoCancelError

from ..survey import calls, lives
from ..survey.judge import BadSeconds, judge
from ..survey.material import RATE, Material
from . import peers

NAMES = "Speex", "AEC3", "AEC3, LiveKit", "echocancel"
SPOILED_SECONDS = 2
RUINED_SECONDS = 5
CHAIN = 50  # Calls.
Score = tuple[
    dict[str, str], dict[str, BadSeconds]
]  # A call's traits, and each canceller's result.


def score(material: Material, seed: int, names: list[str], number: int) -> Score:
    """One call, through fresh cancellers."""
    return _score(calls.draw(material, seed, number), {n: peers.CANCELLERS[n](RATE) for n in names})


def score_chain(material: Material, seed: int, names: list[str], numbers: range) -> list[Score]:
    """These calls one after another, through cancellers that are never made anew."""
    cancellers = {name: peers.CANCELLERS[name](RATE) for name in names}
    scores = []
    for number in numbers:
        pause, call = lives.draw(material, seed, number)
        for canceller in cancellers.values():
            peers.feed(canceller, RATE, *pause)
        scores.append(_score(call, cancellers))
    return scores


def _score(call: calls.Call, cancellers: dict[str, Any]) -> Score:
    mic, reference = call.mic.clip(-1, 1), call.reference.clip(-1, 1)
    runs = {name: peers.feed(each, RATE, mic, reference) for name, each in cancellers.items()}
    return call.traits, {name: judge(call, run.out, run.flags) for name, run in runs.items()}


def summary(results: list[BadSeconds]) -> dict[str, float]:
    counts = np.array(results)
    leak, lost, false = counts.mean(axis=0) * 3600 / calls.SECONDS
    worst = counts.max(axis=1)
    return {
        "Echo leaks, s an hour": leak,
        "A voice is lost": lost,
        "`near_active` is false": false,
        "Calls with two bad seconds, %": 100 * np.mean(worst >= SPOILED_SECONDS),
        "With five, %": 100 * np.mean(worst >= RUINED_SECONDS),
    }


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--calls", type=int, default=300)
    parser.add_argument("--seed", type=int, default=0)
    for kind in ("speech", "music", "rooms"):
        parser.add_argument(f"--{kind}", nargs="+", type=Path, default=[], metavar="DIR")
    parser.add_argument("--chained", action="store_true", help="never make a canceller anew")
    parser.add_argument("--traits", action="store_true", help="echocancel alone, trait by trait")
    given = parser.parse_args()
    names = ["echocancel"] if given.traits else [n for n in peers.installed() if n in NAMES]
    try:
        material = Material.of(given.speech, given.music, given.rooms)
        # LiveKit's library cannot be used across a fork.
        with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
            numbers = range(given.calls)
            if given.chained:
                chains = [numbers[first : first + CHAIN] for first in numbers[::CHAIN]]
                work = partial(score_chain, material, given.seed, names)
                results = [result for chain in pool.map(work, chains) for result in chain]
            else:
                work = partial(score, material, given.seed, names)
                results = list(pool.map(work, numbers, chunksize=8))
    except EchoCancelError as error:
        sys.exit(f"Error: {error}")

    groups = {name: [scores[name] for _, scores in results] for name in names}
    if given.traits:
        for traits, scores in results:
            for trait in traits.values():
                groups.setdefault(trait, []).append(scores["echocancel"])
    peers.print_markdown(f"{given.calls} calls", {k: summary(v) for k, v in groups.items()}, 1)
    worst = sorted(range(given.calls), key=lambda n: -sum(results[n][1]["echocancel"]))
    print("Our worst calls:", *worst[:10])


if __name__ == "__main__":
    main()

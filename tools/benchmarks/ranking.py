"""How often `echocancel erle` ranks a worse output over a better one.

    python -m tools.benchmarks.ranking [--calls N] [--speech DIR] [--music DIR] [--rooms DIR]

Each of the survey's calls gets gates, switches, gains, levellers, filters and delays at random.
Two outputs are compared on each figure in which they truly differ by 6 dB. A tie is wrong too.
"""

import argparse
import itertools
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from echocancel.files.reading.reader import Recording
from echocancel.measuring import figures, table, walk

from ..survey import calls, outputs
from ..survey.material import RATE, Material
from . import peers

OUTPUTS = 10  # For each call.
APART_DB = 6


class Comparison(NamedTuple):
    key: str
    kinds: tuple[str, str]
    is_right: bool | None  # None if one of the two has no figure.


def compare(material: Material, seed: int, number: int) -> list[Comparison]:
    call = calls.draw(material, seed, number)
    if not (call.echo.any() and call.near.any()):
        return []
    random = np.random.default_rng([seed, number, 1])
    drawn = [outputs.draw(call, random) for _ in range(OUTPUTS)]
    mic, reference, *outs = (
        Recording.of(audio, RATE, "a signal")
        for audio in (call.mic, call.reference, *(output.audio for output in drawn))
    )
    walked, read = walk.walk(mic, outs, reference, None)
    results = [vars(figures.of(walked, output)) for output in read]
    comparisons = []
    for (a, of_a), (b, of_b) in itertools.permutations(zip(drawn, results, strict=True), 2):
        for key in (key for key in a.truth if a.truth[key] >= b.truth[key] + APART_DB):
            is_right = None if None in (of_a[key], of_b[key]) else of_a[key] > of_b[key]
            comparisons.append(Comparison(key, (a.kind, b.kind), is_right))
    return comparisons


def summary(comparisons: list[Comparison]) -> dict[str, float]:
    ranked = [each.is_right for each in comparisons if each.is_right is not None]
    return {
        "Pairs": len(comparisons),
        "With no figure, %": 100 * (1 - len(ranked) / len(comparisons)),
        "Ranked wrongly, %": 100 * ranked.count(False) / max(len(ranked), 1),
    }


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--calls", type=int, default=300)
    parser.add_argument("--seed", type=int, default=0)
    for kind in ("speech", "music", "rooms"):
        parser.add_argument(f"--{kind}", nargs="+", type=Path, default=[], metavar="DIR")
    given = parser.parse_args()
    material = Material.of(given.speech, given.music, given.rooms)
    with ProcessPoolExecutor() as pool:
        work = partial(compare, material, given.seed)
        comparisons = list(itertools.chain(*pool.map(work, range(given.calls))))
    groups = defaultdict(list, {"all": comparisons})
    for line in table.HEADLINES:
        groups[line.label] = [each for each in comparisons if each.key == line.key]
    peers.print_markdown("figure", {name: summary(own) for name, own in groups.items() if own}, 2)
    wrong = Counter(kind for each in comparisons if each.is_right is False for kind in each.kinds)
    print("In the wrong pairs:", *(f"{kind} {count}," for kind, count in wrong.most_common()))


if __name__ == "__main__":
    main()

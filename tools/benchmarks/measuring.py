"""How far `echocancel erle` lies from the truth, on the survey's simulated calls.

    python -m tools.benchmarks.measuring [--calls N] [--speech DIR] [--music DIR] [--rooms DIR]

The truth is what the same command gives with the true voice, as with --near.
"""

import argparse
from collections import defaultdict
from pathlib import Path

import numpy as np

from echocancel import measure

from ..survey import calls
from ..survey.material import RATE, Material
from . import peers

FIGURES = {"far_end_erle_db": "ERLE", "double_talk_loss_db": "Loss in double talk"}
CANCELLERS = "echocancel", "AEC3, LiveKit", "Speex"


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--calls", type=int, default=100)
    for kind in ("speech", "music", "rooms"):
        parser.add_argument(f"--{kind}", nargs="+", type=Path, default=[], metavar="DIR")
    given = parser.parse_args()
    material = Material.of(given.speech, given.music, given.rooms)
    makers = {name: make for name, make in peers.installed().items() if name in CANCELLERS}

    errors: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for number in range(given.calls):
        call = calls.draw(material, 0, number)
        if not (call.echo.any() and call.near.any()) or call.traits["hands"] == "typing":
            continue
        mic, reference = call.mic, call.reference
        outs = {name: peers.stream(make, RATE, mic, reference).out for name, make in makers.items()}
        outs |= {"Perfect": call.near + call.noise, "Turned down 20 dB": mic / 10}
        for name, out in outs.items():
            found = measure(mic, out, reference, RATE)
            true = measure(mic, out, reference, RATE, near=call.near)
            for key, label in FIGURES.items():
                if None not in (pair := (getattr(found, key), getattr(true, key))):
                    errors[name][label].append(abs(pair[0] - pair[1]))

    table = {name: {} for name in errors}
    for name, by_figure in errors.items():
        for label, values in by_figure.items():
            table[name][f"{label}, median"] = float(np.median(values))
            table[name][f"{label}, 90%"] = float(np.quantile(values, 0.9))
    peers.print_markdown(f"Error in dB, {len(errors['Perfect']['ERLE'])} calls", table, 1)


if __name__ == "__main__":
    main()

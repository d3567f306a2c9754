"""Score echocancel, AEC3 and Speex on a folder of NAME_mic and NAME_lpb recordings.

    python -m tools.benchmarks.quality [FOLDER] [--algorithms] [--plot P.png]

As in Microsoft's AEC Challenge, a name tells who talks: farend, nearend, or else both. MOS is
AECMOS, their model of listeners' ratings from 1 to 5.
"""

import argparse
import logging
import sys
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from echocancel import EchoCancelError, measure, plots
from echocancel.files.pairs import find_pairs
from echocancel.files.reading.reader import Recording
from echocancel.options import SUBBAND_ALGORITHMS

from . import peers

ECHO, VOICE = "both talk: echo MOS", "both talk: voice MOS"


def judge(
    name: str, rate: int, mic: np.ndarray, reference: np.ndarray, out: np.ndarray
) -> Iterator[tuple[str, float]]:
    from speechmos import aecmos

    talk = "st" if "farend" in name else "nst" if "nearend" in name else "dt"
    part = slice(-15 * rate if len(mic) >= 20 * rate else 0, None)  # the model takes under 20 s
    clips = {
        key: s[part].clip(-1, 1) for key, s in (("lpb", reference), ("mic", mic), ("enh", out))
    }
    mos = aecmos.run(clips, rate, talk)
    if talk == "st":
        # Nobody talks, so our own model need not decide who does.
        measured = measure(mic, out, reference, rate, near=np.zeros(len(mic)))
        if measured.far_end_erle_db is not None and measured.settled_erle_db is not None:
            yield "far end: ERLE dB", measured.far_end_erle_db
            yield "far end: ERLE dB, settled", measured.settled_erle_db
        yield "far end: echo MOS", mos["echo_mos"]
    elif talk == "dt":
        yield ECHO, mos["echo_mos"]
        yield VOICE, mos["deg_mos"]
    else:
        yield "near end: voice MOS", mos["deg_mos"]


def score(folder: Path, cancellers: dict[str, peers.Make]) -> dict[str, dict[str, float]]:
    values: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for pair in find_pairs(folder):
        print(pair.name, file=sys.stderr)
        files = [Recording(path) for path in pair.files()]
        rate = 16000 if files[0].samplerate <= 16000 else 48000  # all that AECMOS knows
        mic, reference = (file.read(rate) for file in files)
        mic, reference = mic[: len(reference)], reference[: len(mic)]
        for name, make in cancellers.items():
            out = peers.stream(make, rate, mic, reference).out
            for figure, value in judge(pair.name, rate, mic, reference, out):
                values[name][figure].append(value)
    return {name: {m: float(np.mean(row[m])) for m in sorted(row)} for name, row in values.items()}


def draw(path: Path, table: dict[str, dict[str, float]]) -> None:
    with plots.figure(path, "While both sides talk: top right is best", 1) as ((panel,),):
        panel.figure.set_size_inches(7, 4.6)
        for name, row in table.items():
            if "latency" in name:  # too near the default for a label
                continue
            point, colour = (row[ECHO], row[VOICE]), plots.OUT if "echocancel" in name else "0.4"
            panel.plot(*point, "o", color=colour)
            above = -14 if "Speex" in name or "denoise" in name else 7
            panel.annotate(
                name, point, (0, above), textcoords="offset points", ha="center", color=colour
            )
        panel.margins(0.16, 0.12)
        panel.set(xlabel="less echo (AECMOS)", ylabel="cleaner voice (AECMOS)")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("folder", nargs="?", type=Path, default=peers.SAMPLES)
    parser.add_argument("--algorithms", action="store_true", help="compare our algorithms instead")
    parser.add_argument("--plot", type=Path, help="draw echo against voice quality")
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    ours: dict[str, peers.Make] = {
        f"{name}, {mode}": partial(peers.ours, algorithm=name, mode=mode)
        for mode in ("linear", "full")
        for name in SUBBAND_ALGORITHMS
    }
    try:
        table = score(arguments.folder, ours if arguments.algorithms else peers.installed())
    except ImportError as error:
        sys.exit(f'{error}. Run: pip install ".[peers]"')
    except (EchoCancelError, OSError) as error:
        sys.exit(str(error))
    peers.print_markdown("canceller", table)
    if arguments.plot and all(ECHO in row for row in table.values()):
        draw(arguments.plot, table)
    elif arguments.plot:
        sys.exit("The plot needs a recording in which both sides talk.")


if __name__ == "__main__":
    main()

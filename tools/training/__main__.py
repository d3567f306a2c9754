"""Train the suppressor's network. Run it again with the same --work to go on from a checkpoint.

python -m tools.training --speech DIR --noise DIR --music DIR --rooms DIR --work DIR
"""

import argparse
import dataclasses
import os
import shutil
import sys
from pathlib import Path

# Before numpy and scipy load it. Small products are slower on several threads.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

from echocancel import EchoCancelError
from echocancel.files.writing.output import make_folder

from .corpus import Corpus
from .export import Export
from .supply import supplying


def main() -> None:
    parser = argparse.ArgumentParser(
        "python -m tools.training", None, __doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    kinds = [field.name for field in dataclasses.fields(Corpus)]
    for kind in kinds:
        needed = kind == "speech"
        parser.add_argument(
            f"--{kind}", nargs="+", type=Path, default=[], required=needed, metavar="PATH"
        )
    parser.add_argument(
        "--work", type=Path, required=True, help="for calls, checkpoint and weights"
    )
    parser.add_argument("--steps", type=int, default=30_000)
    parser.add_argument("--batch", type=int, default=24, help="calls that are heard side by side")
    parser.add_argument("--refine", action="store_true", help="start from the package's weights")
    parser.add_argument("--rate", type=float, help="of learning: 4e-3, or 6e-4 with --refine")
    parser.add_argument(
        "--blend",
        type=float,
        default=0.0,
        metavar="SHARE",
        help="of the package's weights in those that are written; needs --refine",
    )
    parser.add_argument(
        "--shift",
        type=float,
        default=0.0,
        help="added to the bias of the gains against echo; under 0, less echo and less voice stay",
    )
    parser.add_argument(
        "--gate-shift",
        type=float,
        default=0.0,
        help="added to the gate's bias; over 0, it opens sooner",
    )
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=1, help="processes that simulate calls")
    parser.add_argument("--threads", type=int, default=1, help="that train")
    given = parser.parse_args()
    if not 0 <= given.blend <= 1 or (given.blend and not given.refine):
        parser.error("--blend takes a share from 0 to 1, and needs --refine.")
    try:
        import torch
    except ImportError:
        sys.exit('Training needs torch. Run: pip install ".[training]"')
    if not shutil.which("ffmpeg"):
        sys.exit("Training needs ffmpeg, for its Opus encoder. Install it, and put it on the PATH.")
    from .trainer import Trainer

    torch.set_num_threads(given.threads)
    torch.set_flush_denormal(True)
    folders = {kind: getattr(given, kind) for kind in kinds}
    weights = given.work / "weights.npz"
    try:
        make_folder(given.work)
        with supplying(folders, given.work, given.seed, given.jobs) as supply:
            trainer = Trainer(supply, given.work, given.seed, given.batch, given.refine)
            trainer.run(
                given.steps, Export(weights, given.blend, given.shift, given.gate_shift), given.rate
            )
    except EchoCancelError as error:
        sys.exit(f"Error: {error}")
    except KeyboardInterrupt:
        sys.exit("Stopped. The same command goes on from the last checkpoint.")
    print(f"To use {weights}, copy it to echocancel/stages/suppression.")


if __name__ == "__main__":
    main()

"""Writes the weights as the package stores them, after some last adjustments."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from echocancel.files.writing.output import replacing
from echocancel.stages.suppression import features, network


@dataclass(frozen=True)
class Export:
    """No adjustment changes the checkpoint, so others can be tried when a run has ended."""

    path: Path
    blend: float = 0.0  # The share of the package's weights, from which a refining run started.
    shift: float = 0.0  # It is added to the bias of the gains against echo.
    gate_shift: float = 0.0  # It is added to the bias of the gate for all bands.

    def write(self, trained: dict[str, NDArray[Any]]) -> None:
        matrices = {name: matrix.astype(np.float32) for name, matrix in trained.items()}
        if self.blend:
            for name, shipped in network.matrices().items():
                matrices[name] += self.blend * (shipped - matrices[name])
        matrices["gains"][network.KEEP : network.KEEP + network.WIDTH, -1] += self.shift
        matrices["outcome"][network.GATE, -1] += self.gate_shift
        stored = {name: matrix.astype(np.float16) for name, matrix in matrices.items()}
        with replacing(self.path) as partial, partial.open("wb") as file:
            np.savez(file, **stored, **{network.VERSION_KEY: features.VERSION})

"""A table that grows by rows, and is small enough to keep for a call of any length."""

from array import array
from collections import defaultdict

import numpy as np
from numpy.typing import ArrayLike

from ..samples import Audio


class Columns:
    """Named columns of float32. An hour takes 360 kB a column."""

    def __init__(self) -> None:
        self._values: defaultdict[str, array[float]] = defaultdict(lambda: array("f"))

    def extend(self, **columns: ArrayLike) -> None:
        for name, values in columns.items():
            self._values[name].frombytes(np.asarray(values, np.float32).tobytes())

    def __len__(self) -> int:
        """The rows that all columns have."""
        return min(map(len, self._values.values()), default=0)

    def __getitem__(self, name: str) -> Audio:
        return np.frombuffer(self._values[name], np.float32)[: len(self)]

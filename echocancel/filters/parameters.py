"""Defaults and checks for the algorithms' parameters."""

import math
from typing import Any, Self

from ..errors import check_keywords, check_number, check_whole
from ..limits import MAX_ORDER, MAX_TAPS

UNCAPPED = math.inf
REGULARIZATION = 0.01


class PerTap(float):
    """A default that is divided by the filter's length, which keeps unit-power input stable."""

    power: int

    def __new__(cls, value: float, power: int = 1) -> Self:
        self = super().__new__(cls, value)
        self.power = power
        return self

    def __repr__(self) -> str:
        return f"{float(self):g}/taps" + ("" if self.power == 1 else f"^{self.power}")


class Share(float):
    """A default for a parameter that is a weight, and so lies between `low` and 1."""

    low: float

    def __new__(cls, value: float, low: float = 0) -> Self:
        self = super().__new__(cls, value)
        self.low = low
        return self


STABLE = PerTap(0.15)  # LMS on strongly coloured input bursts well below its bound of 2 / (3 tr R)


def resolve(name: str, kind: Any, taps: int, given: dict[str, Any]) -> Any:
    """An instance of the algorithm's NamedTuple. Its types are those that were compiled."""
    check_keywords(f"parameter of {name}", given, kind._fields)
    values: dict[str, Any] = {}
    for key, default in kind._field_defaults.items():
        scaled = default / taps**default.power if isinstance(default, PerTap) else default
        value = given.get(key, scaled)
        if isinstance(default, bool):
            values[key] = bool(value)
        elif isinstance(default, int):
            values[key] = check_whole(key, value, 1, MAX_ORDER if key == "order" else MAX_TAPS)
        else:
            low, high = (default.low, 1) if isinstance(default, Share) else (0, 1e300)
            values[key] = check_number(key, value, low, math.inf if key == "max_step" else high)
    return kind(**values)

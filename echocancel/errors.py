"""What echocancel raises and warns of. Each message names the cause and the remedy."""

import difflib
import math
import numbers
from collections.abc import Collection


class EchoCancelError(Exception):
    """Something that the user can put right."""


class InputError(EchoCancelError, ValueError):
    """An option, an array or a file cannot be used."""


class UnknownOptionError(InputError, TypeError):
    """A keyword that does not exist. Python's own error for that is a TypeError."""


class DeviceError(EchoCancelError, OSError):
    """An audio device is missing, refuses to open, or has stopped."""


class ThreadError(EchoCancelError, RuntimeError):
    """Two threads are in an object that serves one at a time."""


class DivergenceWarning(RuntimeWarning):
    """A filter's error grew without bound or its state held a NaN, and it started again."""


def check_choice(what: str, value: object, choices: Collection[str]) -> None:
    if not (isinstance(value, str) and value in choices):
        raise InputError(_unknown(what, value, choices))


def check_keywords(what: str, given: Collection[str], known: Collection[str]) -> None:
    for name in given:
        if name not in known:
            raise UnknownOptionError(_unknown(what, name, known))


def _unknown(what: str, value: object, choices: Collection[str]) -> str:
    close = difflib.get_close_matches(str(value).lower(), choices, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    return f"Unknown {what} {value!r}.{hint} Choose from: {', '.join(choices)}."


def counted(count: int, thing: str) -> str:
    """As "1 gap" or "2 gaps"."""
    return f"{count} {thing}{'' if count == 1 else 's'}"


def check_number(what: str, value: object, low: float, high: float = math.inf) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"{what} must be a number, not {value!r}.")
    if not low <= float(value) <= high:
        allowed = f"at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
        raise InputError(f"{what} must be {allowed}, not {value}.")
    return float(value)


def check_whole(what: str, value: object, low: int, high: int) -> int:
    number = check_number(what, value, low, high)
    if not number.is_integer():
        raise InputError(f"{what} must be a whole number, not {value}.")
    return int(number)

"""Results go to stdout. Progress, notices and errors go to stderr."""

import json
import math
import signal
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

STOP_SIGNALS = [getattr(signal, n) for n in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, n)]
LOG_SECONDS = 3.0  # Where stderr is no terminal, progress gets a line this often.


def note(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def remark(notices: Iterable[str], warnings: Iterable[str] = (), prefix: str = "") -> None:
    for kind, texts in (("Notice", dict.fromkeys(notices)), ("Warning", warnings)):
        for text in texts:
            note(f"{kind}: {prefix}{text}")


def print_json(result: dict[str, Any]) -> None:
    def plain(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: plain(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [plain(item) for item in value]
        return None if isinstance(value, float) and not math.isfinite(value) else value

    is_utf8 = (sys.stdout.encoding or "").lower().replace("-", "") == "utf8"
    print(json.dumps(plain(result), indent=2, ensure_ascii=not is_utf8, default=str))


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Nothing is cut or wrapped, so names stay as they are."""
    from rich.cells import cell_len

    lines = [header, *rows]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        cells = (c + " " * (width - cell_len(c)) for c, width in zip(line, widths, strict=True))
        print("  ".join(cells).rstrip())


def number(value: float | None, unit: str, digits: int = 1, missing: str = "-") -> str:
    return missing if value is None else f"{value:.{digits}f} {unit}".rstrip()


@contextmanager
def progress(label: str) -> Iterator[Callable[[float], None]]:
    """Gives a function to call with the share that is done."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import Progress, TimeElapsedColumn

        columns = *Progress.get_default_columns()[:3], TimeElapsedColumn()
        with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
            task = bar.add_task(label, total=1)
            yield lambda share: bar.update(task, completed=share)
        return
    last = time.monotonic()

    def log(share: float) -> None:
        nonlocal last
        if time.monotonic() - last > LOG_SECONDS:
            last = time.monotonic()
            note(f"{label}: {min(share, 1):.0%}")

    yield log

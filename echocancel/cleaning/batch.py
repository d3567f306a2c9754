"""Cleans the pairs of a folder on all cores."""

from collections.abc import Callable, Iterator
from pathlib import Path

from ..files.pairs import Pair, work_on_all
from ..files.writing.output import check_outputs, make_folder
from ..parallel import Progress
from .process import Result


def prepare(pairs: list[Pair], folder: Path, table: Path | None) -> None:
    """Make the folder, and check that nothing written to it is an input."""
    make_folder(folder)
    whole = [pair for pair in pairs if len(pair.mics) == len(pair.references) == 1]
    outputs = [table, *(pair.output(folder) for pair in whole)]
    inputs = [path for pair in pairs for path in pair.mics + pair.references]
    check_outputs([(path, None) for path in outputs], inputs)


def clean_all(
    pairs: list[Pair],
    folder: Path,
    clean: Callable[[Path, list[Path], Path, Progress], Result],
    progress: Progress,
) -> Iterator[tuple[Pair, Result | str]]:
    """Each pair with its result, or with the reason why it failed."""

    def work(pair: Pair, report: Progress) -> Result:
        mic, reference = pair.files()
        return clean(mic, [reference], pair.output(folder), report)

    return work_on_all(pairs, work, progress)

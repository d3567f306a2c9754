"""Pairs the recordings in folders, and cleans them on all cores."""

import re
import threading
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from ..errors import EchoCancelError, InputError
from ..parallel import in_threads
from .output import check_outputs, make_folder
from .process import Progress, Result
from .writer import AUDIO_TYPES

_ROLE = re.compile(r"(.*)_(mic|lpb)", re.IGNORECASE | re.DOTALL)
_NOT_AUDIO = (".txt", ".md", ".csv", ".tsv", ".json", ".png", ".jpg", ".pdf", ".log", ".db", ".ini")


@dataclass(frozen=True)
class Pair:
    name: str
    mics: list[Path]  # one of each, unless a file is missing or a name is ambiguous
    references: list[Path]

    def files(self) -> tuple[Path, Path]:
        for role, found in (("mic", self.mics), ("reference", self.references)):
            if not found:
                other = (self.mics + self.references)[0]
                raise InputError(f"{other} has no {role} beside it. Give both files the same name.")
            if len(found) > 1:
                raise InputError(f"{found[0]} and {found[1]} could both be the {role}. Keep one.")
        return self.mics[0], self.references[0]

    def output(self, folder: Path) -> Path:
        mic = self.files()[0]
        suffix = mic.suffix if mic.suffix.lower() in AUDIO_TYPES else ".wav"
        return folder / f"{self.name}{'_out' if _ROLE.fullmatch(mic.stem) else ''}{suffix}"


def find_pairs(folder: Path, reference_folder: Path | None = None) -> list[Pair]:
    """NAME_mic with NAME_lpb in one folder, or files of the same NAME in two."""
    groups: dict[str, dict[str, list[Path]]] = defaultdict(lambda: {"mic": [], "lpb": []})
    apart = reference_folder is not None and not folder.samefile(reference_folder)
    for role, place in (("mic", folder), ("lpb", reference_folder or folder)):
        for path in sorted(place.iterdir()):
            if path.name.startswith(".") or path.is_dir() or path.suffix.lower() in _NOT_AUDIO:
                continue
            match = _ROLE.fullmatch(path.stem)
            if match[2].lower() == role if match else apart:
                groups[match[1] if match else path.stem][role].append(path)
    if not groups:
        raise InputError(
            f"No recordings found in {folder}. Name them NAME_mic.wav and NAME_lpb.wav, or give "
            "two folders with files of the same names."
        )
    return [Pair(name, files["mic"], files["lpb"]) for name, files in sorted(groups.items())]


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
    clean: Callable[[Path, Path, Path, Progress], Result],
    progress: Progress,
) -> Iterator[tuple[Pair, Result | str]]:
    """Each pair with its result, or with the reason why it failed."""
    shares, stop = dict.fromkeys((pair.name for pair in pairs), 0.0), threading.Event()

    def work(pair: Pair) -> tuple[Pair, Result | str]:
        def report(share: float) -> None:
            if stop.is_set():
                raise EchoCancelError("Interrupted.")
            shares[pair.name] = share
            progress(sum(shares.values()) / len(shares))

        try:
            return pair, clean(*pair.files(), pair.output(folder), report)
        except (EchoCancelError, OSError) as error:
            return pair, str(error)
        finally:
            shares[pair.name] = 1.0

    yield from in_threads(work, pairs, on_exit=stop.set)

"""Pairs the recordings in folders, by their names."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from ..errors import EchoCancelError, InputError
from ..parallel import Outcome, Progress, with_progress
from . import ffmpeg
from .writing.video import VIDEO_TYPES
from .writing.writer import AUDIO_TYPES

OUT = "_out"
_REFERENCES = ("lpb", "ref", "reference", "far")  # Where a name has several, the first counts.
_ROLE = re.compile(rf"(.*)[_-](mic|{'|'.join(_REFERENCES)})", re.IGNORECASE | re.DOTALL)
_NOT_AUDIO = (".txt", ".md", ".csv", ".tsv", ".json", ".png", ".jpg", ".pdf", ".log", ".db", ".ini")


@dataclass(frozen=True)
class Pair:
    """A meeting is one file that is both."""

    name: str
    mics: list[Path]  # Each list has one, unless a file is missing or a name is ambiguous.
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
        meeting = self.mics == self.references
        if mic.suffix.lower() in AUDIO_TYPES:
            suffix = mic.suffix
        elif meeting or any(stream.is_picture for stream in _streams(mic)):
            suffix = mic.suffix if mic.suffix.lower() in VIDEO_TYPES else ".mkv"
        else:
            suffix = ".wav"
        return folder / f"{self.name}{OUT if meeting or _split(mic)[1] == 'mic' else ''}{suffix}"


def find_output(pair: Pair, folder: Path) -> Path:
    """Any canceller's output for this pair: NAME_out, or a file of the pair's or the mic's name."""
    mic = pair.files()[0]
    files = [path for path in _entries(folder) if path.is_file() and not path.samefile(mic)]
    for stem in (pair.name + OUT, pair.name, mic.stem):
        found = [path for path in files if path.stem.casefold() == stem.casefold()]
        if len(found) > 1:
            raise InputError(f"{found[0]} and {found[1]} could both be the output. Keep one.")
        if found:
            return found[0]
    raise InputError(f"{mic} has no output in {folder}. Name it {pair.name}{OUT}{mic.suffix}.")


def find_pairs(
    folder: Path, reference_folder: Path | None = None, by_channel: bool = False
) -> list[Pair]:
    """NAME_mic with its reference, and meetings, in one folder; or files of the same NAME in two.

    A meeting has several tracks, unless the user has said that they go `by_channel`.
    """
    apart = reference_folder is not None and not folder.samefile(reference_folder)
    mics, others = defaultdict(list), defaultdict(list)
    for path in filter(Path.is_file, _entries(reference_folder or folder)):
        name, role = _split(path)
        others[name.casefold(), role].append(path)
    for path in filter(Path.is_file, _entries(folder)):
        name, role = _split(path)
        namesakes = [other.stem for other in others[name.casefold(), role]]
        if role == "mic" or (apart and (not role or (role != "lpb" and path.stem in namesakes))):
            mics[name if role == "mic" else path.stem].append(path)

    pairs = []
    for name, paths in mics.items():
        stem, role = _split(paths[0])
        roles = [*_REFERENCES, *[""] * apart] if role in ("mic", "") else [role]
        found = next(filter(None, (others[stem.casefold(), role] for role in roles)), [])
        pairs.append(Pair(name, paths, [p for p in found if _split(p)[0] == stem] or found))
    paired = {path for pair in pairs for path in pair.references}
    for (_, role), paths in others.items():
        lonely = [p for p in paths if p not in paired and _split(p)[0] not in mics]
        if lonely and (role == "lpb" or (apart and role != "mic")):
            pairs.append(Pair(_split(lonely[0])[0], [], lonely))
    if not apart:
        pairs += _meetings(folder, pairs, by_channel)
    if not pairs:
        raise InputError(
            f"No recordings found in {folder}. Name them NAME_mic.wav and NAME_ref.wav, or give "
            "two folders with files of the same names. A file with two tracks needs no other, but "
            "needs ffmpeg. Subfolders are not searched."
        )
    return sorted(pairs, key=lambda pair: pair.name)


def _meetings(folder: Path, pairs: list[Pair], by_channel: bool) -> list[Pair]:
    taken = {path for pair in pairs for path in pair.mics + pair.references}
    rest = [
        p for p in _entries(folder) if p.is_file() and p not in taken and not p.stem.endswith(OUT)
    ]
    found = [p for p in rest if by_channel or sum(s.kind == "Audio" for s in _streams(p)) > 1]
    names = Counter(
        name.casefold() for name in [*(p.name for p in pairs), *(p.stem for p in found)]
    )
    return [Pair(p.stem if names[p.stem.casefold()] == 1 else p.name, [p], [p]) for p in found]


def _streams(path: Path) -> list[ffmpeg.Stream]:
    plain = path.suffix.lower() in AUDIO_TYPES and path.suffix.lower() != ".ogg"
    return ffmpeg.streams(path) if ffmpeg.installed() and not plain else []


def passed_over(pairs: list[Pair], folders: list[Path], output: Path) -> list[Path]:
    """The subfolders, and the files that may be audio, which belong to no pair."""
    used = {path.resolve() for pair in pairs for path in (output, *pair.mics, *pair.references)}
    entries = {path.resolve(): path for folder in folders for path in _entries(folder)}
    return [path for real, path in entries.items() if real not in used]


def _entries(folder: Path) -> list[Path]:
    paths = sorted(folder.iterdir())
    return [p for p in paths if not p.name.startswith(".") and p.suffix.lower() not in _NOT_AUDIO]


def _split(path: Path) -> tuple[str, str]:
    """The name, and the role that ends it, if one does."""
    match = _ROLE.fullmatch(path.stem)
    return (match[1], match[2].lower()) if match else (path.stem, "")


def work_on_all(
    pairs: list[Pair], work: Callable[[Pair, Progress], Outcome], progress: Progress
) -> Iterator[tuple[Pair, Outcome | str]]:
    """On all cores. Each pair comes with its outcome, or with the reason why it failed."""

    def guarded(pair: Pair, report: Progress) -> tuple[Pair, Outcome | str]:
        try:
            return pair, work(pair, report)
        except (EchoCancelError, OSError) as error:
            return pair, str(error)

    return with_progress(guarded, pairs, progress)

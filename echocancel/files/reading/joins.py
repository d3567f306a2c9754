"""Finds the parts of files that were joined with `cat`. A decoder would stop after the first."""

import re
from collections.abc import Iterator
from pathlib import Path

_PIECE, _OVERLAP = 2**20, 32  # In bytes.
_STARTS = [
    re.compile(pattern, re.DOTALL)
    for pattern in (
        rb"RIFF....WAVE(?:fmt |JUNK|LIST|bext)",
        rb"fLaC[\0\x80]\0\0\x22",
        rb"OggS\0\x02\0{8}....\0{4}",  # The first page of a stream.
        rb"FORM....AIF[FC](?:COMM|FVER)",
        rb"caff\0\x01\0\0desc",
    )
]


def parts(path: Path) -> list[tuple[int, int]]:
    """The start and end of each. Tracks that play side by side in an Ogg are one part."""
    with path.open("rb") as file:
        head, starts = file.read(_OVERLAP), [0]
        for pattern in (pattern for pattern in _STARTS if pattern.match(head)):
            for position in _occurrences(path, pattern):
                file.seek(starts[-1])
                before = file.read(min(position - starts[-1], _PIECE))
                if before and (head[:4] != b"OggS" or re.search(rb"OggS\0[^\x02]", before)):
                    starts.append(position)
    return list(zip(starts, [*starts[1:], path.stat().st_size], strict=True))


def copy(path: Path, start: int, end: int, target: Path) -> None:
    with path.open("rb") as file, target.open("wb") as part:
        file.seek(start)
        for position in range(start, end, _PIECE):
            part.write(file.read(min(_PIECE, end - position)))


def _occurrences(path: Path, pattern: re.Pattern[bytes]) -> Iterator[int]:
    with path.open("rb") as file:
        for offset in range(0, path.stat().st_size, _PIECE):
            file.seek(offset)
            matches = pattern.finditer(file.read(_PIECE + _OVERLAP))
            yield from (offset + match.start() for match in matches if match.start() < _PIECE)

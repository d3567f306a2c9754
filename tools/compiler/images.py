"""Writes the state that Python's `pipeline.create` makes as tables for C.

So there is one definition of the state, and nothing here names a stage. An image lists the pieces
that are not zero, and the words that must hold addresses. The pieces lie in one pool for all
images. Memory that every canceller shares, which is the weights, is used from the pool itself.
"""

from collections.abc import Iterator
from ctypes import string_at
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from echocancel.compiled.handle import WORDS_PER_FIELD, Handle
from echocancel.compiled.library import address_of
from echocancel.compiled.tiles import Tiles
from echocancel.options import Options
from echocancel.stages import pipeline

RATES = 8000, 16000, 24000, 32000, 44100, 48000
SWITCHES = "suppress", "suppressor.gains.denoise"  # C sets these words. They change no shape.
WORD = 8
CACHE_LINE = 64


class Pointer(NamedTuple):
    word: int  # The address of the word that holds it.
    target: int
    size: int


class Region(NamedTuple):
    """Memory in one piece. Views that overlap are one region."""

    start: int
    end: int


class Place(NamedTuple):
    in_pool: bool
    offset: int


class Pool:
    """Holds each distinct piece once."""

    def __init__(self) -> None:
        self.data = bytearray()
        self._offsets: dict[tuple[bytes, int], int] = {}

    def add(self, piece: bytes, alignment: int = 1) -> int:
        if (piece, alignment) not in self._offsets:
            self.data += bytes(-len(self.data) % alignment)
            self._offsets[piece, alignment] = len(self.data)
            self.data += piece
        return self._offsets[piece, alignment]


@dataclass
class Image:
    """The fields of `struct image` in echocancel.c."""

    head: tuple[int, ...]
    copies: list[tuple[int, int, int]]
    links: list[tuple[int, int, int]]


def c_source() -> str:
    """Defines `pool` and `images`."""
    pool, lines, rows = Pool(), [], []
    wanted = [(rate, low_latency) for rate in RATES for low_latency in (False, True)]
    for n, (rate, low_latency) in enumerate(wanted):
        image = _image(rate, low_latency, pool)
        lines.append(f"static const struct copy copies{n}[] = {_braces(image.copies)};")
        lines.append(f"static const struct link links{n}[] = {_braces(image.links)};")
        rows.append((*image.head, len(image.copies), len(image.links), f"copies{n}", f"links{n}"))
    lines.append(f"static const struct image images[] = {_braces(rows)};")
    # A compiler reads a string several times as fast as a list of numbers.
    text = "\\x" + pool.data.hex(" ").replace(" ", "\\x")
    lines.append(f'static _Alignas({CACHE_LINE}) const unsigned char pool[] = "{text}";')
    return "\n".join(lines) + "\n"


def _image(rate: int, low_latency: bool, pool: Pool) -> Image:
    options = Options(low_latency=low_latency)
    state = pipeline.create(rate, options)
    root, twin = Handle(state), Handle(pipeline.create(rate, options))
    shared = set(_regions(twin))
    arena = bytearray()
    places: dict[Region, Place] = {}
    for region in _regions(root):
        content = string_at(region.start, region.end - region.start)
        if region in shared:
            places[region] = Place(True, pool.add(content, CACHE_LINE))
        else:
            arena += bytes(-len(arena) % (CACHE_LINE if len(content) > WORD else WORD))
            places[region] = Place(False, len(arena))
            arena += content

    def place_of(address: int) -> Place:
        region = next(each for each in places if each.start <= address < each.end)
        return Place(places[region].in_pool, places[region].offset + address - region.start)

    links = []
    for pointer in _pointers(root):
        at = place_of(pointer.word).offset
        target = place_of(pointer.target) if pointer.size else Place(False, 0)
        arena[at : at + WORD] = bytes(WORD)  # This process's address has no place in a library.
        links.append((at, target.offset, int(target.in_pool)))
    copies = []
    for region, place in places.items():
        end = place.offset + region.end - region.start
        piece = b"" if place.in_pool else arena[place.offset : end]
        if piece := bytes(piece).rstrip(b"\0"):
            copies.append((place.offset, pool.add(piece), len(piece)))
    switches = [place_of(_word_of(root, path)).offset for path in SWITCHES]
    head = rate, int(low_latency), pipeline.latency(state), len(arena) + CACHE_LINE, *switches
    return Image(head, copies, links)


def _pointers(handle: Handle) -> Iterator[Pointer]:
    for n, value in enumerate(handle.fields.values()):
        array = value.table if isinstance(value, Handle) else value
        array = array.data if isinstance(array, Tiles) else array
        if isinstance(array, np.ndarray):
            word = handle.address + WORD * WORDS_PER_FIELD * n
            yield Pointer(word, address_of(array), array.nbytes)
        if isinstance(value, Handle):
            yield from _pointers(value)


def _regions(root: Handle) -> list[Region]:
    """In the tree's order, which starts with the root's table and is the same in each build."""
    spans = [Region(root.address, root.address + root.table.nbytes)]
    spans += [Region(p.target, p.target + p.size) for p in _pointers(root) if p.size]
    merged: list[Region] = []
    for span in sorted(spans):
        if merged and span.start < merged[-1].end:
            merged[-1] = Region(merged[-1].start, max(merged[-1].end, span.end))
        else:
            merged.append(span)
    holders = (next(r for r in merged if r.start <= span.start < r.end) for span in spans)
    return list(dict.fromkeys(holders))


def _word_of(root: Handle, path: str) -> int:
    *parents, name = path.split(".")
    for parent in parents:
        root = root.fields[parent]
    return root.address + WORD * WORDS_PER_FIELD * list(root.fields).index(name)


def _braces(value: object) -> str:
    if isinstance(value, list | tuple):
        return "{" + ",".join(map(_braces, value)) + "}"
    return str(value)

"""Writes the states that Python's `pipeline.create` and `pair.create` make as tables for C.

So there is one definition of the state, and nothing here names a stage. An image lists the pieces
that are not zero, and the words that must hold addresses. The pieces lie in one pool for all
images. Memory that every canceller shares, which is the weights, is used from the pool itself.
"""

import functools
import operator
from collections.abc import Callable, Iterable, Iterator
from ctypes import string_at
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from echocancel.compiled.handle import WORDS_PER_FIELD, Handle
from echocancel.compiled.library import address_of
from echocancel.compiled.tiles import Tiles
from echocancel.limits import REACH_SECONDS
from echocancel.options import Options
from echocancel.pairing import pair, place
from echocancel.stages import pipeline

RATES = 8000, 16000, 24000, 32000, 44100, 48000
# C reads or sets these words, by the names on the left. None of them changes a shape.
CANCELLER_WORDS = {"SUPPRESS": "suppress", "DENOISE": "suppressor.gains.denoise"}
PAIR_WORDS = {"HOLDBACK": "timing.holdback", "QUEUE": "queue", "PLAYED": "tracker.place.played"}
# These are written before they are read. A reset leaves them, or it would map all their pages.
PAIR_UNCLEARED = "queue.tape.left", "queue.tape.right", "tracker.search.locator.scan.chunks"
# Larger arrays hold past sound and the filter's taps, which do not die away.
LARGEST_SWEPT_BYTES = 100_000
WORD = 8
CACHE_LINE = 64


class Pointer(NamedTuple):
    word: int  # The address of the word that holds it.
    target: int
    size: int
    dtype: np.dtype[Any]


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
    """The fields of `struct image` in state.h."""

    head: tuple[object, ...]
    copies: list[tuple[int, int, int]]
    links: list[tuple[int, int, int]]
    spans: list[tuple[int, int, int]]


def c_source(swept: bool) -> str:
    """Defines `pool`, `canceller_images` and `pair_images`. `swept` lists the cancellers' spans."""
    pool = Pool()
    cancellers = [_canceller(rate, low, pool) for rate in RATES for low in (False, True)]
    pairs = [_pair(rate, pool) for rate in RATES]
    lines = [*_tables("canceller", cancellers, swept), *_tables("pair", pairs, swept=False)]
    # A compiler reads a string several times as fast as a list of numbers.
    text = "\\x" + pool.data.hex(" ").replace(" ", "\\x")
    lines.append(f'static _Alignas({CACHE_LINE}) const unsigned char pool[] = "{text}";')
    return "\n".join(lines) + "\n"


def _canceller(rate: int, low_latency: bool, pool: Pool) -> Image:
    create = functools.partial(pipeline.create, rate, Options(low_latency=low_latency))
    head = rate, int(low_latency), pipeline.latency(create())
    return _image(head, create, CANCELLER_WORDS.values(), (), pool)


def _pair(rate: int, pool: Pool) -> Image:
    create = functools.partial(pair.create, rate, REACH_SECONDS)
    head = rate, 0, place.step_frames(rate)
    return _image(head, create, PAIR_WORDS.values(), PAIR_UNCLEARED, pool)


def _tables(name: str, images: list[Image], swept: bool) -> Iterator[str]:
    rows = []
    for n, image in enumerate(images):
        tables = {"copy": image.copies, "link": image.links, "span": image.spans if swept else []}
        for kind, table in tables.items():
            if table:
                yield f"static const struct {kind} {name}_{kind}{n}[] = {_braces(table)};"
        addresses = (f"{name}_{kind}{n}" if table else "NULL" for kind, table in tables.items())
        rows.append((*image.head, *map(len, tables.values()), *addresses))
    yield f"static const struct image {name}_images[] = {_braces(rows)};"


def _image(
    head: tuple[int, ...],
    create: Callable[[], Any],
    words: Iterable[str],
    uncleared: Iterable[str],
    pool: Pool,
) -> Image:
    root, twin = Handle(create()), Handle(create())
    shared = set(_regions(twin))
    arrays = [operator.attrgetter(path)(root.state) for path in uncleared]
    last = [Region(address_of(array), address_of(array) + array.nbytes) for array in arrays]
    arena = bytearray()
    places: dict[Region, Place] = {}
    cleared = [region for region in _regions(root) if region not in last]
    for region in cleared:
        content = string_at(region.start, region.end - region.start)
        if region in shared:
            places[region] = Place(True, pool.add(content, CACHE_LINE))
        else:
            arena += bytes(-len(arena) % (CACHE_LINE if len(content) > WORD else WORD))
            places[region] = Place(False, len(arena))
            arena += content
    size = cleared_size = (len(arena) // CACHE_LINE + 2) * CACHE_LINE
    for region in last:
        places[region] = Place(False, size)
        size += region.end - region.start

    def place_of(address: int) -> Place:
        region = next(each for each in places if each.start <= address < each.end)
        return Place(places[region].in_pool, places[region].offset + address - region.start)

    links, spans = [], []
    for pointer in _pointers(root):
        at = place_of(pointer.word).offset
        target = place_of(pointer.target) if pointer.size else Place(False, 0)
        arena[at : at + WORD] = bytes(WORD)  # This process's address has no place in a library.
        links.append((at, target.offset, int(target.in_pool)))
        kind, width = pointer.dtype.kind, pointer.dtype.itemsize
        if kind == "f" and not target.in_pool and 0 < pointer.size <= LARGEST_SWEPT_BYTES:
            spans.append((target.offset, pointer.size // width, int(width == WORD)))
    copies = []
    for region in cleared:
        in_pool, start = places[region]
        piece = b"" if in_pool else arena[start : start + region.end - region.start]
        if piece := bytes(piece).rstrip(b"\0"):
            copies.append((start, pool.add(piece), len(piece)))
    offsets = [place_of(_word_of(root, path)).offset for path in words]
    return Image((*head, size, cleared_size, offsets), copies, links, sorted(set(spans)))


def _pointers(handle: Handle) -> Iterator[Pointer]:
    for n, value in enumerate(handle.fields.values()):
        array = value.table if isinstance(value, Handle) else value
        array = array.data if isinstance(array, Tiles) else array
        if isinstance(array, np.ndarray):
            word = handle.address + WORD * WORDS_PER_FIELD * n
            yield Pointer(word, address_of(array), array.nbytes, array.dtype)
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

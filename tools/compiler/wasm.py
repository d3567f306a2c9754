"""Builds the C library as one WebAssembly module, which imports nothing."""

import multiprocessing
import re
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from echocancel.compiled import library
from echocancel.native import built

from . import build, linking, native
from .entries import FOR_C, PARTS
from .platforms import WASM

MEMORY = built.PACKAGE_JS / "memory.c"
CACHE = library.PACKAGE.parent / "build" / "wasm"
FLAGS = (
    *("-O2", "-std=gnu11", "-mexec-model=reactor", "-msimd128", "-mbulk-memory"),
    "-Wl,-z,stack-size=65536",
)


def module() -> bytes:
    """It is built only if its sources have changed."""
    sources = [*build.sources(), *built.sources(), MEMORY, *build.own_sources()]
    kept = CACHE / f"{library.checksum(sources)}.wasm"
    if not kept.exists():
        CACHE.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=CACHE) as work:
            _build(Path(work)).replace(kept)
    return kept.read_bytes()


def _build(folder: Path) -> Path:
    linking.need_zig(WASM)
    objects = [folder / f"{part}.o" for part in FOR_C]
    with ProcessPoolExecutor(len(FOR_C), multiprocessing.get_context("spawn")) as pool:
        for file, code in zip(objects, pool.map(_compile, FOR_C), strict=True):
            file.write_bytes(code)
    native.write_headers(folder, WASM)
    # JavaScript converts 16-bit samples itself, and drops a canceller's memory whole.
    names = set(re.findall(r"(echocancel_\w+)\(", built.HEADER.read_text()))
    unused = "_int16", "_destroy", "_refusal", "_version"
    used = sorted(name for name in names if not name.endswith(unused))
    exports = (f"-Wl,--export={name}" for name in used)
    made = folder / "echocancel.wasm"
    files = [*native.SHIM, MEMORY, *objects]
    linking.link_module(files, made, WASM, *FLAGS, f"-I{folder}", *exports)
    return made


def _compile(part: str) -> bytes:
    from .lowering import lower
    from .targets import machine_code

    calls = [(entry, examples) for entry, examples in PARTS[part]() if entry in native.ENTRIES]
    lowered = dict(lower(entry.function, examples) for entry, examples in calls)
    return machine_code(lowered, WASM, "baseline")

"""Builds the libraries of one or more platforms into the package."""

import json
import multiprocessing
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from echocancel.compiled import library

from . import linking
from .entries import PARTS
from .platforms import PLATFORMS

Objects = dict[tuple[str, str], bytes]  # by platform and variant


def build(names: list[str], portable: bool = False) -> None:
    """Unless it is to be `portable`, this machine's own library is linked by its own linker."""
    sources = _sources()
    made_from = {
        "sources": [file.relative_to(library.PACKAGE).as_posix() for file in sources],
        "checksum": library.checksum(sources),
        "compiler": library.checksum(sorted(Path(__file__).parent.glob("*.py"))),
        "portable": portable,
    }
    if not (names := [name for name in names if not _is_built(name, made_from)]):
        return
    print(f"Compiling the kernels for {', '.join(names)}", file=sys.stderr, flush=True)
    with ProcessPoolExecutor(len(PARTS), multiprocessing.get_context("spawn")) as pool:
        parts = list(pool.map(_compile, PARTS, [names] * len(PARTS)))
    for name in names:
        _link(name, parts, made_from, native=name == library.platform() and not portable)


def _sources() -> list[Path]:
    """The files that hold kernels, and all that they import from, for the sake of constants."""
    folders = (
        "compiled/*.py",
        "stages/**/*.py",
        "filters/*.py",
        "live/ring.py",
        "live/wakeup.py",
        "live/backends/*/callback.py",
        "limits.py",
        "resampler.py",
    )
    files = (file for pattern in folders for file in library.PACKAGE.glob(pattern))
    return sorted(files, key=Path.as_posix)


def _is_built(name: str, made_from: dict[str, object]) -> bool:
    folder = library.BUILT / name
    try:
        manifest = json.loads((folder / library.MANIFEST).read_bytes())
        files = manifest.pop("libraries").values()
        whole = all(library.checksum([folder / file]) == checksum for file, checksum in files)
        return whole and manifest in (made_from, made_from | {"portable": True})
    except (OSError, ValueError, KeyError):
        return False


def _compile(part: str, names: list[str]) -> Objects:
    from .lowering import lower
    from .targets import machine_code

    lowered = dict(lower(entry.function, examples) for entry, examples in PARTS[part]())
    return {
        (name, variant): machine_code(lowered, PLATFORMS[name], variant)
        for name in names
        for variant in PLATFORMS[name].cpus
    }


def _link(name: str, parts: list[Objects], made_from: dict[str, object], native: bool) -> None:
    platform, folder, libraries = PLATFORMS[name], library.BUILT / name, {}
    folder.mkdir(parents=True, exist_ok=True)
    # Files are moved into place, since a running program may have the old ones open.
    with tempfile.TemporaryDirectory(dir=library.BUILT) as work:
        for variant in platform.cpus:
            objects = [Path(work, f"{n}.o") for n in range(len(parts))]
            for file, part in zip(objects, parts, strict=True):
                file.write_bytes(part[name, variant])
            made = Path(work, f"kernels-{variant}{platform.suffix}")
            linking.link(objects, made, platform, native)
            libraries[variant] = made.name, library.checksum([made])
        Path(work, library.MANIFEST).write_text(json.dumps(made_from | {"libraries": libraries}))
        for file in (*(file for file, _ in libraries.values()), library.MANIFEST):
            Path(work, file).replace(folder / file)

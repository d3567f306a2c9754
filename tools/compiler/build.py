"""Builds the libraries of one or more platforms into the package."""

import json
import multiprocessing
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

from echocancel.compiled import library
from echocancel.native import built

from . import linking, native
from .entries import FOR_C, PARTS
from .platforms import PLATFORMS


class Code(NamedTuple):
    """Two object files."""

    kernels: bytes
    exports: bytes


Part = dict[tuple[str, str], Code]  # By platform and variant.


def build(names: list[str], portable: bool = False) -> None:
    """Unless it is to be `portable`, this machine's own library is linked by its own linker."""
    files = sources()
    made_from = {
        "sources": [file.relative_to(library.PACKAGE).as_posix() for file in files],
        "checksum": library.checksum(files),
        "native": library.checksum(built.sources()),
        "compiler": library.checksum(own_sources()),
        "portable": portable,
    }
    if not (names := [name for name in names if not _is_built(name, made_from)]):
        return
    print(f"Compiling the kernels for {', '.join(names)}", file=sys.stderr, flush=True)
    with ProcessPoolExecutor(len(PARTS), multiprocessing.get_context("spawn")) as pool:
        parts = dict(zip(PARTS, pool.map(_compile, PARTS, [names] * len(PARTS)), strict=True))
    for name in names:
        _link(name, parts, made_from, for_here=name == library.platform() and not portable)


def own_sources() -> list[Path]:
    return sorted(Path(__file__).parent.glob("*.py"))


def sources() -> list[Path]:
    """The files that hold kernels, and all that they import from, for the sake of constants."""
    folders = (
        "compiled/*.py",
        "stages/**/*.py",
        "filters/*.py",
        "pairing/**/*.py",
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


def _compile(part: str, names: list[str]) -> Part:
    from .lowering import lower
    from .targets import exports, machine_code

    lowered = dict(lower(entry.function, examples) for entry, examples in PARTS[part]())
    return {
        (name, variant): Code(
            machine_code(lowered, PLATFORMS[name], variant),
            exports(lowered, PLATFORMS[name], variant),
        )
        for name in names
        for variant in PLATFORMS[name].cpus
    }


def _link(name: str, parts: dict[str, Part], made_from: dict[str, object], for_here: bool) -> None:
    platform, folder = PLATFORMS[name], library.BUILT / name
    folder.mkdir(parents=True, exist_ok=True)
    # Files are moved into place, since a running program may have the old ones open.
    with tempfile.TemporaryDirectory(dir=library.BUILT) as temporary:
        work = Path(temporary)
        made = {}
        for variant in platform.cpus:
            objects = []
            for part_name, part in parts.items():
                for kind, code in part[name, variant]._asdict().items():
                    objects.append(work / f"{part_name}-{variant}-{kind}.o")
                    objects[-1].write_bytes(code)
            made[variant] = work / f"kernels-{variant}{platform.suffix}"
            linking.link([*objects, built.HANDOVER], made[variant], platform, for_here)
        kernels = [work / f"{part}-{cpu}-kernels.o" for part in FOR_C for cpu in platform.cpus]
        made |= {file.name: file for file in native.build(name, kernels, work, for_here)}
        libraries = {key: (file.name, library.checksum([file])) for key, file in made.items()}
        (work / library.MANIFEST).write_text(json.dumps(made_from | {"libraries": libraries}))
        for file in (*made.values(), work / library.MANIFEST):
            file.replace(folder / file.name)

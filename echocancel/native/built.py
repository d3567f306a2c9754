"""Finds the C library and the plugin that were built with this package."""

import json
from pathlib import Path

from ..compiled import library

HERE = Path(__file__).parent
HEADER = HERE / "echocancel.h"
HANDOVER = HERE / "handover.c"
CRATE = HERE / "rust"
PACKAGE_JS = HERE / "js"
STATIC = "libechocancel.a"
PLUGIN = "libpipewire-module-echocancel.so"


def library_names(platform: str) -> list[str]:
    """The library, and on Windows the import library that a linker needs."""
    if platform.startswith("windows"):
        return ["echocancel.dll", "echocancel.lib"]
    return ["libechocancel.dylib" if platform.startswith("macos") else "libechocancel.so"]


def sources() -> list[Path]:
    """What they are made from, beside the kernels."""
    others = "stages/suppression/weights.npz", "options.py", "__init__.py"
    return [*sorted(HERE.glob("*.[ch]")), *(library.PACKAGE / name for name in others)]


def path(name: str) -> Path:
    """Raises if the file is missing, damaged or stale."""
    folder = library.path().parent
    manifest = json.loads((folder / library.MANIFEST).read_bytes())
    if manifest.get("native") != library.checksum(filter(Path.exists, sources())):
        raise library.fault("were built from other C code or weights than these")
    file = folder / name
    if not file.exists() or manifest["libraries"].get(name) != [name, library.checksum([file])]:
        raise library.fault(f"lack a whole {name}")
    return file

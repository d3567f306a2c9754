"""Writes all that a C, C++, Rust or Swift program needs to link the library."""

from pathlib import Path

from .. import __version__
from ..compiled import library
from ..files.writing.output import make_folder, replacing
from . import built

# The paths follow the file, so that the folder may be moved.
_PKG_CONFIG = """\
prefix=${{pcfiledir}}/../..
includedir=${{prefix}}/include
libdir=${{prefix}}/lib

Name: echocancel
Description: A real-time acoustic echo canceller
Version: {version}
Cflags: -I${{includedir}}
Libs: -L${{libdir}} -lechocancel{search}
Libs.private: -lm
"""


def write(folder: Path, rust: bool = False) -> list[Path]:
    """Returns the files."""
    platform = library.platform()
    contents = {folder / "include" / built.HEADER.name: built.HEADER.read_bytes()}
    for name in *built.library_names(platform), built.STATIC:
        contents[folder / "lib" / name] = built.path(name).read_bytes()
    search = "" if platform.startswith("windows") else " -Wl,-rpath,${libdir}"
    text = _PKG_CONFIG.format(version=__version__, search=search)
    contents[folder / "lib" / "pkgconfig" / "echocancel.pc"] = text.encode()
    if rust:
        contents |= _crate(folder / "rust", platform)
    for file, content in contents.items():
        replace(file, content)
    return list(contents)


def _crate(folder: Path, platform: str) -> dict[Path, bytes]:
    """It has the library within it, so that it can be copied into a project."""
    sources = [built.CRATE / "Cargo.toml", *built.CRATE.glob("*.rs"), *built.CRATE.glob("*/*.rs")]
    contents = {folder / file.relative_to(built.CRATE): file.read_bytes() for file in sources}
    manifest = folder / "Cargo.toml"
    contents[manifest] = contents[manifest].replace(b'"0.0.0"', f'"{__version__}"'.encode())
    contents[folder / "lib" / platform / built.STATIC] = built.path(built.STATIC).read_bytes()
    return contents


def replace(file: Path, content: bytes) -> None:
    """It is moved into place, since writing over a library would crash the programs that use it."""
    make_folder(file.parent)
    with replacing(file) as partial:
        partial.write_bytes(content)

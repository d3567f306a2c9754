"""Makes libraries of object files and C: with the system's compiler, or else zig's."""

import functools
import importlib.util
import os
import shlex
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

from .platforms import Platform

ZIG = "ziglang>=0.13"
_ZIG = sys.executable, "-m", "ziglang"


class LinkError(Exception):
    pass


@functools.cache
def system_linker() -> list[str] | None:
    """A C compiler's driver that has shown that it has its headers, and can link."""
    if sys.platform == "win32":  # Microsoft's needs a prompt of its own
        return None
    if sys.platform == "darwin" and not _works("xcode-select", "-p"):  # `cc` would open a dialog
        return None
    command = shlex.split(os.environ.get("CC") or "cc")
    if sys.platform == "darwin":  # Python may be running under Rosetta
        command += ["-arch", os.uname().machine, "-mmacosx-version-min=11.0"]
    with tempfile.TemporaryDirectory() as folder:
        (source := Path(folder, "probe.c")).write_text("#include <stdlib.h>\nint probe;\n")
        return command if _works(*command, "-shared", source, "-lm", "-o", f"{source}.so") else None


def link(files: list[Path], library: Path, platform: Platform, native: bool, *flags: str) -> None:
    """A `native` library need only run on this machine."""
    _run([*_compiler(platform, native), "-shared", *flags, *files, "-lm", "-o", library], library)


def link_module(files: list[Path], module: Path, platform: Platform, *flags: str) -> None:
    """A WebAssembly module, which only zig links."""
    _run([*_compiler(platform, native=False), *flags, *files, "-lm", "-o", module], module)


def compile_c(source: Path, target: Path, platform: Platform, native: bool, *flags: str) -> None:
    _run([*_compiler(platform, native), "-c", *flags, source, "-o", target], target)


def archive(objects: list[Path], library: Path, native: bool) -> None:
    """A static library."""
    tool = [os.environ.get("AR") or "ar"] if native and system_linker() else [*_ZIG, "ar"]
    _run([*tool, "rcs", library, *objects], library)


def need_zig(platform: Platform) -> None:
    if not importlib.util.find_spec("ziglang"):
        raise LinkError(f'There is no linker for {platform.zig}. Run: pip install "{ZIG}"')


def _compiler(platform: Platform, native: bool) -> list[str]:
    if native and (command := system_linker()):
        return command
    need_zig(platform)
    musl = native and "musl" in (sysconfig.get_config_var("HOST_GNU_TYPE") or "")
    target = platform.zig.replace("gnu.2.17", "musl") if musl else platform.zig
    return [*_ZIG, "cc", "-s", "-target", target]


def _run(words: list[object], output: Path) -> None:
    # zig's own cache is in the home folder, which a build may not have.
    environment = {"ZIG_GLOBAL_CACHE_DIR": str(output.parent / "zig")} | dict(os.environ)
    command = list(map(str, words))
    try:
        done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    except OSError as error:
        raise LinkError(f"{command[0]} cannot be run ({error}). Install binutils.") from None
    if done.returncode:
        raise LinkError(f"{shlex.join(command)} failed:\n{done.stderr}")


def _works(*command: object) -> bool:
    try:
        return not subprocess.run(
            list(map(str, command)), capture_output=True, check=False
        ).returncode
    except OSError:
        return False

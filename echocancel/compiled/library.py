"""Finds the compiled kernels for this machine, checks them, and loads them."""

import ctypes
import functools
import json
import os
import sys
import sysconfig
import zlib
from collections.abc import Iterable
from importlib import import_module
from pathlib import Path
from typing import Any

import _cffi_backend  # cffi's front end would spend 40 ms on a C parser

from ..errors import EchoCancelError, check_choice

PACKAGE = Path(__file__).resolve().parents[1]
BUILT = PACKAGE / "compiled" / "built"  # It holds a folder for each platform.
MANIFEST = "manifest.json"
FFI = _cffi_backend.FFI()

CHOICE = os.environ.get("ECHOCANCEL_KERNELS") or "fastest"
UNCOMPILED = CHOICE == "python"


def platform() -> str:
    """Of this interpreter, which may be an emulated one."""
    system = {"darwin": "macos", "win32": "windows"}.get(sys.platform, sys.platform)
    machine = os.uname().machine if hasattr(os, "uname") else sysconfig.get_platform()[4:]
    return f"{system}-{ {'amd64': 'x86_64', 'arm64': 'aarch64'}.get(machine, machine) }"


def checksum(files: Iterable[Path]) -> int:
    return zlib.crc32(b"".join(file.read_bytes() for file in files))


def path() -> Path:
    """The library that suits this CPU. Raises if it is missing, damaged, foreign or stale."""
    check_choice("value of ECHOCANCEL_KERNELS", CHOICE, ("fastest", "baseline", "python"))
    folder = BUILT / platform()
    if not folder.is_dir():
        others = " and ".join(other.name for other in BUILT.glob("*-*"))
        raise fault(
            f"were built for {others}, and this is {folder.name}" if others else "are missing"
        )
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
        fast = "avx2" in manifest["libraries"] and CHOICE != "baseline" and _has_avx2()
        name, whole = manifest["libraries"]["avx2" if fast else "baseline"]
        sources, made_from = [PACKAGE / file for file in manifest["sources"]], manifest["checksum"]
        if checksum([folder / name]) != whole:  # Loading half a library would crash Python.
            raise ValueError(f"{name} has changed")
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise fault(f"in {folder} are damaged ({error})") from None
    # A frozen app has no source.
    has_source = Path(__file__).suffix == ".py" and Path(__file__).exists()
    if has_source and checksum(filter(Path.exists, sources)) != made_from:
        raise fault("were built from other source code than this")
    return folder / name


@functools.cache
def load() -> ctypes.CDLL:
    file = path()
    try:
        return ctypes.CDLL(str(file))
    except OSError as error:
        raise fault(f"cannot be loaded on this system ({error})") from None


@functools.cache
def address(name: str) -> int:
    try:
        return ctypes.cast(load()[name], ctypes.c_void_p).value or 0
    except AttributeError:
        raise fault(f"lack {name}, which tools/compiler/entries.py must list") from None


def function(name: str, arguments: list[str]) -> Any:
    return FFI.cast(f"int64_t(*)({','.join(arguments)})", address(name))


def address_of(array: Any) -> int:
    return int(FFI.cast("intptr_t", FFI.from_buffer(array)))


def _has_avx2() -> bool:
    """numpy has asked the CPU, and whether the system saves its wide registers."""
    for module in ("numpy._core._multiarray_umath", "numpy.core._multiarray_umath"):
        try:
            features = import_module(module).__cpu_features__
        except (ImportError, AttributeError):
            continue
        return bool(features.get("AVX2") and features.get("FMA3"))
    return False


def fault(what: str) -> EchoCancelError:
    checkout = PACKAGE.parent
    remedy = (
        f"Build them in {checkout}: pip install -e . (or, with numba, python -m tools.compiler)"
        if (checkout / "tools" / "compiler").is_dir()
        else "Install echocancel again on this machine, with pip's --force-reinstall."
    )
    return EchoCancelError(f"The compiled kernels {what}. {remedy}")

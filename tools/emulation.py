"""Run the wheels where they are meant to run, under emulation, on x86-64 Debian or Ubuntu.

python -m tools.emulation {windows,aarch64,no-avx} [PYTHON'S ARGUMENTS]

With no arguments, it compares the output with this machine's, runs the C library, and on Windows
also the tests that need no device. It needs micromamba, and `wine` or `qemu-user`. All is kept in
build/emulation.
"""

import os
import shutil
import struct
import subprocess
import sys
import tomllib
from collections.abc import Callable
from pathlib import Path

import numpy as np

from echocancel.native import built

from .compiler.platforms import PLATFORMS
from .compiler.wheels import ROOT, wheels

CACHE = ROOT / "build" / "emulation"
WITHIN_DB = 50  # under the mic. Adaptation carries round-off on, so the bits differ
CALLS = """
import sys, numpy as np, soundfile, soxr, echocancel
from echocancel.compiled import library
print(library.path())
mic, far = (soundfile.read(f"samples/doubletalk_{n}.wav", 64000)[0] for n in ("mic", "lpb"))
# Not VSS-APL, which in textbook mode takes another course after a change in the last bit.
textbook = echocancel.cancel(mic, far, 16000, mode="textbook", algorithm="ap", tail_ms=10)
out = {"mic": mic, "textbook": textbook}
for rate in (16000, 44100, 48000):
    out[str(rate)] = echocancel.cancel(*(soxr.resample(s, 16000, rate) for s in (mic, far)), rate)
np.savez(sys.argv[1], **out)
"""
# It writes the calls for tests/native/pair_driver.c, and what that should give for them.
C_CALL = """
import numpy as np, soundfile, soxr, echocancel
from echocancel.native import sdk
from pathlib import Path
sdk.write(Path("sdk"), rust=True)
names = "samples/doubletalk_mic.wav", "samples/doubletalk_lpb.wav"
mic, far = (soundfile.read(name, 64000, dtype="int16")[0] for name in names)
far, paired = soxr.resample(far, 16000, 44100), echocancel.PairedCanceller(16000)
paired.push_reference(far, 44100)
expected = [np.float64(paired.queued_seconds), paired.process_mic(mic)]
heads = np.array([[0, 2, 1, len(far), 44100], [1, 2, 1, len(mic), 16000]], "u4")
Path("in").write_bytes(b"".join(each.tobytes() for each in (heads[0], far, heads[1], mic)))
Path("expected").write_bytes(b"".join(each.tobytes() for each in expected))
"""
C_PLATFORMS = {"windows": "windows-x86_64", "aarch64": "linux-aarch64", "no-avx": "linux-x86_64"}
Python = tuple[list[str], dict[str, str]]  # the command, and its environment


def _run(*command: object, **more: object) -> None:
    if not shutil.which(str(command[0])):
        sys.exit(f"{command[0]} is not installed.")
    subprocess.run(list(map(str, command)), check=True, **more)


def _once(folder: Path, make: Callable[[], None]) -> Path:
    if not (done := folder.with_suffix(".done")).exists():
        shutil.rmtree(folder, ignore_errors=True)
        make()
        done.touch()
    return folder


def _conda(platform: str, *packages: str) -> Path:
    where = "-r", CACHE / "mamba", "-p", CACHE / platform, "--platform", platform
    what = "--override-channels", "-c", "conda-forge", "python=3.11", *packages
    env = os.environ | {"CONDA_OVERRIDE_GLIBC": "2.28"}
    return _once(
        CACHE / platform,
        lambda: _run("micromamba", "create", "-yq", "--no-rc", *where, *what, env=env),
    )


def _packages(platform: str, tags: list[str], more: list[str]) -> Path:
    """A fresh wheel, with all that it needs."""
    (wheel,), folder = wheels([platform], CACHE), CACHE / f"{platform}-packages"
    pip = sys.executable, "-m", "pip", "install", "-q", "--only-binary=:all:", "--target", folder
    pip += ("--no-warn-conflicts",)  # with this environment, which it does not touch
    pip += "--python-version=3.11", *(f"--platform={tag}" for tag in tags)
    needed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    _once(folder, lambda: _run(*pip, *needed, *more))
    _run(*pip, "--no-deps", "--upgrade", wheel)
    return folder


def _forwarder(name: bytes, target: bytes) -> bytes:
    """A DLL with no code, which passes one function on to another DLL."""
    at, pack = 0x1000, struct.pack
    tables = at + 40, at + 44, at + 48, at + 51 + len(name), at + 50, 0
    exports = pack("<12x7I2IH", at + 50, 1, 1, 1, *tables) + name + b"\0" + target + b"\0"
    head = b"MZ" + pack("<58xI4s2H12x2H", 64, b"PE", 0x8664, 1, 240, 0x2022)
    image = 0x20B, 0x180000000, at, 512, 6, 0, 0, 0, 6, 0, 2 * at, 512, 3, 0x140, 16
    head += pack("<H22xQ2I6H4x2I4x2H36x3I120x", *image, at, len(exports))
    head += pack("<8s4I12xI", b".edata", len(exports), at, 512, 512, 0x40000040)
    return head.ljust(512, b"\0") + exports.ljust(512, b"\0")


def windows() -> Python:
    # No downloads, dialogs or debugger. numpy needs Microsoft's C runtime, which comes with Python.
    off = "mscoree,mshtml,winemenubuilder.exe,winedbg.exe=;ucrtbase=n,b"
    env = {k: v for k, v in os.environ.items() if k not in ("TMPDIR", "ECHOCANCEL_REQUIRE_ALL")}
    env |= {
        "WINEPREFIX": str(CACHE / "wine"),
        "WINEDEBUG": "-all",
        "WINEDLLOVERRIDES": off,
        "LC_ALL": "C.UTF-8",
    }

    def boot() -> None:
        for command in (
            ("wineboot", "--init"),
            ("wine", "winecfg", "-v", "win10"),
            ("wineserver", "-w"),
        ):
            _run(*command, env=env)
        # Wine 8 lacks the source of random bytes that all Rust code loads.
        if not (dll := CACHE / "wine/drive_c/windows/system32/bcryptprimitives.dll").exists():
            dll.write_bytes(_forwarder(b"ProcessPrng", b"advapi32.SystemFunction036"))

    python = _conda("win-64")
    _once(CACHE / "wine", boot)
    more = ["colorama", "hypothesis", "imageio-ffmpeg", "pytest", "pytest-xdist"]
    packages = _packages("windows-x86_64", ["win_amd64"], more)
    if not (packages / "padasip").exists():  # pure Python, but it has no wheel
        _run(sys.executable, "-m", "pip", "install", "-q", "--no-deps", "-t", packages, "padasip")
    for ffmpeg in packages.glob("imageio_ffmpeg/binaries/ffmpeg*.exe"):
        ffmpeg.rename(packages / "ffmpeg.exe")
    env |= {
        "PYTHONPATH": f"Z:{packages}",
        "WINEPATH": f"Z:{python}/Library/bin;Z:{packages}".replace("/", "\\"),
        "WINEDLLOVERRIDES": f"{off};explorer.exe=",  # it would hold ffmpeg's pipes open for ever
    }
    return ["wine", str(python / "python.exe")], env


def aarch64() -> Python:
    python = _conda("linux-aarch64", "sysroot_linux-aarch64=2.28")
    tags = [f"manylinux{v}_aarch64" for v in ("2014", "_2_17", "_2_24", "_2_26", "_2_27", "_2_28")]
    packages, system = (
        _packages("linux-aarch64", tags, []),
        python / "aarch64-conda-linux-gnu/sysroot",
    )
    command = ["qemu-aarch64", "-L", str(system), str(python / "bin/python3.11")]
    return command, os.environ | {"PYTHONPATH": str(packages)}


def no_avx() -> Python:
    tags = [f"manylinux{v}_x86_64" for v in ("2014", "_2_17", "_2_24", "_2_27", "_2_28")]
    command = ["qemu-x86_64", "-cpu", "Nehalem", os.path.realpath(sys.executable)]
    # A machine may pin numpy's BLAS to its own CPU, whose instructions the emulated one lacks.
    own = {"OPENBLAS_CORETYPE": "Nehalem", "PYTHONPATH": str(_packages("linux-x86_64", tags, []))}
    return command, os.environ | own


def _inside(python: Python, *arguments: str) -> int:
    """In a folder without the checkout's package, so that it is the wheel that runs."""
    for name in ("docs", "samples", "tests", "tools"):
        shutil.rmtree(CACHE / "work" / name, ignore_errors=True)
        shutil.copytree(
            ROOT / name, CACHE / "work" / name, ignore=shutil.ignore_patterns("__pycache__")
        )
    shutil.copy(ROOT / "pyproject.toml", CACHE / "work")
    # Under Wine 8, Python cannot start with a file as a standard stream.
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(
        [*python[0], *arguments], cwd=CACHE / "work", env=python[1], **pipes
    ) as running:
        running.stdin.close()
        for line in running.stdout:
            print(line.decode(errors="replace").rstrip(), flush=True)
    return running.returncode


def _matches(python: Python) -> bool:
    _run(sys.executable, "-m", "tools.compiler", cwd=ROOT)
    _run(sys.executable, "-c", CALLS, CACHE / "ours.npz", cwd=ROOT)
    if _inside(python, "-c", CALLS, "../theirs.npz"):
        return False
    ours, theirs = (np.load(CACHE / f"{name}.npz") for name in ("ours", "theirs"))
    under = {
        name: 10 * np.log10(np.var(ours["mic"]) / (np.var(ours[name] - theirs[name]) + 1e-40))
        for name in sorted(set(ours) - {"mic"})
    }
    print("The difference, in dB under the mic:", {name: round(db) for name, db in under.items()})
    return min(under.values()) > WITHIN_DB


def _c_matches(system: str, python: Python) -> bool:
    """Builds a C program against each library that `sdk` writes there, and compares with Python."""
    work, target = CACHE / "work", PLATFORMS[C_PLATFORMS[system]].zig
    if _inside(python, "-c", C_CALL):
        return False
    zig = sys.executable, "-m", "ziglang", "cc", "-target", target, "-Wl,-rpath,$ORIGIN"
    for library in "echocancel.lib" if system == "windows" else "libechocancel.so", built.STATIC:
        sources = "tests/native/pair_driver.c", "-Isdk/include", f"sdk/lib/{library}"
        _run(*zig, *sources, "-o", "sdk/lib/driver.exe", cwd=work)
        if _inside(([*python[0][:-1], "sdk/lib/driver.exe"], python[1]), "16000", "0", "0"):
            return False
        same = (work / "out").read_bytes().startswith((work / "expected").read_bytes())
        print(f"{library} gives Python's bits:", same)
        if not same:
            return False
    return True


def main() -> int:
    systems = {"windows": windows, "aarch64": aarch64, "no-avx": no_avx}
    if not sys.argv[1:] or sys.argv[1] not in systems:
        sys.exit(__doc__)
    CACHE.mkdir(parents=True, exist_ok=True)
    python = systems[sys.argv[1]]()
    if sys.argv[2:]:
        return _inside(python, *sys.argv[2:])
    if not (_matches(python) and _c_matches(sys.argv[1], python)):
        return 1
    return _inside(python, "-m", "pytest", "-q", "-n0") if sys.argv[1] == "windows" else 0


if __name__ == "__main__":
    sys.exit(main())

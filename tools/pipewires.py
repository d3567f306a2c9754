"""Runs a command with the PipeWire of a newer Debian on its PATH. Nothing is installed.

    python -m tools.pipewires 1.4 -- python -m pytest tests/live -k pipewire

The packages come from the Debian mirror that apt already uses, and are unpacked under build/. They
need a newer libc than the system may have, so each program runs on the one that came with it.
"""

import argparse
import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

SUITES = {"1.4": "trixie", "1.6": "forky"}
PACKAGES = "pipewire", "pipewire-pulse", "wireplumber"
PROGRAMS = *PACKAGES, "pw-cli", "pw-dump", "pw-metadata"
KEYRING = "/usr/share/keyrings/debian-archive-keyring.gpg"
LAUNCHERS = "usr/launchers"  # Beside usr/lib, where our service looks for the modules.
BUILD = Path(__file__).resolve().parents[1] / "build"


def search_path(version: str) -> str:
    """A PATH on which that version comes first. It is fetched at the first call."""
    root = BUILD / f"pipewire-{version}"
    if not (root / LAUNCHERS).is_dir():
        shutil.rmtree(root, ignore_errors=True)  # What an interrupted run has left.
        _unpack(_download(SUITES[version], root / "apt"), root)
        shutil.rmtree(root / "apt")
    _write_launchers(root)  # Each time, since the checkout may have been moved.
    return f"{root / LAUNCHERS}{os.pathsep}{os.environ['PATH']}"


def _mirror() -> str:
    asking = ["apt-get", "indextargets", "--format", "$(REPO_URI)", "Label: Debian"]
    found = subprocess.check_output(asking, text=True).split() if shutil.which("apt-get") else []
    if not found:
        sys.exit("apt knows no Debian mirror. This needs Debian, after `apt-get update`.")
    return found[0]


def _download(suite: str, folder: Path) -> list[Path]:
    """With a state of its own, apt takes nothing to be installed, and fetches every dependency."""
    for name in "lists/partial", "archives/partial", "parts":
        (folder / name).mkdir(parents=True)
    (folder / "status").touch()
    (folder / "sources.list").write_text(f"deb [signed-by={KEYRING}] {_mirror()} {suite} main\n")
    settings = {
        "Dir::State": folder,
        "Dir::State::status": folder / "status",
        "Dir::Cache": folder,
        "Dir::Etc::SourceList": folder / "sources.list",
        "Dir::Etc::SourceParts": folder / "parts",
        "APT::Sandbox::User": "root",  # apt's own user may not be allowed into the checkout.
        "APT::Install-Recommends": "false",
        "Acquire::Languages": "none",
        "Debug::NoLocking": "true",
    }
    apt = ["apt-get", "-qq", *(f"-o{name}={value}" for name, value in settings.items())]
    subprocess.run([*apt, "update"], check=True)
    subprocess.run([*apt, "install", "--download-only", *PACKAGES], check=True, stdout=sys.stderr)
    return sorted((folder / "archives").glob("*.deb"))


def _unpack(packages: list[Path], root: Path) -> None:
    for package in packages:
        subprocess.run(["dpkg-deb", "--extract", package, root], check=True)


def _write_launchers(root: Path) -> None:
    libraries = next(root.glob("usr/lib/*-linux-gnu"))
    loader = next(libraries.glob("ld-linux*"))
    modules, shared = libraries / "pipewire-0.3", root / "usr" / "share"
    folders = ":".join(map(str, (libraries, libraries / "pulseaudio", modules)))
    quoted_modules = shlex.quote(str(modules))
    (root / LAUNCHERS).mkdir(exist_ok=True)
    for program in PROGRAMS:
        variables = {"SPA_PLUGIN_DIR": libraries / "spa-0.2"}
        if program == "wireplumber":
            variables["WIREPLUMBER_MODULE_DIR"] = next(libraries.glob("wireplumber-0.*"))
            variables["WIREPLUMBER_CONFIG_DIR"] = shared / "wireplumber"
            variables["WIREPLUMBER_DATA_DIR"] = shared / "wireplumber"
        else:
            variables["PIPEWIRE_CONFIG_DIR"] = shared / "pipewire"
        # `pipewire-pulse` is `pipewire` by another name, from which it knows what to do.
        command = loader, "--argv0", program, "--library-path", folders, root / "usr/bin" / program
        lines = [
            "#!/bin/sh",
            *(f"export {name}={shlex.quote(str(value))}" for name, value in variables.items()),
            f'[ -n "$PIPEWIRE_MODULE_DIR" ] || export PIPEWIRE_MODULE_DIR={quoted_modules}',
            f'exec {shlex.join(map(str, command))} "$@"\n',
        ]
        launcher = root / LAUNCHERS / program
        launcher.write_text("\n".join(lines))
        launcher.chmod(0o755)


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("version", choices=SUITES)
    parser.add_argument("command", nargs="+")
    arguments = parser.parse_args()
    environment = os.environ | {"PATH": search_path(arguments.version)}
    return subprocess.run(arguments.command, env=environment, check=False).returncode


if __name__ == "__main__":
    sys.exit(main())

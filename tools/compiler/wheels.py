"""Build a wheel for each platform, into dist: python -m tools.compiler.wheels [PLATFORM ...]"""

import os
import subprocess
import sys
from pathlib import Path

from .platforms import PLATFORMS

ROOT = Path(__file__).parents[2]


def wheels(names: list[str], folder: Path) -> list[Path]:
    def run(*arguments: object, **environment: str) -> None:
        command = [sys.executable, "-m", *map(str, arguments)]
        if subprocess.run(command, cwd=ROOT, env=os.environ | environment).returncode:
            sys.exit('No wheel was built. If a module is missing, run: pip install -e ".[wheels]"')

    run("tools.compiler", "--portable", "--platform", *names)  # lowers the kernels once for all
    for name in names:
        run("hatchling", "build", "-t", "wheel", "-d", folder, ECHOCANCEL_WHEEL_PLATFORM=name)
    newest = (folder.glob(f"echocancel-*-{PLATFORMS[name].tag}.whl") for name in names)
    return [max(files, key=os.path.getmtime) for files in newest]


if __name__ == "__main__":
    for wheel in wheels(sys.argv[1:] or list(PLATFORMS), ROOT / "dist"):
        print(f"{wheel.name}  {wheel.stat().st_size / 1e6:.1f} MB")
